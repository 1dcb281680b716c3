package lh1

import (
	"math"
	"time"
)

const (
	// The board's crystal and the rotors differ by at most 1000 ppm.
	maxPeriodErrorNs = 1e-3 * float64(slot)
	// The line is fitted to about this many of the last flashes, and the nominal
	// period is worth the first few.
	lineMemory, linePrior = 1024, 8
	// One rotor's flashes keep their rhythm to 50 ticks. One that is 80 out, or
	// several times what is usual for its station, was seen badly.
	leastGate = 1700 * time.Nanosecond
	// But a start that two diodes agree on is believed up to 500 ticks out.
	maxShake = 10 * time.Microsecond
)

// syncClock predicts when a source will flash. Its flashes lie near a straight
// line in time. Each of a station's rotors triggers every other one, and leaves
// that line by up to 600 ticks for half a second at a time.
type syncClock struct {
	flashAt time.Duration // start of the latest flash
	slot    int           // number of that flash

	lineAt   time.Duration // where the line has that flash,
	lineNs   float64       // and the fraction of a nanosecond that is left
	periodNs float64
	fitted   int // flashes that the line rests on

	departure [2]time.Duration // each rotor's from the line, by the parity of its slots
	wander    time.Duration    // mean distance of a flash from its due time
	spread    time.Duration    // mean distance of a flash from the line
}

func newSyncClock(firstAt time.Duration) syncClock {
	before := firstAt - slot
	return syncClock{flashAt: before, lineAt: before, periodNs: float64(slot), fitted: linePrior, spread: maxShake / 4}
}

// nearest returns the flash due closest to at, as slots after the latest one.
func (r *syncClock) nearest(at time.Duration) (slots int, due time.Duration) {
	slots = int(float64(at-r.flashAt)/r.periodNs + 0.5)
	return slots, r.due(slots)
}

func (r *syncClock) due(slots int) time.Duration {
	return r.lineAt + time.Duration(r.lineNs+float64(slots)*r.periodNs) + r.departure[(r.slot+slots)&1]
}

// doubt is how far out a flash may be that many slots on: the line's slope is
// good to a rotor's excursion over its length, and crystals drift by 2 ppm.
func (r *syncClock) doubt(slots int) time.Duration {
	return time.Duration(slots) * (4*maxShake/time.Duration(r.fitted) + slot/500_000)
}

// coast moves on to a flash whose start was not seen.
func (r *syncClock) coast(slots int) {
	r.flashAt = r.due(slots)
	r.slot += slots
	whole, fraction := math.Modf(r.lineNs + float64(slots)*r.periodNs)
	r.lineAt, r.lineNs = r.lineAt+time.Duration(whole), fraction
}

// learn moves on to a flash that started then. The gains are those of a
// least-squares line through n points: 2(2n-1) / n(n+1) and 6 / n(n+1).
func (r *syncClock) learn(slots int, start time.Duration) {
	r.coast(slots)
	r.flashAt, r.fitted = start, min(r.fitted+1, lineMemory)
	n, miss := float64(r.fitted), start-r.lineAt
	moved := time.Duration(float64(miss) * 2 * (2*n - 1) / (n * (n + 1)))
	r.lineAt += moved
	r.periodNs += float64(miss) * 6 / (n * (n + 1))
	r.periodNs = max(float64(slot)-maxPeriodErrorNs, min(r.periodNs, float64(slot)+maxPeriodErrorNs))
	r.departure[r.slot&1] = miss - moved
	r.departure[1-r.slot&1] -= moved
	r.spread += (miss.Abs() - r.spread) / 256
}
