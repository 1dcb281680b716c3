// Package gather records a board for a calibration, until it has been moved
// about enough, and shows how far along that is.
package gather

import (
	"context"
	"errors"
	"fmt"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/nav"
	"trackd/internal/offline/adjust"
	"trackd/internal/recording"
	"trackd/internal/track"
)

const (
	showEvery = 200 * time.Millisecond
	// A board that has spoken and is then silent for this long is not coming back.
	patience = 8 * time.Second
	// mostBytes is half an hour of a VRduino.
	mostBytes = 256 << 20
)

// Options says what to record, and who is told.
type Options struct {
	Port    device.Port
	Track   track.Options
	Longest time.Duration
	Copy    *recording.Writer // optional: gets every line too
	// Show gets the share done, from 0 to 1, and what the user should do now.
	Show func(share float64, advice string)
}

// Run returns the recording as text. It ends when the motion is enough, after
// o.Longest, when the board falls silent, or with ctx. It is an error if no
// line came.
func Run(ctx context.Context, o Options) ([]byte, error) {
	ctx, finish := context.WithTimeout(ctx, o.Longest)
	defer finish()
	s := &session{Options: o, finish: finish, parser: device.NewParser(), began: time.Now()}
	o.Track.OnEstimate = func(e *nav.Estimate) {
		s.state = e.State
		s.motion.Add(e)
	}
	s.tracker = track.New(o.Track)
	if err := device.NewFinder().Link(o.Port, s).Run(ctx); err != nil {
		return nil, err
	}
	switch {
	case len(s.text) > 0:
		return s.text, nil
	case s.absent != nil:
		return nil, s.absent
	default:
		return nil, errSilent
	}
}

var errSilent = errors.New("the board sent nothing (`trackd doctor` says why)")

// session is the device.Owner of one run.
type session struct {
	Options
	finish func()

	splitter device.Splitter
	parser   *device.Parser
	tracker  *track.Tracker
	motion   adjust.Variety
	state    nav.State
	text     []byte

	absent                error // why there is no port
	began, heard, shownAt time.Time
}

func (s *session) Connected(string) {
	s.absent = nil
	if len(s.text) == 0 {
		return
	}
	s.parser.Reopened()
	s.text = append(s.text, device.ReopenedComment+"\n"...)
	if s.Copy != nil {
		s.Copy.Reopened()
	}
}

func (s *session) Disconnected(reason error) {
	s.absent = reason
	s.splitter.Rest()
}

func (s *session) Received(chunk []byte, at time.Time) {
	s.heard = at
	arrival := at.Sub(s.began)
	s.splitter.Feed(chunk)
	for line, ok := s.splitter.Next(); ok; line, ok = s.splitter.Next() {
		s.text = fmt.Appendf(s.text, "@%.6f %s\n", arrival.Seconds(), line)
		if s.Copy != nil {
			s.Copy.Line(line, arrival)
		}
		s.tracker.Handle(s.parser.Parse(line, arrival))
	}
	s.review(at)
}

func (s *session) Idle(now time.Time) {
	s.state = nav.Searching
	if len(s.text) > 0 && now.Sub(s.heard) > patience {
		s.finish()
	}
	s.review(now)
}

// review shows the progress, and ends the run when it is complete.
func (s *session) review(now time.Time) {
	share, advice := s.motion.Progress()
	switch {
	case share >= 1 || len(s.text) > mostBytes:
		s.finish()
		advice = "done"
	case now.Sub(s.shownAt) < showEvery:
		return
	case s.absent != nil:
		advice = "waiting: " + s.absent.Error()
	case !s.state.HasPosition():
		advice = "not tracking: face the diodes to a station"
	}
	s.shownAt = now
	s.Show(share, advice)
}
