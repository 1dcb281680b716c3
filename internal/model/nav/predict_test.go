package nav

import (
	"math"
	"testing"
	"time"

	"trackd/internal/model/geom"
)

func moving() Estimate {
	e := NoEstimate()
	e.VelocityMPerS, e.AccelMPerS2 = geom.Vec{X: 1, Y: -0.5}, geom.Vec{X: -3, Z: 8}
	e.AngularRadPerS, e.AngularRadPerS2 = geom.Vec{Y: 2}, geom.Vec{Y: -40}
	return e
}

func checkMotion(t *testing.T, got, want Estimate, tolerance float64) {
	t.Helper()
	step := got.WorldFromBoard.StepTo(want.WorldFromBoard)
	for name, off := range map[string]geom.Vec{
		"position": step.Move, "orientation": step.Turn,
		"velocity": got.VelocityMPerS.Sub(want.VelocityMPerS), "turn rate": got.AngularRadPerS.Sub(want.AngularRadPerS),
	} {
		if !(off.Norm() < tolerance) {
			t.Errorf("the %s is off by %v", name, off)
		}
	}
}

func TestPredictIntegratesAFadingAcceleration(t *testing.T) {
	const steps, dtS = 40_000, 1e-6
	want := moving()
	for i := range steps {
		s := dtS * float64(i)
		want.WorldFromBoard = want.WorldFromBoard.Nudge(want.VelocityMPerS.Scale(dtS), want.AngularRadPerS.Scale(dtS))
		want.VelocityMPerS = want.VelocityMPerS.Add(want.AccelMPerS2.Scale(dtS * math.Exp(-s/AccelFadeS)))
		want.AngularRadPerS = want.AngularRadPerS.Add(want.AngularRadPerS2.Scale(dtS * math.Exp(-s/AngularFadeS)))
	}
	checkMotion(t, moving().Predict(40*time.Millisecond), want, 2e-5)
}

// The VR page goes on from where the daemon's prediction ends, in either direction.
func TestPredictionsAddUp(t *testing.T) {
	for _, first := range []time.Duration{10 * time.Millisecond, 80 * time.Millisecond} {
		const sum = 30 * time.Millisecond
		checkMotion(t, moving().Predict(first).Predict(sum-first), moving().Predict(sum), 1e-12)
	}
}
