package fusion_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// swayAbout is Sway about another pose.
func swayAbout(pose geom.Pose) fusiontest.Path {
	return func(s float64) geom.Pose {
		step := fusiontest.Home().StepTo(fusiontest.Sway(s))
		return pose.Nudge(step.Move, step.Turn)
	}
}

// twinned is a pose whose mirror image has the same gravity, and too far off for perspective to tell.
var twinned = geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 0.4}), Position: geom.Vec{Z: -2.5}}

func TestTwinsAtRestAreAmbiguousUntilTheBoardIsTurned(t *testing.T) {
	r := fusiontest.NewRig(t, swayAbout(twinned).Paused(0, 10))
	r.Run(1)
	otherwise := func(e nav.Estimate) bool { return e.State != nav.Coasting || e.Reason != nav.Ambiguous || e.Settled }
	rested := r.Run(9)
	if i := slices.IndexFunc(rested, otherwise); i >= 0 {
		t.Errorf("at rest came %+v, want coasting (ambiguous) in a world that has not settled", rested[i])
	}
	if said := r.Last.OrientationSigmaRad.Y; said < 0.8*math.Sqrt(fusion.DefaultTuning().Output.Risk/2) {
		t.Errorf("the heading is said to be within %.3f rad, with a twin 0.8 away that cannot be ruled out", said)
	}
	r.WantPromiseKept(r.Run(2))
	r.WantTracking(50, 2)
}

// The flaws favour one twin by chance, and show again in every sweep.
func TestEvidenceDoesNotGrowAtRest(t *testing.T) {
	for name, noIMU := range map[string]bool{"with an IMU": false, "by light alone": true} {
		for seed := range uint64(3) {
			r := fusiontest.NewRig(t, fusiontest.At(twinned))
			r.NoIMU = noIMU
			r.DrawFlaws(seed)
			lead := func(afterS float64) float64 {
				r.WantPromiseKept(r.Run(afterS))
				if all := r.Estimator.Hypotheses(); len(all) > 1 {
					return all[1].Cost - all[0].Cost
				}
				return math.Inf(1)
			}
			if early, late := lead(2), lead(10); !(math.Abs(late-early) < 1) {
				t.Errorf("%s, seed %d: the leader's lead went from %.1f to %.1f", name, seed, early, late)
			}
		}
	}
}

func TestNoRestingBoardIsWrongWhileTracking(t *testing.T) {
	const boards, least = 40, 28
	tracking := 0
	for seed := range uint64(boards) {
		r := fusiontest.NewRig(t, fusiontest.Still)
		r.DrawFlaws(seed)
		r.Path = fusiontest.At(geom.Pose{Rotation: geom.Exp(r.Noise(0.3)), Position: geom.Vec{Z: -1.3}.Add(r.Noise(0.1))})
		r.WantPromiseKept(r.Run(2))
		if r.Last.State == nav.Tracking {
			tracking++
		}
	}
	if tracking < least {
		t.Errorf("%d of %d are tracking, want %d", tracking, boards, least)
	}
}

func TestItStartsFromFewDiodes(t *testing.T) {
	for name, c := range map[string]struct {
		diodes  int
		withinS float64
	}{"two, which leave the heading to the motion": {2, 8}, "three": {3, 4}} {
		for seed := range uint64(4) {
			t.Run(fmt.Sprint(name, ", seed ", seed+1), func(t *testing.T) {
				r := fusiontest.NewRig(t, fusiontest.Sway)
				r.Seed(seed + 1)
				r.EditSweep = func(s *sensor.Sweep) { s.Hits = s.Hits[:c.diodes] }
				r.WantPromiseKept(r.Run(c.withinS))
				r.WantTracking(50, 3)
			})
		}
	}
}

// A board that turns through face on leaves by either branch, as far as the light of that moment can tell.
func TestLightAloneKeepsItsMirrorImageAsARival(t *testing.T) {
	for name, yaw := range map[string]func(s float64) float64{
		"through face on":      func(s float64) float64 { return 0.6 * math.Cos(1.5*s) },
		"to face on, and back": func(s float64) float64 { return 0.6 * math.Abs(math.Cos(1.5*s)) },
	} {
		t.Run(name, func(t *testing.T) {
			r := fusiontest.NewRig(t, func(s float64) geom.Pose {
				return geom.Pose{Rotation: geom.Exp(geom.Vec{Y: yaw(s)}), Position: geom.Vec{Z: -1.2}}
			})
			r.NoIMU = true
			r.Run(0.5)
			rivalled := false
			for r.Elapsed().Seconds() < 2*math.Pi/1.5 {
				r.WantPromiseKept(r.Run(0.05))
				rivalled = rivalled || r.Estimator.Status().Hypotheses > 1
			}
			r.WantTracking(30, 3)
			if !rivalled {
				t.Error("there never was a rival")
			}
		})
	}
}

// stored returns what an earlier run left of a 2.0 station that has yet to say which it is.
func stored(worldFromStation geom.Pose) prior.Station {
	s := fusiontest.Placed(worldFromStation, false)
	s.Assumed, s.Optics.Generation = true, lighthouse.V2
	return s
}

func TestStationsThatExchangedChannelsAreTakenForEachOther(t *testing.T) {
	for name, c := range map[string]struct {
		path            fusiontest.Path
		noIMU, exchange bool
	}{
		"as they were":              {fusiontest.Sway, false, false},
		"exchanged":                 {fusiontest.Sway, false, true},
		"exchanged, at rest":        {fusiontest.Still, false, true},
		"exchanged, by light alone": {fusiontest.Sway, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			r := fusiontest.NewRig(t, c.path)
			r.NoIMU, r.Optics.Generation, r.Stations = c.noIMU, lighthouse.V2, append(r.Stations, fusiontest.SideStation())
			for i, pose := range r.Stations {
				r.Estimator.Station(i, stored(pose))
			}
			if c.exchange {
				slices.Reverse(r.Stations)
			}
			r.WantPromiseKept(r.Run(3))
			r.WantTracking(15, 1.5)
			r.WantNotices()
		})
	}
}

func TestAStalePlacementIsGivenUp(t *testing.T) {
	moved := []inspect.Notice{{Event: inspect.StationMoved, Station: 1}, {Event: inspect.StationPlaced, Station: 1}}
	for name, c := range map[string]struct {
		path fusiontest.Path
		off  geom.Step
		want []inspect.Notice
	}{
		"where it was":   {fusiontest.Sway, geom.Step{}, nil},
		"moved":          {fusiontest.Sway, geom.Step{Move: geom.Vec{X: 0.3, Y: 0.2}}, moved},
		"panned":         {fusiontest.Sway, geom.Step{Turn: geom.Vec{Y: 0.1}}, moved},
		"moved, at rest": {fusiontest.Still, geom.Step{Move: geom.Vec{X: 0.3, Y: 0.2}}, moved},
	} {
		t.Run(name, func(t *testing.T) {
			r, side := fusiontest.NewRig(t, c.path), fusiontest.SideStation()
			r.Stations = append(r.Stations, side.Nudge(c.off.Move, c.off.Turn))
			r.Estimator.Station(0, fusiontest.Placed(geom.Origin(), false))
			r.Estimator.Station(1, fusiontest.Placed(side, false))
			r.WantPromiseKept(r.Run(4))
			r.WantTracking(15, 1)
			r.WantNotices(c.want...)
		})
	}
}
