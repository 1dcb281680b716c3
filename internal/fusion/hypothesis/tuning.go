package hypothesis

import (
	"time"

	"trackd/internal/model/geom"
)

// Tuning says how evidence is weighed. A cost is -2 log of a probability.
type Tuning struct {
	// The errors that no state describes last for about CorrelationS, so the light counts
	// once in that time. Any of it may be false, so it then counts for MaxCost at most.
	CorrelationS, MaxCost float64
	// A rival leads once it is LeadCost cheaper, and is dropped when HopelessCost dearer.
	// A challenger starts further behind, and has a Trial in which to make that up.
	LeadCost, HopelessCost float64
	Trial                  time.Duration
	// MisreadCost is that of a gyro or an accelerometer having just changed. Noise is paid for over NoiseS.
	MisreadCost, NoiseS float64
	// Two hypotheses that agree this well, as each station sees the board, are one.
	SameRad float64

	// A leader is challenged this often while it refuses the light. It is challenged less often if what it has
	// learned is suspect: noise of over Suspect times the described variance, or errors of that χ².
	ChallengeInterval time.Duration
	Suspect           float64

	// With little or no light, the filters are brought up this often.
	CoastInterval time.Duration
	// With no light for CoastDelay, or light on one axis alone for twice that, the board is coasting.
	CoastDelay time.Duration
	// The position is given up when its deviation passes MaxCoastM, or after
	// MaxCoast, or without an IMU after MaxKinematicCoast.
	MaxCoastM                   float64
	MaxCoast, MaxKinematicCoast time.Duration
}

// DefaultTuning suits light at 30 to 60 sweeps a second on each axis.
func DefaultTuning() Tuning {
	const ms = time.Millisecond
	return Tuning{
		CorrelationS: 0.1, MaxCost: 8, LeadCost: 2, HopelessCost: 25, Trial: 1500 * ms,
		MisreadCost: 15, NoiseS: 0.5, SameRad: 3 * geom.Degree, ChallengeInterval: 120 * ms, Suspect: 16,
		CoastInterval: 20 * ms, CoastDelay: 70 * ms, MaxCoastM: 0.25, MaxCoast: 4 * time.Second, MaxKinematicCoast: 250 * ms,
	}
}
