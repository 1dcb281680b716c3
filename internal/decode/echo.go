package decode

import (
	"time"

	"trackd/internal/board"
)

const (
	// An amplifier rings within this long of a hit, at a delay this steady.
	maxEchoDelay = 250 * time.Microsecond
	echoSpread   = 10 * time.Microsecond
	// A delay that has held for two sweeps of each rotor is the board's own.
	echoProof    = 3*slot + slot/2
	maxEchoHabit = 2 * board.MaxDiodes
)

// echoes finds the second pulse that ringing amplifiers add to every hit. A
// reflection keeps its place in the room, so its delay differs between diodes and
// rotors. An echo keeps its delay, and is weaker than its cause.
type echoes struct {
	hits     [board.MaxDiodes]pulse // each diode's latest that was no echo
	answered [board.MaxDiodes]bool  // its echo has come
	delay    time.Duration
	habit    int           // hits that had an echo at that delay, less those that had none
	since    time.Duration // when habit was last zero
}

// is reports whether the next pulse is an echo.
func (e *echoes) is(p pulse) bool {
	hit, answered := &e.hits[p.diode], &e.answered[p.diode]
	delay := p.centre() - hit.centre()
	if delay > maxEchoDelay {
		if !*answered {
			e.habit = max(e.habit-1, 0)
		}
		*hit, *answered = p, false
		return false
	}
	if e.habit == 0 {
		e.delay, e.since = delay, p.start
	}
	known := p.start-e.since > echoProof && e.habit > board.MinDiodes
	if (delay-e.delay).Abs() > echoSpread || !known && p.width() >= hit.width() {
		return false
	}
	e.habit, *answered = min(e.habit+1, maxEchoHabit), true
	e.delay += (delay - e.delay) / 8
	return known
}
