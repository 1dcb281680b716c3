package device

import (
	"math"
	"time"
)

const (
	// Lines a little later than MaxDisorder allows are more likely late than
	// from a new clock, so it takes lateRun of them in a row to say so.
	maxLateness = 500 * time.Millisecond
	lateRun     = 32
	// Host stamps and the whole seconds of "up" measure a silence this well.
	silenceTolerance = 2500 * time.Millisecond
)

// tickClock unwraps the board's 32-bit counter.
type tickClock struct {
	hz, nsPerTick float64
	count         int64 // the newest tick, wraps counted
	// stride is the longest recent step between lines, which is no surprise.
	stride time.Duration
	// The board's uptime by its latest HI line, and as it was at the last tick.
	up, upAtTick time.Duration
}

func newTickClock() tickClock {
	return tickClock{hz: DefaultClockHz, nsPerTick: 1e9 / DefaultClockHz, up: unknown, upAtTick: unknown}
}

func (c *tickClock) duration(ticks int64) time.Duration {
	return time.Duration(min(float64(ticks)*c.nsPerTick+0.5, float64(maxStreamTime)))
}

// ahead returns how far tick is from the newest, the short way round.
func (c *tickClock) ahead(tick uint32) int64 { return int64(int32(tick - uint32(c.count))) }

// across returns how many ticks lead to tick, if a silence of about that
// length explains them with some number of wraps.
func (c *tickClock) across(tick uint32, silence time.Duration) (ticks int64, ok bool) {
	if silence == unknown {
		return 0, false
	}
	ticks = int64(tick - uint32(c.count))
	wraps := math.Round((silence.Seconds()*c.hz - float64(ticks)) / (1 << 32))
	ticks += int64(max(0, wraps)) << 32
	return ticks, (c.duration(ticks) - silence).Abs() < silenceTolerance
}

// hello applies a HI line's clock rate and uptime.
func (t *timeline) hello(hz float64, up time.Duration) {
	c := &t.ticks
	if hz != c.hz {
		c.hz, c.nsPerTick = hz, 1e9/hz
		t.changeSource()
	}
	if up != unknown && up < c.up {
		c.upAtTick = unknown
		t.restart()
	}
	c.up = up
}

// byTick places a line of the raw dialect, or holds it back.
func (t *timeline) byTick(m *Message, tick uint32, stamp time.Duration) bool {
	c := &t.ticks
	step := c.duration(c.ahead(tick))
	switch {
	case !t.anchored:
		t.startTicks(m, tick, stamp)
	case step >= -MaxDisorder && step <= max(MaxDisorder, 2*c.stride, t.hostElapsed(stamp)):
		t.refute()
	case !t.bearsOut(tick, step):
		t.hold(m, stamp, t.holding && t.agrees(tick))
		t.heldTick = tick
		return false
	default:
		t.jump()
		t.release(m)
	}
	t.placeTick(m, tick, stamp)
	return true
}

func (t *timeline) placeTick(m *Message, tick uint32, stamp time.Duration) {
	c := &t.ticks
	ahead := c.ahead(tick)
	t.place(m, c.duration(c.count+ahead), stamp)
	c.count += max(0, ahead)
	c.stride = max(c.stride-c.stride/8, min(c.duration(ahead), maxLateness/4))
	c.upAtTick = c.up
}

// agrees reports whether tick could follow the held line.
func (t *timeline) agrees(tick uint32) bool {
	step := t.ticks.duration(int64(int32(tick - t.heldTick)))
	return step >= -MaxDisorder && step <= 2*time.Second
}

func (t *timeline) bearsOut(tick uint32, step time.Duration) bool {
	merelyLate := step < 0 && step > -maxLateness
	return t.holding && t.agrees(tick) && (!merelyLate || t.agreeing >= lateRun)
}

// jump moves the clock to the held line. It is a gap if the host or the
// board's uptime saw that much time pass, or if it leads forward and neither
// can tell. Anything else is a restart.
func (t *timeline) jump() {
	c := &t.ticks
	silence := t.hostElapsed(t.heldStamp)
	ticks, isGap := c.across(t.heldTick, silence)
	if !isGap && c.upAtTick != unknown && c.up > c.upAtTick {
		ticks, isGap = c.across(t.heldTick, c.up-c.upAtTick)
	}
	if ahead := c.ahead(t.heldTick); !isGap && ahead > 0 {
		// Stale bytes from before the port was opened end in such a jump.
		ticks, isGap, t.hostKnown = ahead, true, false
	}
	if isGap && c.duration(c.count+ticks) < maxStreamTime {
		c.count += ticks
	} else {
		t.restarting, t.hostKnown = true, false
		t.startTicks(&t.held, t.heldTick, t.heldStamp)
	}
	t.placeTick(&t.held, t.heldTick, t.heldStamp)
}

func (t *timeline) startTicks(m *Message, tick uint32, stamp time.Duration) {
	t.ticks.count = int64(tick)
	if t.restarting {
		t.ticks.up = unknown // or the next HI line would tell of the same restart
	}
	t.anchor(m, t.ticks.duration(int64(tick)), stamp, !t.restarting)
}
