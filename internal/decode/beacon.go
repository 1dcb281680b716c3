package decode

import (
	"time"
)

const (
	// A flash is looked for from 1900 ticks before it is due, to 3600 after:
	// weakly lit diodes see it start that late.
	earlyMargin = 40 * time.Microsecond
	lateMargin  = 75 * time.Microsecond
	// One rotor's flashes keep their rhythm to 50 ticks. One that is 80 out, or
	// several times what is usual for its station, was seen badly.
	leastGate = 1700 * time.Nanosecond
	// But a start that two diodes agree on is believed up to 500 ticks out.
	maxShake = 10 * time.Microsecond
	// For this many slots a station's rhythm stands in for its flashes.
	maxCoastSlots = 4
	// A station unseen for this many slots must be found again.
	maxMissedSlots = 30
	// The board's crystal and the rotors differ by at most 1000 ppm.
	maxPeriodErrorNs = 1e-3 * float64(slot)
	// The period is the mean of about this many of the last slots.
	periodMemory = 4096
)

// beacon follows the flashes of one station: their rhythm, their three bits,
// and the info block that these spell out.
type beacon struct {
	index int // under which its sweeps are delivered

	flashAt  time.Duration // start of its latest flash
	slot     int           // number of that flash
	periodNs float64
	periods  int // slots that periodNs is the mean of
	// Each rotor triggers its own flashes, and the two drift up to 600 ticks
	// apart. skew is how late the other one is on the rhythm of the latest.
	skew    time.Duration
	wander  time.Duration // mean distance of its flashes from their due times
	run     int           // flashes since its rhythm was taken up; 0 if it has none
	trusted int           // flashes in a row that came when due, less those that did not

	coder   coder
	settled bool // coder has had time to be sure
	role    role
	// newcomer says that its partner has yet to be told of its role.
	newcomer bool

	ootx ootx
	// identified says that its block was heard since it last came into view.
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

// leaderIndex is the index of the pair's leader, once b has a role.
func (b *beacon) leaderIndex() int {
	if b.role == roleLeader {
		return b.index
	}
	return 1 - b.index
}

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
	return b.flashAt + time.Duration(float64(slots)*b.periodNs) + time.Duration(slots&1)*b.skew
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

// observe takes a burst for the station's next flash, and returns its width
// and how many slots it is after the last.
func (b *beacon) observe(flash *burst) (width time.Duration, slots int) {
	slots, due := b.nearest(flash.pulses[0].start)
	first, gate := flash.pulses[0].start, max(leastGate, 5*b.wander)
	start, ok := flash.start(due - gate)
	b.wander += (min((first-due).Abs(), gate, maxShake) - b.wander) / 16
	switch {
	case flash.startsCleanly() && (first-due).Abs() <= maxShake:
		start, b.trusted = first, min(b.trusted+1, maxCoastSlots)
	case ok && start-due <= gate:
		b.trusted = min(b.trusted+1, maxCoastSlots)
	case b.trusted >= slots: // only weakly lit diodes saw it
		start, b.trusted = due, b.trusted-slots
	default:
		start, b.trusted = first, 0
	}
	b.learn(start-due, slots)
	b.flashAt, b.slot, b.run = start, b.slot+slots, b.run+1
	return flash.finish(start) - start, slots
}

// learn corrects the rhythm by how late a flash was.
func (b *beacon) learn(late time.Duration, slots int) {
	if slots&1 == 1 {
		b.skew = -b.skew
	}
	if slots > 2 || b.run == 0 {
		return
	}
	// The other rotor has not moved, and this one's lateness built up over a turn.
	b.skew = max(-earlyMargin/2, min(b.skew-late, earlyMargin/2))
	if b.run > 1 {
		b.periods = min(b.periods+1, periodMemory)
		b.periodNs += float64(late) / float64(2*b.periods)
		b.periodNs = max(float64(slot)-maxPeriodErrorNs, min(b.periodNs, float64(slot)+maxPeriodErrorNs))
	}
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
