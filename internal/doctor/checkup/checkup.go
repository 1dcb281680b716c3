// Package checkup is the doctor command: it runs the real tracker on a file or
// a port for a while, and sums up what the doctor saw.
package checkup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/model/nav"
	"trackd/internal/recording"
	"trackd/internal/track"
)

const (
	lookEvery = 100 * time.Millisecond
	// A report looks back two seconds, so a passing moment can show for that long.
	lastingEpisode = 2500 * time.Millisecond
)

// Result is a whole checkup.
type Result struct {
	doctor.Report
	InState [nav.Lost + 1]time.Duration
	// Episodes are the faults that showed at some time, and not over the whole.
	Episodes []Episode
	// Warnings say what a file lost.
	Warnings []string
}

// Episode is a fault as it first showed, and how long it did in all.
type Episode struct {
	doctor.Finding
	Lasted          time.Duration
	firstAt, lastAt time.Duration
}

// Healthy reports whether the board was tracked, with nothing worse than warnings.
func (r *Result) Healthy() bool {
	return r.Reason.Fault == "" && !slices.ContainsFunc(r.Findings, func(f doctor.Finding) bool { return f.Blocking })
}

// Text returns the result for people.
func (r *Result) Text() string {
	text := r.Seen()
	if text == "" {
		return r.Verdict()
	}
	var states []string
	for _, state := range nav.States() {
		if lasted := r.InState[state]; lasted > 0 {
			states = append(states, fmt.Sprintf("%s for %.1f s", state, lasted.Seconds()))
		}
	}
	text += doctor.Row("State", strings.Join(states, ", "))
	for _, e := range r.Episodes {
		text += doctor.Row(fmt.Sprintf("For %.1f s", e.Lasted.Seconds()), e.Problem)
	}
	return text + "\n" + r.Verdict()
}

// checkup is one in progress.
type checkup struct {
	tracker *track.Tracker
	watcher *doctor.Watcher
	in      doctor.Input // its owner keeps the time and the port's state up to date

	lookedAt time.Duration
	result   Result
}

func newCheckup(options track.Options) *checkup {
	c := &checkup{watcher: doctor.NewWatcher()}
	options.Tap = c.watcher
	c.tracker = track.New(options)
	return c
}

func (c *checkup) due() bool { return c.in.Now-c.lookedAt >= lookEvery }

// look notes how things are now, as the daemon would.
func (c *checkup) look(dialect device.Dialect, parsed device.Counts) {
	c.in.Dialect, c.in.Parsed = dialect, parsed
	c.in.Decoded, c.in.Status, c.in.Wiring = c.tracker.Decoder().Counts(), c.tracker.Status(), c.tracker.Wiring()
	report, elapsed := c.watcher.Report(c.in), c.in.Now-c.lookedAt
	c.lookedAt = c.in.Now
	c.result.InState[report.State] += elapsed
	for _, f := range report.Findings {
		i := slices.IndexFunc(c.result.Episodes, func(e Episode) bool { return e.Fault == f.Fault })
		if i < 0 {
			i, c.result.Episodes = len(c.result.Episodes), append(c.result.Episodes, Episode{Finding: f, firstAt: c.in.Now})
		}
		c.result.Episodes[i].Lasted += elapsed
		c.result.Episodes[i].lastAt = c.in.Now
	}
}

func (c *checkup) finish(dialect device.Dialect, parsed device.Counts) *Result {
	c.tracker.Flush()
	c.look(dialect, parsed)
	c.tracker.Leave()
	// A board that was tracked for a fair part of the time is judged on that,
	// not on whether it was put down before the end.
	r := &c.result
	if 4*r.InState[nav.Tracking] > c.in.Now {
		c.in.Status.Estimate.State = nav.Tracking
	}
	r.Report = c.watcher.Summary(c.in)
	r.sumUpEpisodes(c.in.Now)
	return r
}

// sumUpEpisodes leaves out the episodes that a Finding tells of, and those that
// showed before their cause was found. Hardware that failed for a part of the
// time is not faultless, so a lasting episode becomes a Finding.
func (r *Result) sumUpEpisodes(end time.Duration) {
	all := r.Episodes
	r.Episodes = nil
	for _, e := range all {
		caused := func(by Episode) bool {
			return by.Fault.Explains(e.Fault) && by.Lasted >= e.Lasted && by.firstAt < e.lastAt+lastingEpisode
		}
		switch {
		case r.Has(e.Fault) || slices.ContainsFunc(all, caused):
		case e.Lasted >= lastingEpisode && e.showsAFault(end):
			e.Problem, e.Blocking = fmt.Sprintf("For %.1f s: %s", e.Lasted.Seconds(), e.Problem), false
			r.Findings = append(r.Findings, e.Finding)
		default:
			r.Episodes = append(r.Episodes, e)
		}
	}
}

// showsAFault is false of what comes and goes with a sound board that is carried about.
func (e *Episode) showsAFault(end time.Duration) bool {
	switch e.Fault {
	case doctor.CoveredDiode, doctor.NoIMU: // unless it went quiet early, and stayed so
		return e.lastAt == end && 2*e.Lasted > end
	case doctor.Polarity, doctor.MissingAxis, doctor.UnsteadyStation, doctor.Vibration, doctor.Clipping, doctor.GyroScale,
		doctor.Reflections, doctor.LostLines, doctor.StuckIMU, doctor.FrozenAxis, doctor.BadDiode, doctor.IMUContradicts,
		doctor.AccelBias:
		return true
	default:
		return false
	}
}

// File examines a recording to its end, or to that length if it is not zero, or
// until ctx ends. If reading fails there is still a Result, of what came before.
func File(ctx context.Context, reader *recording.Reader, options track.Options, length time.Duration) (*Result, error) {
	c := newCheckup(options)
	var first time.Duration
	m, err := reader.Next()
	for ; err == nil && ctx.Err() == nil && (length == 0 || c.in.Now < length); m, err = reader.Next() {
		first = cmp.Or(first, m.At) // Lines that describe the board come before any time is known.
		c.tracker.Handle(m)
		c.in.Now = max(c.in.Now, m.At-first)
		if c.due() {
			c.look(reader.Dialect(), reader.Counts())
		}
	}
	result := c.finish(reader.Dialect(), reader.Counts())
	result.Warnings = reader.Warnings()
	if errors.Is(err, io.EOF) {
		err = nil
	}
	return result, err
}
