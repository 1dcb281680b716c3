package output_test

import (
	"slices"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

func noHold(o *fusion.Options) { o.Tuning.Output.LeashM, o.Tuning.Output.LeashRad = 0, 0 }

func TestTheHoldQuietsARestAndLetsGoOfMotion(t *testing.T) {
	path := fusiontest.Path(fusiontest.Sway).Paused(8, 12)
	held, free := fusiontest.NewRig(t, path), fusiontest.NewRig(t, path, noHold)
	held.Run(10)
	free.Run(10)
	if with, without := fusiontest.JitterMM(held.Run(2)), fusiontest.JitterMM(free.Run(2)); with > without/2 {
		t.Errorf("jitter = %.4f mm, and %.4f with no hold", with, without)
	}
	held.Run(0.3)
	free.Run(0.3)
	if mm, deg := fusiontest.Apart(held.Last.WorldFromBoard, free.Last.WorldFromBoard); mm > 0.001 || deg > 1e-4 {
		t.Errorf("0.3 s into the motion it still lags by %.4f mm and %.5f degrees", mm, deg)
	}
}

func TestTheHoldStaysOnItsLeash(t *testing.T) {
	creep := fusiontest.Roll(geom.Vec{X: 5e-4})
	deaf := func(o *fusion.Options) { // so that it passes for rest
		o.Tuning.Rest.WanderRad, o.Tuning.Filter.StationWalk = 0.01, 1e-3
	}
	held, free := fusiontest.NewRig(t, creep, deaf), fusiontest.NewRig(t, creep, deaf, noHold)
	held.Run(8)
	free.Run(8)
	leashMM := 1e3 * fusion.DefaultTuning().Output.LeashM
	mm, _ := fusiontest.Apart(held.Last.WorldFromBoard, free.Last.WorldFromBoard)
	if mm < 0.9*leashMM || mm > 1.001*leashMM {
		t.Errorf("a creeping board is held back by %.2f mm, want the leash's %.2f", mm, leashMM)
	}
}

// driftInTheDark leaves the board some centimetres out, as the light comes back.
func driftInTheDark(r *fusiontest.Rig) (offMM float64) {
	r.Dark, r.EditSample = true, func(s *sensor.IMUSample) { s.AccelMPerS2.X += 0.03 }
	r.Run(1.5)
	r.Dark, r.EditSample = false, nil
	offMM, _ = r.Worst(r.Last)
	return offMM
}

func TestACorrectionGlidesAndTheDeviationCoversWhatIsLeft(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(8)
	offMM := driftInTheDark(r)
	back := []nav.Estimate{r.Last}
	back = append(back, r.Run(0.3)...)
	if step := r.LargestStepMM(back); offMM < 20 || step > offMM/8 {
		t.Errorf("it came back from %.1f mm in steps of up to %.1f", offMM, step)
	}
	for _, e := range back {
		if mm, _ := fusiontest.Apart(e.WorldFromBoard, r.Truth(e.At)); mm > 10+3e3*e.PositionSigmaM.Norm() {
			t.Fatalf("at %v it is %.1f mm out, and said to be within %.1f", e.At, mm, 1e3*e.PositionSigmaM.Norm())
		}
	}
	r.WantTracking(10, 0.5)
}

func TestLevellingTheWorldGlidesAndIsCountedAsCarried(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Path(fusiontest.Sway).Paused(0, 2))
	r.EditSample = func(s *sensor.IMUSample) { s.AccelMPerS2.Z += 0.8 } // at rest this passes for a tilt
	r.Estimator.Station(0, prior.Station{HasOptics: true})
	r.Run(1.5)
	errorOf := func(e nav.Estimate) geom.Vec { return e.WorldFromBoard.Position.Sub(r.Truth(e.At).Position) }
	first := r.Last
	step := r.LargestStepMM(r.Run(7))
	moved, carried := errorOf(r.Last).Sub(errorOf(first)), r.Last.CarriedM.Sub(first.CarriedM)
	if moved.Norm() < 0.05 || moved.Sub(carried).Norm() > moved.Norm()/5 || step > 1 {
		t.Errorf("levelling moved the board by %v in steps of up to %.2f mm, and %v counts as carried", moved, step, carried)
	}
}

