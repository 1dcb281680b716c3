package lh1

import (
	"time"

	"trackd/internal/model/lighthouse"
)

const (
	// A flash is looked for from 1900 ticks before it is due, to 3600 after:
	// weakly lit diodes see it start that late.
	earlyMargin = 40 * time.Microsecond
	lateMargin  = 75 * time.Microsecond
	// For this many slots a station's rhythm stands in for its flashes.
	maxCoastSlots = 4
	// A station unseen for this many slots must be found again.
	maxMissedSlots = 30
	// Each flash that other light has spoiled adds crowdStep to a count, and each
	// clean one takes 1 off. So a source is crowded once more than one in nine are
	// spoiled, and for most of a second after.
	crowdStep, crowdLimit, crowdCap = 8, 32, 128
)

// source follows one train of sync flashes, which may be a station's: their rhythm,
// their three bits, and the info block that these spell out.
type source struct {
	index int // under which its sweeps are delivered

	syncClock
	run       int // flashes since its rhythm was taken up; 0 if it has none
	trusted   int // flashes in a row that came when due, less those that did not
	crowd     int
	crowdedAt int  // the latest run at which it was crowded
	flooded   bool // some flash of it was plainly no sweep

	pattern pattern
	code    syncCode
	settled bool // code has had time to be sure
	role    role
	lit     uint32 // the diodes that saw its latest flash

	ootx lighthouse.OOTX
	// identified says that its block, info, was heard since it last came into view.
	identified bool
	info       lighthouse.Info
	// familiar says that the station was remembered before its block was heard.
	familiar    bool
	recognizers [maxRemembered]lighthouse.Recognizer
}

// inView reports whether the source's rhythm still holds at that time. A lone
// pulse that looked like a flash has one slot in which to repeat.
func (b *source) inView(at time.Duration) bool {
	switch b.run {
	case 0:
		return false
	case 1:
		return at-b.flashAt < slot+lateMargin
	default:
		return at-b.flashAt < maxMissedSlots*slot
	}
}

// named reports whether a block has ever been heard on this rhythm.
func (b *source) named() bool { return b.info != lighthouse.Info{} }

// crowded reports whether another source's flashes have lately run into b's.
func (b *source) crowded() bool { return b.crowd > crowdLimit }

// expects reports whether a pulse starts when b's next flash should, or is lit then.
func (b *source) expects(p pulse) (due time.Duration, ok bool) {
	if b.run == 0 {
		return 0, false
	}
	slots, due := b.nearest(p.start)
	return due, slots > 0 && p.start <= due+lateMargin && (p.start >= due-earlyMargin || p.end > due)
}

// observe takes a burst for b's next flash and reads its data bit, unless it
// does not behave like b's.
func (b *source) observe(flash *burst) (slots int, data lighthouse.Bit, ok bool) {
	slots, due := b.nearest(flash.pulses[0].start)
	start, seen, ok := b.time(flash, slots, due)
	if !ok {
		return 0, lighthouse.BitUnknown, false
	}
	end, overran := flash.finish(start)
	if slots >= maxMissedSlots && !b.crowded() {
		// The rhythm holds for minutes, but the station's bits must bear it out.
		if !b.code.fits(b.slot+slots, end-start) {
			return 0, lighthouse.BitUnknown, false
		}
		b.code.doubt()
		if b.identified {
			b.ootx = lighthouse.OOTX{}
		}
		b.identified = false
	}
	if seen {
		b.learn(slots, start)
	} else {
		b.coast(slots)
	}
	b.run, b.lit = b.run+1, flash.litFrom(start)
	b.pattern.push(slots, end-start)
	data, overlong := b.code.push(b.slot, end-start)
	b.crowd = max(b.crowd-1, 0)
	if b.pattern.proven && (overlong || overran || flash.hides(start)) {
		b.crowd = min(b.crowd+1+crowdStep, crowdCap)
	}
	if b.crowded() {
		b.departure, b.crowdedAt = [2]time.Duration{}, b.run
	}
	return slots, data, true
}

// time finds when the flash began, and whether that was seen or is the rhythm's word.
//
// A station is followed from flash to flash. But where two flashes run together
// the first edge may be the other's, and following it would lead the rhythm away
// for good. So a crowded station is held to its line, for as long as it takes.
func (b *source) time(flash *burst, slots int, due time.Duration) (start time.Duration, seen, ok bool) {
	first, gate := flash.pulses[0].start, max(leastGate, 5*b.wander)
	b.wander += (min((first-due).Abs(), gate, maxShake) - b.wander) / 16
	if b.crowded() {
		gate = max(leastGate, min(4*b.spread, maxShake))
	}
	edge, found := flash.start(due - gate)
	switch {
	case !b.crowded() && flash.startsCleanly() && (first-due).Abs() <= maxShake:
		b.trusted = min(b.trusted+1, maxCoastSlots)
		return first, true, true
	case found && edge-due <= gate:
		b.trusted = min(b.trusted+1, maxCoastSlots)
		return edge, true, true
	case b.crowded() && flash.hides(due):
		return due, false, true
	case b.trusted >= slots: // only weakly lit diodes saw it
		b.trusted -= slots
		if flash.hides(due) && b.pattern.proven {
			b.trusted += slots
		}
		return due, false, true
	default:
		b.trusted = 0
		return first, true, (first-due).Abs() <= maxShake || !b.pattern.proven && slots < maxMissedSlots
	}
}

// patience is the most flashes that a new station's sweeps wait for certainty
// about their axis. Only a long run of equal data bits takes that long.
const patience = 24

// sweeps reports whether the station is known to sweep in that slot, and which axis.
func (b *source) sweeps(slot int) (axis int, ok bool) {
	axis, skip := b.code.at(slot)
	b.settled = b.settled || b.run > patience
	return axis, !skip && (b.settled || b.code.sure(slot))
}
