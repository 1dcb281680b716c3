package daemon

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"trackd/internal/device"
	"trackd/internal/doctor"
	"trackd/internal/model/nav"
	"trackd/internal/publish"
	"trackd/internal/track"
)

// restAfterPanic keeps a fault that recurs on every line from taking a core.
const restAfterPanic = 500 * time.Millisecond

// longestCoast leaves a margin before the feed, on another goroutine, calls a silent board lost.
const longestCoast = publish.SilenceLimit * 9 / 10

// pipeline is one board's way from bytes to outputs, and the device.Owner of
// its port. All its methods belong on that board's goroutine.
type pipeline struct {
	daemon  *daemon
	lines   device.Splitter
	parser  *device.Parser
	watcher *watcher
	tracker *track.Tracker
	feed    *publish.Feed

	tracking   track.Options
	serial     string    // on USB
	startedAt  time.Time // arrival times count from here, on the monotonic clock
	readAt     time.Time // of the bytes in hand
	posedAt    time.Time // of those that gave the last estimate, while the port is open
	absence    absence
	resumeAt   time.Time // after a panic; else zero
	unfinished error     // why the end of the recording is missing
	located    bool      // the last estimate had a position

	stages   stopwatch
	recorder *recorder
	monitor  *monitor
	log      *slog.Logger
}

// assign says which board the pipeline carries, and starts its tracker.
func (p *pipeline) assign(name string, feed *publish.Feed) {
	d := p.daemon
	p.feed, p.log = feed, d.Log.With("board", name)
	p.monitor.journal, p.recorder.heading = newJournal(p.log), fmt.Sprintf("# board %s of trackd %s", name, d.Version)
	p.tracking = track.Options{
		Name: name, Fusion: d.Config.Fusion(), Describe: d.Config.Describe(name),
		Calibration: d.Calibration, Room: d.memory.room, OnEstimate: p.publish,
		OnNotice: func(notice string) { p.log.Warn("notice", "text", notice) },
		OnNews:   func(news string) { p.log.Info("notice", "text", news) },
	}
	p.startTracker()
}

func (p *pipeline) startTracker() {
	p.watcher = &watcher{Watcher: doctor.NewWatcher(), feed: p.feed}
	p.tracking.Tap = p.watcher
	p.tracker = track.New(p.tracking)
	p.tracker.Identify(p.serial)
}

// Connected implements device.Owner.
func (p *pipeline) Connected(path string) {
	if p.monitor.connections > 0 {
		p.interrupt()
	}
	p.monitor.connected(path)
}

// interrupt says that the next line does not continue the last.
func (p *pipeline) interrupt() {
	p.parser.Reopened()
	p.recorder.reopened()
}

// sleptBetween reports whether the host was suspended between two readings of
// its clock. The monotonic clock stands still then, and the wall clock goes on.
func sleptBetween(from, to time.Time) bool {
	const least = 500 * time.Millisecond
	return to.Round(0).Sub(from.Round(0))-to.Sub(from) > least
}

// Received implements device.Owner.
func (p *pipeline) Received(chunk []byte, at time.Time) {
	if sleptBetween(p.readAt, at) {
		p.interrupt()
	}
	p.readAt = at
	arrival := at.Sub(p.startedAt)
	p.lines.Feed(chunk)
	for line, ok := p.lines.Next(); ok; line, ok = p.lines.Next() {
		p.handle(line, arrival)
		p.recorder.line(line, arrival)
	}
	p.Idle(at)
}

// Disconnected implements device.Owner.
func (p *pipeline) Disconnected(reason error) {
	p.lines.Rest() // half a number is still a number, so half a line is dropped
	p.posedAt, p.absence.unplugged = time.Time{}, true
	p.tracker.Leave()
	p.monitor.disconnected(reason)
	p.Idle(time.Now())
}

// Idle implements device.Owner.
func (p *pipeline) Idle(now time.Time) {
	defer p.survive()
	// A board with no IMU coasts through a silence, but never again once it is lost.
	if now.Sub(p.posedAt) < longestCoast {
		p.tracker.Idle(now.Sub(p.readAt))
	}
	p.monitor.tick(now)
}

// handle takes one line as far as its datagram.
func (p *pipeline) handle(line []byte, arrival time.Duration) {
	defer p.survive()
	p.stages.start()
	message := p.parser.Parse(line, arrival)
	if message == nil {
		return
	}
	p.recorder.description.note(line, message)
	if !p.resumeAt.IsZero() {
		if p.readAt.Before(p.resumeAt) {
			return
		}
		p.resumeAt = time.Time{}
		p.recorder.description.repeat(p.tracker.Handle)
	}
	p.absence.note(message.At)
	p.stages.parsed(p.tracker)
	p.tracker.Handle(message)
	p.stages.handled(p.tracker, p.feed)
}

func (p *pipeline) publish(estimate *nav.Estimate) {
	p.stages.estimated()
	if p.absence.hides(estimate.At) && p.feed.State() == nav.Lost {
		return // The decoder held this back, and it must not pass for a return.
	}
	if !p.located && estimate.State.HasPosition() {
		status := p.tracker.Status()
		p.feed.Observe(&status)
	}
	p.located = estimate.State.HasPosition()
	p.feed.Pose(estimate, p.readAt)
	p.posedAt = p.readAt
	p.stages.published()
}

// absence is the last time that a board was unplugged or silent, in its stream's time.
type absence struct {
	unplugged         bool // and has sent no measurement since
	latestAt, endedAt time.Duration
}

func (a *absence) note(at time.Duration) {
	if at > a.latestAt && (a.unplugged || at-a.latestAt > publish.SilenceLimit) {
		a.unplugged, a.endedAt = false, at
	}
	a.latestAt = max(a.latestAt, at)
}

// hides reports whether that time is before the board came back.
func (a *absence) hides(at time.Duration) bool { return a.unplugged || at < a.endedAt }

// flush releases what the decoder holds at the end of a file.
func (p *pipeline) flush() {
	defer p.survive()
	p.tracker.Flush()
}

// finish follows the last input.
func (p *pipeline) finish() {
	p.tracker.Leave()
	p.monitor.finished.Store(true)
	if p.recorder.file == nil {
		return
	}
	if err := p.recorder.file.Close(); !p.monitor.status.RecordingFailed {
		p.unfinished = err
	}
}

// survive, when deferred, confines a panic to this board, whose tracker starts afresh.
func (p *pipeline) survive() {
	if fault := recover(); fault != nil {
		p.logPanic(fault)
		p.resumeAt = time.Now().Add(restAfterPanic)
		p.tracker.Abandon()
		p.startTracker()
	}
}

func (p *pipeline) logPanic(fault any) {
	p.log.Error("internal fault (please report it, with a recording)",
		"panic", fmt.Sprint(fault), "stack", string(debug.Stack()))
}
