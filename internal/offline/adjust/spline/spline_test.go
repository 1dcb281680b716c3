package spline

import (
	"math"
	"testing"

	"trackd/internal/model/geom"
)

// tumbling turns at up to 30 rad/s about a moving axis.
func tumbling(t float64) geom.Pose {
	return geom.Pose{
		Rotation: geom.Exp(geom.Vec{X: 20 * t}).Mul(geom.Exp(geom.Vec{Y: math.Sin(9 * t), Z: 4 * t})),
		Position: geom.Vec{X: math.Sin(5 * t), Y: t * t, Z: math.Cos(7 * t)},
	}
}

const step = 1e-6

func near(t *testing.T, name string, got, want geom.Vec, tolerance float64) {
	t.Helper()
	if !(got.Sub(want).Norm() <= tolerance*(1+want.Norm())) {
		t.Errorf("%s = %v, want %v", name, got, want)
	}
}

func TestFollowsThePathThroughWholeTurns(t *testing.T) {
	s := Through(0, 1, 0.005, tumbling)
	for at := 0.0; at <= 1; at += 0.0137 {
		got, want := s.At(at).Pose, tumbling(at)
		near(t, "position", got.Position, want.Position, 1e-3)
		near(t, "rotation error", got.Rotation.Minus(want.Rotation), geom.Vec{}, 2e-3)
	}
}

func TestTimeDerivatives(t *testing.T) {
	s := Through(0, 1, 0.02, tumbling)
	for _, at := range []float64{-0.003, 0.111, 0.505, 0.999} {
		now, before, after := s.At(at), s.At(at-step), s.At(at+step)
		for order := range 3 {
			near(t, "linear derivative", now.Linear(order+1), after.Linear(order).Sub(before.Linear(order)).Scale(0.5/step),
				1e-6)
		}
		rate, acceleration := now.Angular()
		rateBefore, _ := before.Angular()
		rateAfter, _ := after.Angular()
		near(t, "angular velocity", rate, after.Pose.Rotation.Minus(before.Pose.Rotation).Scale(0.5/step), 1e-6)
		near(t, "angular acceleration", acceleration, rateAfter.Sub(rateBefore).Scale(0.5/step), 1e-6)
	}
}

func TestJacobians(t *testing.T) {
	const at = 0.507
	s := Through(0, 1, 0.02, tumbling)
	now := s.At(at)
	rate, _ := now.Angular()
	for i := range Order {
		for _, axis := range geom.Scalar(1).Rows() {
			turned := Through(0, 1, 0.02, tumbling)
			control := &turned.Controls[s.Span(at)+i]
			*control = control.Nudge(geom.Vec{}, axis.Scale(step))
			then := turned.At(at)
			rateThen, _ := then.Angular()
			near(t, "turn", now.TurnJacobians()[i].Apply(axis), then.Pose.Rotation.Minus(now.Pose.Rotation).Scale(1/step), 1e-5)
			near(t, "rate", now.AngularJacobians()[i].Apply(axis), rateThen.Sub(rate).Scale(1/step), 1e-5)
		}
	}
}
