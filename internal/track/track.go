// Package track is one board's way from messages to estimates. It joins a
// decoder to an estimator, and tells the estimator what a calibration and the
// other boards know. The daemon and every command that reads a recording use
// it, so they all give the same poses.
package track

import (
	"fmt"
	"time"

	"trackd/internal/board"
	"trackd/internal/calibration"
	"trackd/internal/decode"
	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/nav"
)

// Options configures a Tracker. Only Fusion is needed.
type Options struct {
	Fusion fusion.Options
	// Name picks this board's part of a calibration.
	Name string
	// Describe applies the user's overrides to the board's own description. A
	// calibration is applied after them.
	Describe    func(*board.Board)
	Calibration *calibration.File
	// Room shares stations with other boards, and holds the remembered ones.
	Room *Room
	// Tap sees each decoded event once the estimator has.
	Tap decode.Handler
	// OnEstimate is called for each IMU sample, or each sweep where there is no
	// IMU, in every state, and before any work that the pose does not need.
	OnEstimate func(*nav.Estimate)
	// OnNotice is warned of rare events in plain words, and OnNews told of good ones.
	OnNotice, OnNews func(string)
}

// Tracker tracks one board. Its methods must be called from one goroutine.
type Tracker struct {
	options    Options
	decoder    *decode.Decoder
	estimator  *fusion.Estimator
	stations   [decode.MaxStations]station
	sharedAt   time.Duration
	claimsSeen int          // of the room's
	generation uint64       // of the room's
	board      *board.Board // as last described
}

// New returns a Tracker at the start of a stream.
func New(o Options) *Tracker {
	if o.OnEstimate == nil {
		o.OnEstimate = func(*nav.Estimate) {}
	}
	if o.OnNotice == nil {
		o.OnNotice = func(string) {}
	}
	if o.OnNews == nil {
		o.OnNews = func(string) {}
	}
	if o.Tap == nil {
		o.Tap = noTap{}
	}
	t := &Tracker{options: o}
	t.estimator = fusion.New(o.Fusion, o.OnEstimate, t.notice)
	t.decoder = decode.New(events{t}, decode.Options{Assume: t.expected()})
	return t
}

// Handle takes one message, which may be nil.
func (t *Tracker) Handle(m *device.Message) {
	if room := t.options.Room; room != nil && room.generation.Load() != t.generation {
		t.startAfresh()
	}
	t.decoder.Handle(m)
}

// startAfresh follows Room.Forget with a new estimator. The decoder stays, since
// the stream may never say again what it has said of the board and the stations.
func (t *Tracker) startAfresh() {
	t.generation = t.options.Room.generation.Load()
	t.estimator = fusion.New(t.options.Fusion, t.options.OnEstimate, t.notice)
	if t.board != nil {
		t.estimator.Board(t.board)
	}
	for index := range t.stations {
		t.stations[index] = station{heard: t.stations[index].heard}
		t.describeStation(index)
	}
}

// Flush delivers what was waiting for later lines. Call it at the end of a file.
func (t *Tracker) Flush() { t.decoder.Flush() }

// Status returns a look inside the estimator. It solves a frame, so it is for
// tens of calls a second, not thousands. OnEstimate may call it.
func (t *Tracker) Status() inspect.Status {
	status := t.estimator.Status()
	for i := range t.stations {
		heard := &t.stations[i].heard
		status.Stations[i].ID, status.Stations[i].HasID, status.Stations[i].Assumed = heard.Info.ID, heard.HasInfo, heard.Assumed
	}
	return status
}

// Decoder returns the decoder, for its counts.
func (t *Tracker) Decoder() *decode.Decoder { return t.decoder }

// events is the Tracker as the decoder sees it.
type events struct{ *Tracker }

// Board changes b in place, which tells the decoder what diodes there are.
func (t events) Board(b *board.Board) {
	if t.options.Describe != nil {
		t.options.Describe(b)
	}
	t.calibrateBoard(b)
	t.board = new(*b)
	t.estimator.Board(b)
	t.options.Tap.Board(b)
}

func (t events) Station(index int, s *decode.Station) {
	t.stations[index].heard = *s
	t.describeStation(index)
	t.options.Tap.Station(index, s)
}

func (t events) IMU(s decode.IMUSample) {
	t.estimator.IMU(s)
	t.options.Tap.IMU(s)
}

func (t events) Attitude(a decode.Attitude) {
	t.estimator.Attitude(a)
	t.options.Tap.Attitude(a)
}

func (t events) Sweep(s *decode.Sweep) {
	t.estimator.Sweep(s)
	t.options.Tap.Sweep(s)
	if t.options.Room != nil && s.At-t.sharedAt >= shareInterval {
		t.sharedAt = s.At
		t.share()
	}
}

func (t events) Restart() {
	t.estimator.Restart()
	t.options.Tap.Restart()
}

func (t *Tracker) notice(n inspect.Notice) {
	st := &t.stations[n.Station]
	name := fmt.Sprintf("station %d", n.Station)
	if st.heard.HasInfo {
		name += fmt.Sprintf(" (id %d)", st.heard.Info.ID)
	}
	if n.Event == inspect.StationPlaced {
		t.options.OnNews(name + " has been located and is now in use")
		return
	}
	text := name + " has moved; its pose is being estimated again"
	if _, calibrated := t.options.Calibration.Find(n.Station, &st.heard); calibrated {
		text += " (run trackd calibrate again to keep the new one)"
	}
	st.moved = true
	t.options.OnNotice(text)
}

type noTap struct{}

func (noTap) Board(*board.Board)           {}
func (noTap) Station(int, *decode.Station) {}
func (noTap) IMU(decode.IMUSample)         {}
func (noTap) Attitude(decode.Attitude)     {}
func (noTap) Sweep(*decode.Sweep)          {}
func (noTap) Restart()                     {}
