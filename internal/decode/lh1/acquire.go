package lh1

import (
	"time"

	"trackd/internal/decode/sink"
	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
)

// This file follows the flashes that are not our stations', and decides when
// their source becomes one. Every station starts here.

const (
	// maxCandidates leaves room for another room's pair, and a lamp or two.
	maxCandidates = 6
	// A station earns its tenure by flashing for a second.
	tenureRun = lighthouse.SlotRateHz
)

// unclaimed reads a burst that no station has claimed, and reports whether it is
// a flash. If not, its pulses are hits: they are that wide close to a station.
// It is shared if a station's flash ran into it, and may have lent it its pattern.
func (d *Decoder) unclaimed(flash *burst, shared bool) bool {
	first, flood := flash.pulses[0], flash.floods()
	c := d.candidateDue(first)
	if !flood && d.open.covers(first.start) && (c == nil || !c.flooded) {
		return false
	}
	if c == nil {
		c = d.newCandidate(first.start)
	}
	if c != nil {
		if shared {
			c.pattern.lastWidth = 0
		}
		if slots, data, ok := c.observe(flash); ok {
			c.flooded = c.flooded || flood
			if info, ok := d.readBit(c, slots, data); ok { // The handler is not told of it.
				c.info, c.identified, c.familiar = info, true, d.find(info.ID) >= 0
			}
			if b := d.admit(c); b != nil {
				d.flashed(b)
				return true
			}
		}
	}
	if !shared {
		d.countForeign(c, flash, flood)
	} else if flood {
		d.CrowdedFlashes++
	}
	return true
}

func (d *Decoder) candidateDue(p pulse) *source {
	for i := range d.candidates {
		if c := &d.candidates[i]; c.inView(p.start) {
			if due, ok := c.expects(p); ok && p.start >= due-earlyMargin {
				return c
			}
		}
	}
	return nil
}

func (d *Decoder) newCandidate(at time.Duration) *source {
	for i := range d.candidates {
		if c := &d.candidates[i]; !c.inView(at) {
			*c = source{syncClock: newSyncClock(at)}
			return c
		}
	}
	return nil
}

func (d *Decoder) countForeign(c *source, flash *burst, flood bool) {
	at := flash.pulses[0].start
	a, _ := d.bySeniority(at)
	switch {
	case c != nil && c.pattern.kept():
		d.ForeignFlashes++
		for _, p := range flash.pulses[:flash.n] {
			d.foreignAt[p.diode] = at
		}
	case flood && (c == nil || c.run == 1 || c.pattern.refuted()):
		d.LampFlashes++
	}
	if a.settled && a.inView(at) {
		d.out.Drops[device.DropStrayPulse] += uint64(flash.n)
	}
}

// admit makes a candidate one of our stations if it behaves like one and there is
// a place for it, and returns that place.
func (d *Decoder) admit(c *source) *source {
	at, table := c.flashAt, &d.out.Stations
	if !c.pattern.likely() && !c.identified || table.Generation != lighthouse.V1 && !table.Admit(lighthouse.V1, at) {
		return nil
	}
	a, b := d.bySeniority(at)
	for _, x := range [...]*source{a, b} {
		if d.isReturning(c, x) {
			c.role, c.familiar = x.role, x.familiar
			return d.adopt(c, x)
		}
	}
	c.role = a.partnerRole(c)
	if c.role != roleUnknown && !b.keepsPlace(at) {
		d.adopt(c, b)
		d.pair(a, b)
		return b
	}
	if !d.givesWay(a, c) || !d.givesWay(b, c) {
		return nil
	}
	*b = source{index: b.index}
	c.role = roleUnknown
	return d.adopt(c, a)
}

// adopt moves a candidate to x's place.
func (d *Decoder) adopt(c, x *source) *source {
	d.deliver()
	c.index = x.index
	*x, c.run = *c, 0
	if x.identified {
		x.identified, x.pattern.proven = false, true
		d.identify(x, x.info)
	}
	return x
}

// isReturning reports whether c is x's station: by its id, or by keeping the
// rhythm that x had when it was last seen alone.
func (d *Decoder) isReturning(c, x *source) bool {
	if c.identified && d.station(x).Heard() {
		return d.station(x).Holds(c.info.ID) && !x.lendsBits(c)
	}
	if x.run == 0 || x.inView(c.flashAt) || x.crowded() {
		return false
	}
	slots, due := x.nearest(c.flashAt)
	return (c.flashAt - due).Abs() < min(lateMargin+x.doubt(slots), followerDelay/2)
}

// lendsBits reports whether c's flashes may only start before b's, and end with
// them. They then spell out b's block, and read too long by as much as they are early.
func (b *source) lendsBits(c *source) bool {
	_, due := b.nearest(c.flashAt)
	earlyTicks := float64(due-c.flashAt) * ticksPerNs
	longTicks := float64(c.code.bias-b.code.heldBias) * biasStepTicks
	return b.inView(c.flashAt) && earlyTicks > 0 &&
		(c.code.steady <= steadyRun || earlyTicks < fitTicks || longTicks > earlyTicks/2)
}

func (b *source) keepsPlace(at time.Duration) bool {
	return b.inView(at) || b.run >= tenureRun && at-b.flashAt < sink.Tenure
}

// givesWay reports whether x's place should go to an unrelated source. The
// first to come is ours, unless the other is remembered and it is not.
func (d *Decoder) givesWay(x, c *source) bool {
	switch {
	case !x.keepsPlace(c.flashAt):
		return true
	case !x.named() && x.pattern.refuted() && c.pattern.kept() && !x.crowded():
		return true // x began as a lamp's flashes run into a station's, and has followed the lamp
	case c.identified:
		return c.familiar && !x.familiar && !d.station(x).Holds(c.info.ID) ||
			!x.inView(c.flashAt) && !d.station(x).Heard()
	default:
		return !x.named() && c.code.steady >= steadyRun && c.run >= min(x.run, tenureRun) &&
			d.mayBeRemembered(c) && !d.mayBeRemembered(x)
	}
}

// disputed reports whether it is too early to say that b, and not a candidate
// that came with it, is ours. Its sweeps wait for that.
func (d *Decoder) disputed(b *source) bool {
	if b.named() || b.role != roleUnknown || b.run > lighthouse.BlockFrameBits {
		return false
	}
	for i := range d.candidates {
		c := &d.candidates[i]
		if c.inView(b.flashAt) && (b.run <= patience && !c.pattern.refuted() || c.pattern.likely() && d.mayBeRemembered(c)) {
			return true
		}
	}
	return false
}
