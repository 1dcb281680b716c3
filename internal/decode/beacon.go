package decode

import (
	"math"
	"time"
)

const (
	// A flash is looked for from 1200 ticks before it is due, to 3600 after:
	// weakly lit diodes see it start that late.
	earlyMargin = 25 * time.Microsecond
	lateMargin  = 75 * time.Microsecond
	// A start 200 ticks from its due time is not the station's own wander.
	maxWander = 4 * time.Microsecond
	// For this many slots a station's rhythm stands in for its flashes.
	maxCoastSlots = 4
	// A station unseen for this many slots must be found again.
	maxMissedSlots = 30
	// The board's crystal and the rotors differ by at most 1000 ppm.
	maxPeriodErrorNs = 1e-3 * float64(slot)
	// The period is the mean of at most this many of the last slots.
	periodMemory = 256
)

// beacon follows the flashes of one station: their rhythm, their three bits,
// and the info block that these spell out.
type beacon struct {
	index int // under which its sweeps are delivered

	flashAt  time.Duration // start of its latest flash
	slot     int           // number of that flash
	periodNs float64
	periods  int // slots that periodNs is the mean of
	run      int // flashes since it was last found; 0 if it never was
	coasted  int // flashes in a row whose start was not believed

	coder   coder
	settled bool // coder has been sure of it
	role    role

	ootx ootx
	// identified says that its block was heard since its rhythm was last lost.
	identified  bool
	recognizers [maxRemembered]recognizer
}

// role is a station's place in a pair, where that is known.
type role uint8

const (
	roleUnknown role = iota
	roleLeader
	roleFollower
)

// begin takes up a rhythm that has no known relation to the one before.
func (b *beacon) begin(at time.Duration) {
	*b = beacon{index: b.index, flashAt: at - slot, periodNs: float64(slot)}
}

// nearest returns the flash due closest to at, as slots after the latest one.
func (b *beacon) nearest(at time.Duration) (slots int, due time.Duration) {
	slots = int(float64(at-b.flashAt)/b.periodNs + 0.5)
	return slots, b.due(slots)
}

func (b *beacon) due(slots int) time.Duration {
	return b.flashAt + time.Duration(float64(slots)*b.periodNs)
}

// inView reports whether the station's rhythm still holds at that time. A lone
// pulse that looked like a flash has one slot in which to repeat.
func (b *beacon) inView(at time.Duration) bool {
	switch b.run {
	case 0:
		return false
	case 1:
		return at-b.flashAt < slot+lateMargin
	default:
		return at-b.flashAt < maxMissedSlots*slot
	}
}

func (b *beacon) confirmed(at time.Duration) bool { return b.run > 1 && b.inView(at) }

// expects reports whether a pulse that starts then belongs to the next flash.
func (b *beacon) expects(at time.Duration) (due time.Duration, ok bool) {
	if !b.inView(at) {
		return 0, false
	}
	slots, due := b.nearest(at)
	return due, slots > 0 && at >= due-earlyMargin && at <= due+lateMargin
}

// drift bounds how far the rhythm may have moved, unseen, by that time: the
// period is good to 100 ticks over the slots it is the mean of, and to 2 ppm.
func (b *beacon) drift(at time.Duration) time.Duration {
	perSlotNs := maxPeriodErrorNs
	if b.periods > 0 {
		perSlotNs = 2000/float64(b.periods) + 2e-6*float64(slot)
	}
	return lateMargin + time.Duration(float64(at-b.flashAt)/float64(slot)*perSlotNs)
}

// observe takes a burst for the station's next flash, and returns its width
// and how many slots it is after the last.
func (b *beacon) observe(flash *burst) (width time.Duration, slots int) {
	slots, due := b.nearest(flash.pulses[0].start)
	start, ok := flash.start(due - maxWander)
	predictable := b.periods >= maxCoastSlots && b.run > 0 && b.coasted+slots <= maxCoastSlots
	switch {
	case ok && start-due <= maxWander:
		b.coasted = 0
	case predictable: // only weakly lit diodes saw it
		start, b.coasted = due, b.coasted+slots
	default:
		start, _ = flash.start(0)
	}
	if errorNs := float64(start - due); b.run > 0 && math.Abs(errorNs) < b.tolerance(slots) {
		b.periods = min(b.periods+slots, periodMemory)
		b.periodNs += errorNs / float64(max(b.periods, slots))
		b.periodNs = max(float64(slot)-maxPeriodErrorNs, min(b.periodNs, float64(slot)+maxPeriodErrorNs))
	}
	b.flashAt, b.slot, b.run = start, b.slot+slots, b.run+1
	return flash.finish(start) - start, slots
}

// tolerance is how far from its due time a flash may be and still teach the period.
func (b *beacon) tolerance(slots int) float64 {
	if b.periods < maxCoastSlots {
		return maxPeriodErrorNs * float64(slots)
	}
	return float64(maxWander)
}

// patience is the most flashes that a new station's sweeps wait for certainty
// about their axis. Only a long run of equal data bits takes that long.
const patience = 24

// sweeps reports whether the station is known to sweep in that slot, and which axis.
func (b *beacon) sweeps(slot int) (axis int, ok bool) {
	axis, skip := b.coder.at(slot)
	if b.run > 1 && !b.settled {
		b.settled = b.run > patience
		return axis, !skip && (b.settled || b.coder.sure(slot))
	}
	return axis, !skip && b.run > 1
}
