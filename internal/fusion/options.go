package fusion

import (
	"fmt"
	"slices"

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

// Options chooses and tunes the estimator.
type Options struct {
	Method Method
	Motion Motion
	Solver solver.Options
}

// DefaultOptions returns the best estimator.
func DefaultOptions() Options {
	return Options{Method: MethodSweep, Motion: MotionMixed, Solver: solver.DefaultOptions()}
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
