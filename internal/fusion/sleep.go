package fusion

import (
	"time"

	"trackd/internal/fusion/kalman"
)

// After this long at rest, a view has nothing more to teach.
const exhaustedTime = 1500 * time.Millisecond

// sleep stops a belief from learning about its sensors and stations.
//
// A board at rest shows the same small errors over and over, and a filter takes
// them for independent evidence. It would explain them by moving one station
// against the other within seconds, and by reshaping and tilting the board
// within minutes. So those states are taken as known for as long as the rest
// lasts, and the uncertainty that they cause is put aside until it ends.
func (b *belief) sleep() {
	if !b.asleep {
		b.cov.Condition(iTilt, &b.aside)
		b.asleep = true
	}
}

// wake undoes sleep. Anything that reshapes the covariance calls it first.
func (b *belief) wake() {
	if b.asleep {
		var same [kalman.MaxStates]float64
		b.cov.Mix(1, &b.aside, same[:])
		b.asleep = false
	}
}

// between returns the covariance of two rows, with what is put aside.
func (b *belief) between(x, y *kalman.Row) float64 {
	if b.asleep {
		return b.cov.Between(x, y) + b.aside.Between(x, y)
	}
	return b.cov.Between(x, y)
}
