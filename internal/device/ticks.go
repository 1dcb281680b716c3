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
	// A Teensy keeps 512 bytes for a host that is not reading.
	maxStaleLines = 32
	// Host stamps and the whole seconds of "up" measure a silence this well.
	silenceTolerance = 2500 * time.Millisecond
	// If the board's clock gains this much on the host's at a stroke, the host was asleep.
	leastSleep = 250 * time.Millisecond
)

// tickClock unwraps the board's 32-bit counter.
type tickClock struct {
	hz, nsPerTick float64
	count         int64 // the newest tick, wraps counted
	lines         int64 // since the count began
	// stride is the longest recent step between lines, which is no surprise.
	stride time.Duration
	// The board's uptime by its latest HI line, and as it was at the last tick.
	up, upAtTick time.Duration
	// start is the stream time that a HI line has asked for at the next tick.
	start time.Duration

	// Light and IMU samples may come by ways of their own.
	newestOf [2]int64      // by way
	skew     time.Duration // the most that one has lately trailed the other
}

func newTickClock() tickClock {
	return tickClock{hz: DefaultClockHz, nsPerTick: 1e9 / DefaultClockHz, up: unknown, upAtTick: unknown, start: unknown}
}

func wayOf(m *Message) int {
	if m.Kind == KindIMU {
		return 1
	}
	return 0
}

// inOrder reports whether a line is not too late: it may trail the other way by more than its own.
func (c *tickClock) inOrder(m *Message, tick uint32, step time.Duration) bool {
	return step >= -MaxDisorder ||
		step >= -MaxLightDelay && c.duration(c.count+c.ahead(tick)-c.newestOf[wayOf(m)]) >= -MaxDisorder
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

// hello applies a HI line's clock rate, uptime and start.
func (t *timeline) hello(hz float64, up, start time.Duration) {
	c := &t.ticks
	if hz != c.hz {
		c.hz, c.nsPerTick = hz, 1e9/hz
		t.changeSource()
	}
	if up != unknown && up < c.up {
		c.upAtTick = unknown
		t.restart()
	}
	c.up, c.start = up, start
}

// byTick places a line of the raw dialect, or holds it back.
func (t *timeline) byTick(m *Message, tick uint32, stamp time.Duration) bool {
	c := &t.ticks
	step, silence := c.duration(c.ahead(tick)), t.hostElapsed(stamp)
	mayHaveWrapped := silence-step >= c.duration(1<<31)
	switch {
	case !t.anchored:
		t.startTicks(m, tick, stamp)
	case c.inOrder(m, tick, step) && step <= max(MaxDisorder+2*c.skew, 2*c.stride, silence) && !mayHaveWrapped:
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
	c.newestOf[wayOf(m)] = max(c.newestOf[wayOf(m)], c.count+ahead)
	c.count += max(0, ahead)
	c.skew = max(c.skew-c.skew>>14, c.duration(c.count-c.newestOf[wayOf(m)]))
	c.stride = max(c.stride-c.stride/8, min(c.duration(ahead), maxLateness/4))
	c.upAtTick, c.lines = c.up, c.lines+1
}

// agrees reports whether tick could follow the held line.
func (t *timeline) agrees(tick uint32) bool {
	step := t.ticks.duration(int64(int32(tick - t.heldTick)))
	return step >= -MaxDisorder-2*t.ticks.skew && step <= 2*time.Second
}

func (t *timeline) bearsOut(tick uint32, step time.Duration) bool {
	merelyLate := step < 0 && step > -maxLateness
	return t.holding && t.agrees(tick) && (!merelyLate || t.agreeing >= lateRun)
}

// jump moves the clock to the held line, across a gap or a restart.
func (t *timeline) jump() {
	c := &t.ticks
	silence := t.hostElapsed(t.heldStamp)
	ticks, isGap := c.across(t.heldTick, silence)
	if !isGap && c.upAtTick != unknown && c.up > c.upAtTick {
		ticks, isGap = c.across(t.heldTick, c.up-c.upAtTick)
	}
	if !isGap && t.seemsGap(silence) {
		ticks, isGap = int64(t.heldTick-uint32(c.count)), true
	}
	if isGap && c.duration(c.count+ticks) < maxStreamTime {
		// After a sleep nothing says how often the counter wrapped, so the gap may be any length.
		if silence != unknown && c.lines > maxStaleLines && c.duration(ticks)-silence > leastSleep {
			t.held.Restart = true
			t.restarts++
		}
		c.count += ticks
	} else {
		t.restarting = true
		t.startTicks(&t.held, t.heldTick, t.heldStamp)
	}
	t.placeTick(&t.held, t.heldTick, t.heldStamp)
}

// seemsGap judges a jump whose length neither the host nor the board's uptime
// vouches for. A reboot sets the counter back, so a higher tick is a gap. A lower
// one is a gap too if it ends the stale bytes that wait in a port, or if it is
// just round the wrap and no host saw that there was no time for it.
func (t *timeline) seemsGap(silence time.Duration) bool {
	c := &t.ticks
	ahead := c.ahead(t.heldTick)
	if ahead < 0 && c.duration(ahead) > -maxLateness {
		return false
	}
	endsStale := c.lines <= maxStaleLines && t.heldTick > uint32(c.hz)
	return t.heldTick > uint32(c.count) || endsStale || ahead > 0 && silence == unknown
}

func (t *timeline) startTicks(m *Message, tick uint32, stamp time.Duration) {
	c := &t.ticks
	c.count, c.newestOf, c.lines, c.skew = int64(tick), [2]int64{int64(tick), int64(tick)}, 0, 0
	if t.restarting {
		c.up = unknown // or the next HI line would tell of the same restart
	}
	own := c.duration(int64(tick))
	if c.start == unknown {
		t.anchor(m, own, stamp, !t.restarting)
		return
	}
	t.anchor(m, c.start, stamp, c.start >= t.newest+restartGap || !t.started)
	t.offset, c.start = t.offset+c.start-own, unknown
}
