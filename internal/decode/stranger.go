package decode

import (
	"time"

	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
)

// This file follows the flashes that are not our stations', and decides when
// their source becomes one. Every station starts here.

const (
	// maxStrangers leaves room for another room's pair, and a lamp or two.
	maxStrangers = 6
	// A station that has flashed for a second keeps its place through this much
	// dark, whatever else comes into view.
	tenureRun = device.FrameRateHz
	tenure    = 30 * time.Second
)

// strange reads a burst that no station has claimed, and reports whether it is
// a flash. If not, its pulses are hits: they are that wide close to a station.
// It is shared if a station's flash ran into it, and may have lent it its pattern.
func (l *light) strange(flash *burst, shared bool) bool {
	first, flood := flash.pulses[0], flash.floods()
	c := l.strangerDue(first)
	if !flood && l.open.covers(first.start) && (c == nil || !c.flooded) {
		return false
	}
	if c == nil {
		c = l.newStranger(first.start)
	}
	if c != nil {
		if shared {
			c.pattern.lastWidth = 0
		}
		if slots, data, ok := c.observe(flash); ok {
			c.flooded = c.flooded || flood
			l.overhear(c, slots, data)
			if b := l.admit(c); b != nil {
				l.flashed(b)
				return true
			}
		}
	}
	if !shared {
		l.countStrange(c, flash, flood)
	}
	return true
}

func (l *light) strangerDue(p pulse) *beacon {
	for i := range l.strangers {
		if c := &l.strangers[i]; c.inView(p.start) {
			if due, ok := c.expects(p); ok && p.start >= due-earlyMargin {
				return c
			}
		}
	}
	return nil
}

func (l *light) newStranger(at time.Duration) *beacon {
	for i := range l.strangers {
		if c := &l.strangers[i]; !c.inView(at) {
			*c = beacon{rhythm: newRhythm(at)}
			return c
		}
	}
	return nil
}

func (l *light) countStrange(c *beacon, flash *burst, flood bool) {
	counts, at := &l.d.counts, flash.pulses[0].start
	a, _ := l.bySeniority(at)
	switch {
	case c != nil && c.pattern.kept():
		counts.ForeignFlashes++
		for _, p := range flash.pulses[:flash.n] {
			l.foreignAt[p.diode] = at
		}
	case flood && (c == nil || c.run == 1 || c.pattern.refuted()):
		counts.LampFlashes++
	}
	if a.settled && a.inView(at) {
		counts.Drops[device.DropStrayPulse] += uint64(flash.n)
	}
}

// overhear reads a stranger's data bit, without telling the handler of it.
func (l *light) overhear(c *beacon, slots int, data lighthouse.Bit) {
	if info, ok := l.readBit(c, slots, data); ok {
		c.info, c.identified, c.familiar = info, true, l.d.stations.find(info.ID) >= 0
	}
}

// admit makes a stranger one of our stations if it behaves like one and there is
// a place for it, and returns that place.
func (l *light) admit(c *beacon) *beacon {
	if !c.pattern.likely() && !c.identified || l.d.generation != lighthouse.V1 && !l.d.admits(lighthouse.V1, c.flashAt) {
		return nil
	}
	at := c.flashAt
	a, b := l.bySeniority(at)
	for _, x := range [...]*beacon{a, b} {
		if l.isReturning(c, x) {
			c.role, c.familiar = x.role, x.familiar
			return l.seat(c, x)
		}
	}
	c.role = a.partnerRole(c)
	if c.role != roleUnknown && !b.keepsPlace(at) {
		l.seat(c, b)
		l.pair(a, b)
		return b
	}
	if !l.givesWay(a, c) || !l.givesWay(b, c) {
		return nil
	}
	*b = beacon{index: b.index}
	c.role = roleUnknown
	return l.seat(c, a)
}

// seat moves a stranger to x's place.
func (l *light) seat(c, x *beacon) *beacon {
	l.deliver()
	c.index = x.index
	*x, c.run = *c, 0
	if x.identified {
		x.identified, x.pattern.proven = false, true
		l.identify(x, x.info)
	}
	return x
}

// isReturning reports whether c is x's station: by its id, or by keeping the
// rhythm that x had when it was last seen alone.
func (l *light) isReturning(c, x *beacon) bool {
	if c.identified && l.d.stations.heard(x.index) {
		return l.d.stations.holds(x.index, c.info.ID) && !x.lendsBits(c)
	}
	if x.run == 0 || x.inView(c.flashAt) || x.crowded() {
		return false
	}
	slots, due := x.nearest(c.flashAt)
	return (c.flashAt - due).Abs() < min(lateMargin+x.doubt(slots), followerDelay/2)
}

// lendsBits reports whether c's flashes may only start before b's, and end with
// them. They then spell out b's block, and read too long by as much as they are early.
func (b *beacon) lendsBits(c *beacon) bool {
	_, due := b.nearest(c.flashAt)
	earlyTicks := float64(due-c.flashAt) * ticksPerNs
	longTicks := float64(c.coder.bias-b.coder.heldBias) * biasStepTicks
	return b.inView(c.flashAt) && earlyTicks > 0 && (c.coder.steady <= steadyRun || earlyTicks < fitTicks || longTicks > earlyTicks/2)
}

func (b *beacon) keepsPlace(at time.Duration) bool {
	return b.inView(at) || b.run >= tenureRun && at-b.flashAt < tenure
}

// givesWay reports whether x's place should go to an unrelated source. The
// first to come is ours, unless the other is remembered and it is not.
func (l *light) givesWay(x, c *beacon) bool {
	switch {
	case !x.keepsPlace(c.flashAt):
		return true
	case !x.named() && x.pattern.refuted() && c.pattern.kept() && !x.crowded():
		return true // x began as a lamp's flashes run into a station's, and has followed the lamp
	case c.identified:
		return c.familiar && !x.familiar && !l.d.stations.holds(x.index, c.info.ID) || !x.inView(c.flashAt) && !l.d.stations.heard(x.index)
	default:
		return !x.named() && c.coder.steady >= steadyRun && c.run >= min(x.run, tenureRun) &&
			l.mayBeRemembered(c) && !l.mayBeRemembered(x)
	}
}

// disputed reports whether it is too early to say that b, and not a stranger
// that came with it, is ours. Its sweeps wait for that.
func (l *light) disputed(b *beacon) bool {
	if b.named() || b.role != roleUnknown || b.run > lighthouse.BlockFrameBits {
		return false
	}
	for i := range l.strangers {
		c := &l.strangers[i]
		if c.inView(b.flashAt) && (b.run <= patience && !c.pattern.refuted() || c.pattern.likely() && l.mayBeRemembered(c)) {
			return true
		}
	}
	return false
}
