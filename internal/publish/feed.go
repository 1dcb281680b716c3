package publish

import (
	"log/slog"
	"sync"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/view"
	"trackd/internal/publish/wire"
)

// SilenceLimit is how long a board may yield no estimate before it is lost. The
// estimator cannot tell: it learns the time only from the board.
const SilenceLimit = 500 * time.Millisecond

// Feed publishes one board. Its methods are for that board's goroutine; none of
// them waits for a consumer or allocates.
type Feed struct {
	name    string
	eyes    *view.Eyes
	hasAxes bool // the user or the board has said how the board is mounted
	log     *slog.Logger
	pace    *status.Pace
	stream  *stream.Stream
	metrics metrics.Board

	mu      sync.Mutex // held by others only to copy, or to send a status
	now     status.Snapshot
	heardAt time.Time   // of the latest estimate
	lostAt  time.Time   // when the consumers were last told that the board had left
	sample  wire.Sample // the latest sent
	clock   clock
	hints   hints
	outputs []*udpOutput
	buffer  [wire.MaxSize]byte
	closed  bool
}

// Pose publishes an estimate that came of bytes read at readAt. Call it for
// every estimate, in every state. Those without a pose go out when the state
// changes, and otherwise a few times a second.
func (f *Feed) Pose(e *nav.Estimate, readAt time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case f.closed, readAt.Before(f.lostAt): // A goroutine that stalled must not bring a board back with old bytes.
		return
	case !sendable(e):
		f.now.BadPoses++
		return
	}
	f.now.Estimate, f.heardAt = *e, readAt
	hasPose := e.State.HasOrientation()
	if !hasPose && e.State == f.sample.State {
		return
	}
	f.sendDatagrams(readAt)
	if hasPose {
		latency := time.Since(readAt)
		f.metrics.LatencyS.Observe(latency.Seconds())
		f.now.Latency.Add(latency)
		f.now.Poses++
		f.sample.Time = f.clock.stamp(e.At, readAt)
	}
	f.stream.Publish(&f.sample)
}

// Index returns the board's place among the Hub's.
func (f *Feed) Index() int { return f.sample.Index }

// Describe takes the board's description, which may say where its eyes are.
func (f *Feed) Describe(b *board.Board) {
	f.eyes.Describe(b)
	f.hasAxes = f.hasAxes || b.HasHead
}

// Stage records time spent in one stage of the pipeline.
func (f *Feed) Stage(stage metrics.Stage, spent time.Duration) {
	f.metrics.StageS[stage].Observe(spent.Seconds())
}

// Observe shows the view where the stations are. Call it before the first
// position goes out, since consumers centre on that one.
func (f *Feed) Observe(s *inspect.Status) {
	if why := f.eyes.Observe(s); why != nil {
		f.log.Warn(view.Dropped, "reason", why)
	}
}

// StatusPeriod returns how long after a Status at that time the next is due.
func (f *Feed) StatusPeriod(now time.Time) time.Duration { return f.pace.Period(now) }

// Status reports how the board is doing. Call it at each StatusPeriod,
// whether or not data comes, and at once when the port closes.
func (f *Feed) Status(report *status.Board) {
	if f.latest().State.HasPosition() { // or else the report is of a board that has fallen silent
		f.Observe(&report.Fusion)
	}
	now := time.Now()
	f.mu.Lock()
	defer f.mu.Unlock()
	if frame := report.Fusion.Frame; frame.Solved && frame != f.now.Fusion.Frame {
		f.metrics.Iterations.Observe(float64(frame.Iterations))
	}
	if f.now.Connected && !report.Connected && f.lose() {
		f.sendStatus(now)
	}
	if !report.Connected {
		f.clock.restart()
	}
	f.now.Board, f.now.ReportedAt = *report, now
	f.hints.follow(&f.now, f.hasAxes, f.log)
}

// beat repeats the state while there is no pose, and notices a silent board.
func (f *Feed) beat(now time.Time) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if now.Sub(f.heardAt) > SilenceLimit {
		f.lose()
	}
	if !f.now.Estimate.State.HasOrientation() {
		f.sendStatus(now)
	}
}

// lose marks the pose as lost, and reports whether there was one to lose.
func (f *Feed) lose() bool {
	e := &f.now.Estimate
	if !e.State.HasOrientation() {
		return false
	}
	e.State, e.Reason, f.lostAt = nav.Lost, nav.NoLight, time.Now()
	e.Blank()
	return true
}

func (f *Feed) sendStatus(now time.Time) {
	if !f.closed {
		f.sendDatagrams(now)
		f.stream.Publish(&f.sample)
	}
}

// sendDatagrams makes the next sample from the present estimate, and sends it
// to the UDP outputs.
func (f *Feed) sendDatagrams(readAt time.Time) {
	s := &f.sample
	s.Estimate = f.now.Estimate
	if s.Ahead > 0 {
		s.Estimate = s.Predict(s.Ahead)
	}
	s.View = f.eyes.Follow(&s.Estimate)
	s.Seq++
	s.ReadAt = readAt
	s.Fixed = s.Fixed || s.State.HasPosition()
	for _, o := range f.outputs {
		o.send(s, f.buffer[:])
	}
}

// State returns the state that consumers were last told.
func (f *Feed) State() nav.State { return f.latest().State }

func (f *Feed) latest() nav.Estimate {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.now.Estimate
}

func (f *Feed) snapshot() status.Snapshot {
	outputs := make([]status.Output, len(f.outputs))
	f.mu.Lock()
	defer f.mu.Unlock()
	for i, o := range f.outputs {
		outputs[i] = o.counts
	}
	s := f.now
	s.Outputs, s.Hints, s.BoardFromEyes = outputs, f.hints.findings(), f.eyes.BoardFromEyes()
	return s
}

// close tells the consumers that the pose is gone, and ends the feed.
func (f *Feed) close() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.lose() {
		f.sendStatus(time.Now())
	}
	f.closed = true
	for _, o := range f.outputs {
		_ = o.conn.Close() // UDP has nothing to flush.
	}
}

// sendable reports whether every number in e is finite and small enough for
// every format. A NaN stays in some consumers for good.
func sendable(e *nav.Estimate) bool {
	const limit = 1e6
	q := e.WorldFromBoard.Rotation
	squares := q.X*q.X + q.Y*q.Y + q.Z*q.Z + q.W*q.W
	for _, v := range [...]geom.Vec{
		e.WorldFromBoard.Position, e.VelocityMPerS, e.AngularRadPerS, e.AccelMPerS2, e.AngularRadPerS2,
		e.PositionSigmaM, e.OrientationSigmaRad, e.CarriedM,
	} {
		squares += v.Dot(v)
	}
	return squares < limit*limit
}
