package decode

import (
	"time"

	"trackd/internal/board"
)

// pulse is a PU line.
type pulse struct {
	start, end time.Duration
	diode      int
}

const (
	// A pulse this long may be a flash of a station not yet known: 2400 ticks.
	minFlashWidth = 50 * time.Microsecond
	// No flash reads longer than 8400 ticks.
	maxFlashWidth = 175 * time.Microsecond
	// Fragments of one flash are at most 400 ticks apart, unless its time is known.
	maxFragmentGap = 8 * time.Microsecond
	// Well-lit diodes see a flash start within 10 ticks of each other.
	startSpread = 210 * time.Nanosecond
)

// burst is a run of pulses, in order of their start, that may be one flash as
// the diodes saw it: a weakly lit one starts late, or breaks it into fragments.
type burst struct {
	pulses [4 * board.MaxDiodes]pulse
	n      int
	end    time.Duration // of the pulse that ends last
	until  time.Duration // a pulse that starts later is no part of it
	beacon *beacon       // whose flash was due at its start, if any
}

func (b *burst) add(p pulse) bool {
	if b.n == len(b.pulses) {
		return false
	}
	if b.n == 0 {
		b.end = p.end
	}
	b.pulses[b.n], b.n, b.end = p, b.n+1, max(b.end, p.end)
	if b.beacon == nil {
		b.until = min(b.end+maxFragmentGap, b.pulses[0].start+maxFlashWidth)
	}
	return true
}

// start estimates when the flash began: at the first edge from notBefore on. An
// edge errs by being late, so on real pulses every mean of edges is noisier.
func (b *burst) start(notBefore time.Duration) (at time.Duration, ok bool) {
	for _, p := range b.pulses[:b.n] {
		if p.start >= notBefore {
			return p.start, true
		}
	}
	return 0, false
}

// startsCleanly reports whether two diodes agree on the first edge, as well-lit
// ones do and weakly lit ones rarely do.
func (b *burst) startsCleanly() bool {
	return b.n > 1 && b.pulses[1].start-b.pulses[0].start <= startSpread
}

// finish estimates when the flash ended: at the latest edge that could be a
// flash's. A diode can lose a flash early, but cannot see it for longer.
func (b *burst) finish(start time.Duration) time.Duration {
	end := start
	for _, p := range b.pulses[:b.n] {
		if p.end-start <= maxFlashWidth {
			end = max(end, p.end)
		}
	}
	return end
}

// solid reports whether some diode was lit, fragments and all, for long enough
// to be a flash. The hits of a sweep on many diodes overlap, but each is short.
func (b *burst) solid() bool {
	var lit [board.MaxDiodes]time.Duration
	for _, p := range b.pulses[:b.n] {
		if lit[p.diode] += p.end - p.start; lit[p.diode] >= minFlashWidth {
			return true
		}
	}
	return false
}
