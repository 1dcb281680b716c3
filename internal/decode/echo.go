package decode

import "time"

const (
	// An amplifier rings within this long of a hit, at a delay this steady.
	maxEchoDelay = 250 * time.Microsecond
	echoSpread   = 10 * time.Microsecond
	// After this many hits in a row, two of each rotor, the delay is the diode's own.
	echoRun = 4
)

// echo finds the second pulse that a ringing amplifier adds to each of a diode's
// hits. A reflection keeps its place in the room, so its delay differs between
// the rotors. An echo keeps its delay, and is weaker than its cause.
type echo struct {
	hit      pulse // the latest that was no echo
	answered bool  // its echo has come
	delay    time.Duration
	habit    int // hits that had an echo at that delay, less those that had none
}

// is reports whether the diode's next pulse is an echo.
func (e *echo) is(p pulse) bool {
	delay := p.centre() - e.hit.centre()
	if delay > maxEchoDelay {
		if !e.answered {
			e.habit = max(e.habit-1, 0)
		}
		e.hit, e.answered = p, false
		return false
	}
	known, weaker := e.habit >= echoRun, p.width() < e.hit.width()
	switch steady := (delay - e.delay).Abs() <= echoSpread; {
	case steady && (known || weaker):
		e.habit, e.answered = min(e.habit+1, 2*echoRun), true
		e.delay += (delay - e.delay) / echoRun
		return known
	case weaker && !known:
		e.delay, e.habit, e.answered = delay, 1, true
	}
	return false
}
