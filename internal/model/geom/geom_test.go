package geom

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"
)

func randomVec(rng *rand.Rand) Vec {
	return Vec{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
}

func near(t *testing.T, what string, got, want Vec) {
	t.Helper()
	if !(got.Sub(want).Norm() < 1e-11) {
		t.Fatalf("%s = %v, want %v", what, got, want)
	}
}

func TestRotationsAgreeWithGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, angle := range []float64{1e-9, 1e-4, 0.031, 0.032, 1, 2.5, math.Pi - 1e-6} {
		for range 50 {
			axis, v := randomVec(rng).Unit(), randomVec(rng)
			q, want := Exp(axis.Scale(angle)), Vec(r3.Rotate(r3.Vec(v), angle, r3.Vec(axis)))
			near(t, "Rotate", q.Rotate(v), want)
			near(t, "Mat", q.Mat().Apply(v), want)
			near(t, "Mat then Quat", q.Mat().Quat().Rotate(v), want)
			near(t, "Log", q.Log(), axis.Scale(angle))
			near(t, "Log of the negative", Quat{-q.X, -q.Y, -q.Z, -q.W}.Log(), axis.Scale(angle))
		}
	}
}

func TestAlgebra(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 100 {
		a, b := randomVec(rng), randomVec(rng)
		p, q := Pose{Exp(randomVec(rng)), randomVec(rng)}, Pose{Exp(randomVec(rng)), randomVec(rng)}
		near(t, "Pose.Mul", p.Mul(q).Apply(a), p.Apply(q.Apply(a)))
		near(t, "Pose.Inverse", p.Inverse().Apply(p.Apply(a)), a)
		near(t, "Pose.Lerp", p.Lerp(q, 1).Apply(a), q.Apply(a))
		near(t, "Minus", p.Nudge(a, b.Unit()).Rotation.Minus(p.Rotation), b.Unit())
		near(t, "Between", Between(a, b).Rotate(a.Unit()), b.Unit())
		near(t, "Between opposites", Between(a, a.Scale(-1)).Rotate(a), a.Scale(-1))
		near(t, "Skew", Skew(a).Apply(b), a.Cross(b))

		m := p.Rotation.Mat().Mul(Outer(a, a).Add(Scalar(1)))
		inverse, _ := m.Inverse()
		near(t, "Mat.Inverse", inverse.Apply(m.Apply(b)), b)
		near(t, "ApplyT", m.ApplyT(b), m.T().Apply(b))
	}
}

func TestBadValuesAreRecognised(t *testing.T) {
	if _, ok := Diag(Vec{X: 1, Y: 1}).Inverse(); ok {
		t.Error("a singular matrix was inverted")
	}
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		if (Pose{Identity(), Vec{Y: bad}}).Finite() || (Pose{Rotation: Quat{W: bad}}).Finite() {
			t.Errorf("%g passes as finite", bad)
		}
	}
}
