package fusion

import (
	"fmt"
	"slices"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/integrity"
	"trackd/internal/fusion/multipath"
	"trackd/internal/fusion/output"
	"trackd/internal/fusion/rest"
	"trackd/internal/fusion/world"
	"trackd/internal/solver"
)

// Method names an estimator.
type Method string

// The estimators, from the plainest to the best.
const (
	MethodHomography Method = "homography" // each frame on its own, in closed form
	MethodLM         Method = "lm"         // that, refined by Levenberg-Marquardt
	MethodPose       Method = "pose"       // a Kalman filter updated with the solver's pose
	MethodSweep      Method = "sweep"      // a Kalman filter updated with each hit
)

// Methods lists every Method, from the plainest to the best.
func Methods() []Method { return []Method{MethodHomography, MethodLM, MethodPose, MethodSweep} }

// Motion names the model that stands in for a missing IMU.
type Motion string

// The motion models.
const (
	MotionMixed        Motion = "mixed" // the other three, weighted by likelihood
	MotionStill        Motion = "zero-velocity"
	MotionVelocity     Motion = "constant-velocity"
	MotionAcceleration Motion = "constant-acceleration"
)

// Motions lists every Motion.
func Motions() []Motion {
	return []Motion{MotionMixed, MotionStill, MotionVelocity, MotionAcceleration}
}

// dynamics returns the models to run. In the mixture each is tuned for what
// it is best at: rest, a steady move, a gentle sway and a brisk one. A model on
// its own has to follow all of them, so it gets more noise.
func (m Motion) dynamics() []filter.Dynamics {
	switch m {
	case MotionStill:
		return []filter.Dynamics{{Order: 0, Linear: 0.05, Angular: 0.1}}
	case MotionVelocity:
		return []filter.Dynamics{{Order: 1, Linear: 1, Angular: 2}}
	case MotionAcceleration:
		return []filter.Dynamics{{Order: 2, Linear: 30, Angular: 60}}
	default:
		return []filter.Dynamics{
			{Order: 0, Linear: 5e-4, Angular: 2e-3}, {Order: 1, Linear: 0.5, Angular: 1.5},
			{Order: 2, Linear: 2.5, Angular: 6}, {Order: 2, Linear: 50, Angular: 100},
		}
	}
}

// Tuning gathers every part's. The defaults are meant for every board and room.
type Tuning struct {
	IMU        imu.Tuning
	Rest       rest.Tuning
	Multipath  multipath.Tuning
	Filter     filter.Tuning
	Acquire    acquire.Tuning
	Hypothesis hypothesis.Tuning
	Integrity  integrity.Tuning
	World      world.Tuning
	Output     output.Tuning
}

// DefaultTuning returns the defaults of every part.
func DefaultTuning() Tuning {
	return Tuning{
		imu.DefaultTuning(), rest.DefaultTuning(), multipath.DefaultTuning(), filter.DefaultTuning(),
		acquire.DefaultTuning(), hypothesis.DefaultTuning(), integrity.DefaultTuning(),
		world.DefaultTuning(), output.DefaultTuning(),
	}
}

// Options chooses and tunes the estimator.
type Options struct {
	Method Method
	Motion Motion
	Solver solver.Options
	Tuning Tuning
}

// DefaultOptions returns the best estimator.
func DefaultOptions() Options {
	return Options{Method: MethodSweep, Motion: MotionMixed, Solver: solver.DefaultOptions(), Tuning: DefaultTuning()}
}

// Validate says what is wrong with the options, if anything.
func (o Options) Validate() error {
	if !slices.Contains(Methods(), o.Method) {
		return fmt.Errorf("unknown estimator %q: use one of %v", o.Method, Methods())
	}
	if !slices.Contains(Motions(), o.Motion) {
		return fmt.Errorf("unknown motion model %q: use one of %v", o.Motion, Motions())
	}
	return o.Solver.Validate()
}
