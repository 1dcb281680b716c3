package lh1

import (
	"slices"
	"time"

	"trackd/internal/model/board"
)

// pulse is a PU line.
type pulse struct {
	start, end time.Duration
	diode      int
}

func (p pulse) width() time.Duration  { return p.end - p.start }
func (p pulse) centre() time.Duration { return p.start + p.width()/2 }

// wide reports whether p alone could be a flash.
func (p pulse) wide() bool { return p.width() >= minFlashWidth }

const (
	// A pulse this long may be a flash of a station not yet known: 2400 ticks.
	minFlashWidth = 50 * time.Microsecond
	// No flash reads longer than 8400 ticks.
	maxFlashWidth = 175 * time.Microsecond
	// Fragments of one flash are at most 400 ticks apart, unless its time is known.
	maxFragmentGap = 8 * time.Microsecond
	// Well-lit diodes see a flash start within 10 ticks of each other.
	startSpread = 210 * time.Nanosecond
	// Most diodes see it start within 50 ticks.
	floodSpread = time.Microsecond
)

// burst is a run of pulses, in order of their start, that may be one flash as
// the diodes saw it: a weakly lit one starts late, or breaks it into fragments.
type burst struct {
	pulses [4 * board.MaxDiodes]pulse
	n      int
	end    time.Duration // of the pulse that ends last
	until  time.Duration // a pulse that starts later is no part of it
	source *source       // the station whose flash was due in it, if any
}

func (b *burst) add(p pulse) bool {
	if b.n == len(b.pulses) {
		return false
	}
	if b.n == 0 {
		b.end = p.end
	}
	b.pulses[b.n], b.n, b.end = p, b.n+1, max(b.end, p.end)
	if b.source == nil {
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

// hides reports whether light that was already on would have hidden the start of a flash.
func (b *burst) hides(start time.Duration) bool {
	covers := func(p pulse) bool { return p.start < start-leastGate && p.end > start+minFlashWidth }
	return slices.ContainsFunc(b.pulses[:b.n], covers)
}

// foreignTo reports whether p is another flash than the one that began then.
func (p pulse) foreignTo(start time.Duration) bool {
	return p.wide() && (p.start < start-leastGate || p.start > start+lateMargin)
}

// finish estimates when a flash ended: at the latest edge that could be its own.
// A diode can lose a flash early, but cannot see it for longer. It overran if
// some pulse is too long for any flash.
func (b *burst) finish(start time.Duration) (end time.Duration, overran bool) {
	end = start
	for _, p := range b.pulses[:b.n] {
		switch {
		case p.start > start && p.foreignTo(start):
		case p.end-start > maxFlashWidth:
			overran = true
		default:
			end = max(end, p.end)
		}
	}
	return end, overran
}

// litFrom returns the diodes that saw any of the flash that began then.
func (b *burst) litFrom(start time.Duration) (diodes uint32) {
	for _, p := range b.pulses[:b.n] {
		if p.end > start && p.start <= start+lateMargin {
			diodes |= 1 << p.diode
		}
	}
	return diodes
}

// keepForeign drops the pulses of the flash that began then.
func (b *burst) keepForeign(start time.Duration) {
	b.n = len(slices.DeleteFunc(b.pulses[:b.n], func(p pulse) bool { return !p.foreignTo(start) }))
}

// floods reports whether most of the wide pulses, and three at least, start
// together. A lamp lights the diodes at once, and a sweep one after another.
func (b *burst) floods() bool {
	var first time.Duration
	wide, together := 0, 0
	for _, p := range b.pulses[:b.n] {
		if !p.wide() {
			continue
		}
		wide++
		if wide == 1 {
			first = p.start
		}
		if p.start-first <= floodSpread {
			together++
		}
	}
	return together >= board.MinDiodes && 2*together > wide
}

// solid reports whether some diode was lit, fragments and all, for long enough
// to be a flash. The hits of a sweep on many diodes overlap, but each is short.
func (b *burst) solid() bool {
	var lit [board.MaxDiodes]time.Duration
	for _, p := range b.pulses[:b.n] {
		lit[p.diode] += p.end - p.start
		if lit[p.diode] >= minFlashWidth {
			return true
		}
	}
	return false
}