func TestInTheDarkAHeadKeepsToItsNeck(t *testing.T) {
	armM := geom.Vec{Y: 0.1, Z: 0.12}
	r := fusiontest.NewRig(t, fusiontest.Nod(armM))
	r.AccelMPerS2, r.Board.Noise.AccelDensity = 1, 0.045 // so that dead reckoning strays by decimetres, and knows it
	r.Estimator.Board(&r.Board)
	r.Run(8)
	r.Dark = true
	if mm, _ := r.Worst(r.Run(4.5)...); mm > 75 {
		t.Errorf("it strays by %.0f mm while coasting", mm)
	}
	r.WantState(nav.OrientationOnly, nav.NoLight)
	pivots := r.Run(2)
	for i := range pivots {
		pose := &pivots[i].WorldFromBoard
		pose.Position = pose.Apply(armM.Scale(-1))
	}
	if mm := fusiontest.JitterMM(pivots); mm > 3 {
		t.Errorf("afterwards the pivot moves by %.1f mm as the head turns", mm)
	}
}

func TestInTheDarkAHandStaysWhereItWasGivenUp(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(8)
	r.Dark = true
	r.Run(4.5)
	r.WantState(nav.OrientationOnly, nav.NoLight)
	if mm := fusiontest.JitterMM(r.Run(2)); mm > 1e-6 {
		t.Errorf("its position moves by %.1f mm as it turns", mm)
	}
}

func TestTheStateSaysWhatIsKnownAndWhyNotMore(t *testing.T) {
	for _, hasIMU := range []bool{true, false} {
		r := fusiontest.NewRig(t, fusiontest.Sway)
		r.NoIMU = !hasIMU
		r.Run(2)
		r.WantTracking(30, 2)
		r.EditSweep = func(s *sensor.Sweep) { s.Hits = s.Hits[:4*s.Axis] }
		r.Run(0.28)
		r.WantState(nav.Coasting, nav.OneAxis)
		r.EditSweep, r.Dark = nil, true
		r.Run(5)
		r.Estimator.Idle(5 * time.Second)
		if hasIMU {
			r.WantState(nav.OrientationOnly, nav.NoLight)
		} else {
			r.WantState(nav.Lost, nav.NoLight)
		}
		r.Dark = false
		r.Run(1)
		r.WantTracking(30, 2)
	}
}

func TestAPoseThatMayBeFarOutIsNotTracking(t *testing.T) {
	for name, c := range map[string]struct {
		rangeM, yawRad float64
		want           nav.Reason
	}{"far away": {9, 1, nav.Uncertain}, "between two solutions": {3.5, 0.3, nav.Ambiguous}} {
		r := fusiontest.NewRig(t, func(float64) geom.Pose {
			return geom.Pose{Rotation: geom.Exp(geom.Vec{Y: c.yawRad}), Position: geom.Vec{Z: -c.rangeM}}
		})
		r.Run(0.5)
		otherwise := func(e nav.Estimate) bool { return e.State != nav.Coasting || e.Reason != c.want }
		if all := r.Run(0.5); slices.ContainsFunc(all, otherwise) {
			t.Errorf("%s: %v (%v) at the end, want coasting (%v) throughout", name, r.Last.State, r.Last.Reason, c.want)
		}
	}
}

func TestTheFirstPositionWaitsForALateIMU(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Path(fusiontest.Sway).Paused(0, 2))
	r.Stations[0].Rotation = geom.Exp(geom.Vec{X: -0.5})
	r.Estimator.Station(0, prior.Station{HasOptics: true})
	r.NoIMU = true
	all := slices.Clone(r.Run(1))
	r.NoIMU = false
	all = slices.DeleteFunc(append(all, r.Run(1)...), func(e nav.Estimate) bool { return !e.State.HasPosition() })
	if mm, _ := r.Worst(all...); mm > 50 {
		t.Errorf("a position was published %.0f mm out", mm)
	}
	r.WantState(nav.Coasting, nav.Starting) // at rest a bias passes for a tilt, so the world may yet move by decimetres
	r.Run(2)
	r.WantTracking(50, 2)
}
