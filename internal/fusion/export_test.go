package fusion

import "math"

// Poison puts a NaN in the leader's covariance, which no measurement can.
func (e *Estimator) Poison() { e.bank.Leader().Coast(math.NaN()) }
