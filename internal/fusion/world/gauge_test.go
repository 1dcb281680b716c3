package world

import (
	"testing"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// The closed form is one Gauss-Newton step, so a numerical Newton step from its result must be of second order.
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
		var used placements
		for i, s := range surveys {
			pose := truth.Mul(stations[i].Pose).Nudge(s.off.Move, s.off.Turn)
			used[i] = prior.Placement{WorldFromStation: pose, SigmaM: s.sigmaM, SigmaRad: s.sigmaRad}
		}
		got := fitPlacements(&stations, &used, truth.Nudge(geom.Vec{X: 0.005, Z: -0.003}, geom.Vec{Y: -0.002}))
		chi2 := func(x []float64) (sum float64) {
			for i, p := range used {
				if p.SigmaM > 0 {
					step := got.Nudge(geom.VecOf(x), geom.VecOf(x[3:])).Mul(stations[i].Pose).StepTo(p.WorldFromStation)
					sum += geom.Square(step.Move.Norm()/p.SigmaM) + geom.Square(step.Turn.Norm()/p.SigmaRad)
				}
			}
			return sum
		}
		here, settings := make([]float64, 6), &fd.Settings{Formula: fd.Central, Step: 1e-4}
		var hessian mat.SymDense
		var left mat.VecDense
		fd.Hessian(&hessian, chi2, here, settings)
		if err := left.SolveVec(&hessian, mat.NewVecDense(6, fd.Gradient(nil, chi2, here, settings))); err != nil {
			t.Fatal(err)
		}
		if off := mat.Norm(&left, 2); !(off < 1e-4) {
			t.Errorf("%s: it is %.2g metres and radians from the best fit", name, off)
		}
	}
}
