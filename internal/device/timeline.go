package device

import "time"

// MaxDisorder is how far a line of the raw dialect may lag the newest one: the
// protocol's 20 ms, and the length of a pulse or a little more.
const MaxDisorder = 25 * time.Millisecond

// MaxLightDelay is how far light may trail the IMU, or lead it, where each keeps
// its own order. By radio it trails by 30 ms, and from a busy host by 100.
const MaxLightDelay = 150 * time.Millisecond

const (
	unknown time.Duration = -1

	// restartGap is the least stream time that a restart takes, so that no
	// line after it can be earlier than one before it.
	restartGap = 2 * MaxDisorder
	// maxStreamTime, 146 years, keeps sums of times from overflowing.
	maxStreamTime time.Duration = 1 << 62
	// A host stamp further than this from the last needs a second to agree.
	maxStampStep = time.Second
	// The pose sketch prints at most this many QC lines between two frames.
	maxLinesPerFrame = 32
)

// timeline gives each line its stream time: from its tick, else from its host
// stamp, else from its frame's index. Stream time is that source's own time
// plus an offset, which is zero until the source first jumps back.
//
// A line whose time jumps is held until the next one bears it out or refutes
// it. So one absurd value moves nothing, and a real gap loses no line.
type timeline struct {
	newest  time.Duration
	started bool // some line has had a time
	// anchored is false from a break in the source until the next line sets offset.
	anchored   bool
	restarting bool // that break was a replug or a reboot
	offset     time.Duration
	lastStamp  time.Duration // of the last line placed

	ticks     tickClock
	frames    int64 // frames without a stamp
	frameless int   // lines before the first of them

	held      Message
	holding   bool
	heldTick  uint32
	heldStamp time.Duration
	agreeing  int // lines in a row that were held and agree with each other

	refuted, restarts uint64
}

// changeSource makes the next line's time start a new stretch.
func (t *timeline) changeSource() {
	t.refute()
	t.anchored = false
}

// restart notes that the board was replugged or rebooted.
func (t *timeline) restart() {
	t.changeSource()
	t.restarting = t.started
}

// anchor starts a stretch with a line whose source says own. It keeps that
// time if asked to and able to, and otherwise follows on after the time that
// the host saw pass.
func (t *timeline) anchor(m *Message, own, stamp time.Duration, keepOwn bool) {
	t.offset = 0
	if t.started {
		m.Restart = true
		t.restarts++
		if !keepOwn || own < t.newest {
			gap := min(max(t.hostElapsed(stamp), restartGap), maxStreamTime-t.newest)
			t.offset = t.newest + gap - own
		}
	}
	t.started, t.anchored, t.restarting = true, true, false
}

// hostElapsed is the host time since the last line placed, if it is known.
func (t *timeline) hostElapsed(stamp time.Duration) time.Duration {
	if t.lastStamp == unknown || stamp < t.lastStamp {
		return unknown
	}
	return stamp - t.lastStamp
}

// place gives m the stream time of its source's time own.
func (t *timeline) place(m *Message, own, stamp time.Duration) {
	m.At = max(0, min(own+t.offset, maxStreamTime))
	t.newest, t.lastStamp = max(t.newest, m.At), stamp
}

func (t *timeline) hold(m *Message, stamp time.Duration, agrees bool) {
	run := t.agreeing
	t.refute()
	if agrees {
		t.agreeing = run
	}
	t.held, t.holding, t.heldStamp = *m, true, stamp
	t.agreeing++
}

func (t *timeline) refute() {
	if t.holding {
		t.refuted++
	}
	t.holding, t.agreeing = false, 0
}

func (t *timeline) release(m *Message) {
	m.Held, t.holding, t.agreeing = &t.held, false, 0
}

// byStamp places a line at its arrival. A host clock that was set back is
// followed without a step.
func (t *timeline) byStamp(m *Message, stamp time.Duration) bool {
	m.Stamped = true
	step := stamp + t.offset - t.newest
	switch {
	case !t.anchored:
		t.anchor(m, stamp, stamp, true)
	case step >= -MaxDisorder && step <= maxStampStep:
		t.refute()
	case t.holding && stamp >= t.heldStamp && (step < 0) == (t.heldStamp+t.offset < t.newest):
		if step < 0 {
			t.offset = t.newest - t.heldStamp
		}
		t.place(&t.held, t.heldStamp, t.heldStamp)
		t.release(m)
	default:
		t.hold(m, stamp, false)
		return false
	}
	t.place(m, stamp, stamp)
	m.At = t.newest
	return true
}

// byIndex places a frame at its index / 120, and other lines with the frame
// before them. Where no frames come at all, each QC line counts as one.
func (t *timeline) byIndex(m *Message) {
	isFrame := m.Kind == KindCoordinates || m.Kind == KindTicks
	switch {
	case isFrame || m.Kind == KindHitCounts:
		t.frameless = -1
	case m.Kind == KindAttitude && t.frameless >= 0:
		t.frameless++
		isFrame = t.frameless > maxLinesPerFrame
	}
	if t.lastStamp != unknown && t.anchored || !isFrame { // a stamped stream keeps to its stamps
		m.At = t.newest
		return
	}
	own := time.Duration(t.frames) * time.Second / FrameRateHz
	t.frames++
	if !t.anchored {
		t.anchor(m, own, NoArrival, true)
	}
	t.place(m, own, NoArrival)
}
