package fusion

import (
	"math"

	"trackd/internal/fusion/hypothesis"
)

// Poison puts a NaN in the leader's state, which no measurement can.
func (e *Estimator) Poison() { e.bank.Leader().IMU().IMUFromBoard.Position.X = math.NaN() }

// Hypotheses returns the bank's, the leader first.
func (e *Estimator) Hypotheses() []*hypothesis.Hypothesis { return e.bank.All() }
