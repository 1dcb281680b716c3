package world

import (
	"testing"

	"gonum.org/v1/gonum/optimize"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// The closed form is one Gauss-Newton step, so it is compared with a general minimizer to second order in the misfit.
func TestFitPlacementsIsTheLeastSquaresFit(t *testing.T) {
	type survey struct {
		off              geom.Step // from the truth
		sigmaM, sigmaRad float64
	}
	up := geom.Step{Move: geom.Vec{Y: 0.01}}
	turned := geom.Step{Move: geom.Vec{X: -0.004}, Turn: geom.Vec{X: 0.003, Y: -0.002}}
	truth := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 2}), Position: geom.Vec{X: 1, Y: 2, Z: 3}}
	stations := filter.Map{
		{Pose: geom.Origin()},
		{Pose: geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 1}), Position: geom.Vec{X: 2, Z: -1}}},
		{Pose: geom.Pose{Rotation: geom.Exp(geom.Vec{X: -0.4, Y: 3}), Position: geom.Vec{Y: 0.5, Z: -3}}},
	}
	for name, surveys := range map[string][]survey{
		"one":                         {{turned, 0.01, 0.01}},
		"the second alone":            {{}, {up, 0.01, 0.01}},
		"two that agree":              {{geom.Step{}, 0.01, 0.01}, {geom.Step{}, 0.01, 0.01}},
		"two, whose places are sure":  {{turned, 0.001, 0.1}, {up, 0.001, 0.1}},
		"two, whose aims are sure":    {{turned, 0.1, 0.001}, {up, 0.1, 0.001}},
		"three, of different quality": {{up, 0.04, 0.01}, {turned, 0.005, 0.002}, {up.Scale(-1), 0.01, 0.02}},
	} {
		var placements [lighthouse.MaxStations]prior.Placement
		for i, s := range surveys {
			pose := truth.Mul(stations[i].Pose).Nudge(s.off.Move, s.off.Turn)
			placements[i] = prior.Placement{WorldFromStation: pose, SigmaM: s.sigmaM, SigmaRad: s.sigmaRad}
		}
		at := func(x []float64) geom.Pose {
			return truth.Nudge(geom.VecOf(x).Scale(0.01), geom.VecOf(x[3:]).Scale(0.01))
		}
		chi2 := func(x []float64) (sum float64) {
			for i, p := range placements {
				if p.SigmaM > 0 {
					step := at(x).Mul(stations[i].Pose).StepTo(p.WorldFromStation)
					sum += geom.Square(step.Move.Norm()/p.SigmaM) + geom.Square(step.Turn.Norm()/p.SigmaRad)
				}
			}
			return sum
		}
		best, err := optimize.Minimize(optimize.Problem{Func: chi2}, make([]float64, 6), nil, &optimize.NelderMead{})
		if err != nil {
			t.Fatal(err)
		}
		got := fitPlacements(&stations, &placements, at([]float64{0.5, 0, -0.3, 0.1, -0.2, 0}))
		if off := got.StepTo(at(best.X)); !(off.Move.Norm() < 1e-4 && off.Turn.Norm() < 5e-5) {
			t.Errorf("%s: it is %.2g m and %.2g rad from the best fit", name, off.Move.Norm(), off.Turn.Norm())
		}
	}
}
