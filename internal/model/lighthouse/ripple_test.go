package lighthouse

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/diff/fd"
)

func TestRippleWavesAndSlopes(t *testing.T) {
	for k, wave := range [RippleTerms]func(float64) float64{
		func(a float64) float64 { return math.Sin(4.5 * a) },
		func(a float64) float64 { return math.Cos(4.5*a) - 1 },
		func(a float64) float64 { return math.Sin(9 * a) },
		func(a float64) float64 { return math.Cos(9*a) - 1 },
	} {
		for _, angleRad := range []float64{-1, -0.3, 0, 0.1, 0.9} {
			waves, slopes := RippleBasis(angleRad)
			wantSlope := fd.Derivative(wave, angleRad, &fd.Settings{Formula: fd.Central})
			if math.Abs(waves[k]-wave(angleRad)) > 1e-12 || math.Abs(slopes[k]-wantSlope) > 1e-7 {
				t.Errorf("wave %d at %g: %g with slope %g, want %g with %g",
					k, angleRad, waves[k], slopes[k], wave(angleRad), wantSlope)
			}
		}
	}
}
