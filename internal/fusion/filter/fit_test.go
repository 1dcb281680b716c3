package filter_test

import (
	"fmt"
	"testing"

	"trackd/internal/fusion/filter"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/solver"
	"trackd/internal/testkit/fusiontest"
)

func mirrored(stationFromBoard geom.Pose) geom.Pose {
	return solver.Mirror(stationFromBoard, geom.Vec{}, geom.Axes[2])
}

// explainFrom fits a new filter to a bench's light, from a pose.
func (b *bench) explainFrom(t *testing.T, stationFromBoard geom.Pose) (pose geom.Pose, chi2 float64) {
	t.Helper()
	seed := b.SeedAt(0, filter.Again)
	seed.StationFromBoard = stationFromBoard
	child, chi2, ok := b.explain(seed)
	if !ok {
		t.Fatalf("a seed at %v explains nothing", stationFromBoard)
	}
	return b.pose(child), chi2
}

// Perspective tells the two apart when the board is near. Further off only gravity can, and only a pitch.
func TestExplainFindsBothPlanarSolutionsAndPrefersTheTrueOne(t *testing.T) {
	const decisive = 6 // twenty to one
	for name, c := range map[string]struct {
		rangeM float64
		turn   geom.Vec
		told   map[string]bool // apart, by each kind
	}{
		"near":           {0.7, geom.Vec{Y: 0.6}, map[string]bool{"inertial": true, "kinematic": true}},
		"far, pitched":   {3, geom.Vec{X: 0.6}, map[string]bool{"inertial": true}},
		"far, and yawed": {3, geom.Vec{Y: 0.6}, nil},
	} {
		for kind, dynamics := range kinds {
			t.Run(name+", "+kind, func(t *testing.T) {
				truth := geom.Pose{Rotation: geom.Exp(c.turn), Position: geom.Vec{Z: -c.rangeM}}
				b := newBench(fusiontest.At(truth), dynamics...)
				b.HitRad = 0
				b.track(0.5)
				var chi2 [2]float64
				for i, want := range []geom.Pose{truth, mirrored(truth)} {
					var got geom.Pose
					got, chi2[i] = b.explainFrom(t, want.Nudge(geom.Vec{X: 0.02, Z: 0.05}, geom.Vec{X: 0.05, Y: -0.05, Z: 0.1}))
					// The mirror image is only about where the second solution is.
					limit := [2]float64{0.005, 0.15}[i]
					if step := got.StepTo(want); step.Move.Norm() > limit*c.rangeM || step.Turn.Norm() > 2*limit {
						t.Errorf("solution %d is %.3f m and %.3f rad out", i, step.Move.Norm(), step.Turn.Norm())
					}
				}
				if lead := chi2[1] - chi2[0]; chi2[0] > 1 || lead < 0 || lead > decisive != c.told[kind] {
					t.Errorf("χ² is %.2f for the truth and %.2f for its twin; want told apart: %v", chi2[0], chi2[1], c.told[kind])
				}
			})
		}
	}
}

func TestExplainRefusesLightThatIsNotTheBoards(t *testing.T) {
	for name, c := range map[string]struct {
		edit func(*sensor.Sweep)
		want bool
	}{
		"clean":         {nil, true},
		"one stray hit": {func(s *sensor.Sweep) { s.Hits[0].AngleRad += 0.02 * float64(s.Axis) }, true},
		"two diodes exchanged": {func(s *sensor.Sweep) {
			s.Hits[0].AngleRad, s.Hits[2].AngleRad = s.Hits[2].AngleRad, s.Hits[0].AngleRad
		}, false},
	} {
		b := newBench(fusiontest.Still)
		b.track(0.5)
		b.EditSweep = c.edit
		b.Run(0.02, nil)
		_, chi2, ok := b.explain(b.SeedAt(0, filter.Shifted))
		if ok != c.want || chi2 >= filter.DefaultTuning().MissCost != (c.edit != nil) {
			t.Errorf("%s: explained: %v, with χ² = %.1f; want %v, and a miss paid for", name, ok, chi2, c.want)
		}
	}
}

func TestASeedChangesWhatItNamesAndKeepsTheRest(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.EditSample = biased
	b.track(1)
	b.addSide()
	b.track(3)
	b.Memorize(b.Inputs.Memory)
	b.Inputs.Memory.AccelBiasMPerS2 = accelBias.Scale(-1)
	parent, learned, remembered := b.Motion(), b.IMU().AccelBias, b.Inputs.Memory.AccelBiasMPerS2
	for name, c := range map[string]struct {
		change filter.Change
		both   bool // stations are in the map
		bias   geom.Vec
	}{
		"shifted": {filter.Shifted, true, learned},
		"turned":  {filter.Turned, true, remembered},
		"added":   {filter.Added, true, learned},
		"alone":   {filter.Alone, false, learned},
		"again":   {filter.Again, false, remembered},
		"afresh":  {filter.Afresh, false, geom.Vec{}},
	} {
		child, _, ok := b.explain(b.SeedAt(1, c.change))
		mm, deg := fusiontest.Apart(b.pose(child), b.Truth(child.Time()))
		m2, rad2 := child.PoseVariance()
		covered := geom.Square(mm/3e3) < m2 && geom.Square(deg*geom.Degree/3) < rad2
		if m := child.Map(); !ok || m[0].Placed != c.both || m[1].Anchor == c.both || !covered {
			t.Errorf("%s: explained: %v, %.0f mm and %.1f degrees out, with the anchor %d", name, ok, mm, deg, m.Anchor())
		}
		if got := child.IMU().AccelBias; got.Sub(c.bias).Norm() > accelBias.Norm()/2 {
			t.Errorf("%s: the accelerometer's bias is %v, want about %v", name, got, c.bias)
		}
	}
	if b.Motion() != parent {
		t.Error("the parent has changed")
	}
}

func TestAStationJoinsAsToldOnlyIfItIsThere(t *testing.T) {
	for name, c := range map[string]struct {
		off  geom.Step
		fits bool
	}{
		"as surveyed":      {geom.Step{}, true},
		"moved by 10 cm":   {geom.Step{Move: geom.Vec{Y: 0.1}}, false},
		"panned 5 degrees": {geom.Step{Turn: geom.Vec{Y: 5 * geom.Degree}}, false},
	} {
		b, side := newBench(fusiontest.Sway), fusiontest.SideStation()
		b.Inputs.Stations[0], b.Inputs.Stations[1] = fusiontest.Placed(geom.Origin(), true), fusiontest.Placed(side, true)
		b.Stations = append(b.Stations, side.Nudge(c.off.Move, c.off.Turn))
		b.track(2)
		_, told, _ := b.explain(b.SeedAt(1, filter.Told))
		stale := b.SeedAt(1, filter.Added)
		stale.Landmark.Doubted = true
		if _, free, ok := b.explain(stale); !ok || free > 20 || told < 20 != c.fits {
			t.Errorf("%s: χ² is %.1f as told and %.1f anywhere; want the first to fit: %v", name, told, free, c.fits)
		}
	}
}

func TestTheAnchorHasNoErrorAndTheBoardHasItsShare(t *testing.T) {
	for name, dynamics := range kinds {
		b := newBench(fusiontest.Still, dynamics...)
		b.track(0.5)
		b.join(b.SeedAt(0, filter.Again))
		b.track(0.05)
		stationM2, stationRad2 := b.StationVariance(0)
		sight := b.Motion().Pose.Position.Sub(b.Map()[0].Pose.Position).Unit()
		spread := b.Spread([3]geom.Vec{sight, sight.Perpendicular().Unit()}).Position.Sqrt()
		// One station gives the range by the size of an image, and the bearing by an angle.
		if stationM2+stationRad2 != 0 || spread.X < 0.002 || spread.X > 0.03 || spread.Y > 0.002 {
			t.Errorf("%s: the station has variances of %g and %g, and the board %.4f m along the sight and %.4f across",
				name, stationM2, stationRad2, spread.X, spread.Y)
		}
	}
}

func TestAdoptCarriesOverAllButTheMotion(t *testing.T) {
	b := newBench(fusiontest.Sway)
	b.track(1)
	b.addSide()
	b.track(3)
	for _, to := range []struct {
		name string
		*filter.Filter
	}{{"light alone", b.family.Kinematic([]filter.Dynamics{steady})}, {"the IMU again", b.family.Inertial()}} {
		to.Adopt(b.Filter, true)
		kept := func(f *filter.Filter) [4]any {
			up, upRad := f.Up()
			m2, rad2 := f.StationVariance(1)
			angleRad, _, _ := f.PredictHit(1, 0, 2, f.Motion().At)
			return [4]any{up, f.Map()[1].Pose, f.Diodes()[3], fmt.Sprintf("%.6g %.6g %.6g %.6f", upRad, m2, rad2, angleRad)}
		}
		if got, want := kept(to.Filter), kept(b.Filter); got != want {
			t.Errorf("%s has %v\nwant %v", to.name, got, want)
		}
		b.Filter = to.Filter
		b.track(1)
		b.wantWithin(t, 10, 1)
	}
}

func TestMirrorTurnsAFilterIntoItsTwinAndBack(t *testing.T) {
	for name, c := range map[string]struct {
		yawRad float64
		apart  bool
	}{"turned away": {0.5, true}, "face on": {0, false}} {
		truth := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: c.yawRad}), Position: geom.Vec{Z: -1.2}}
		b := newBench(fusiontest.At(truth), steady)
		b.track(0.2)
		before, seen := b.pose(b.Filter), b.Frames[0].Latest(0)
		chi2 := b.MirrorCost(0, seen)
		b.Mirror(0, seen)
		if _, deg := fusiontest.Apart(b.pose(b.Filter), mirrored(before)); deg > 0.01 || chi2 > 25 != c.apart {
			t.Errorf("%s: %.2f degrees from the mirror image, and χ² = %.1f from where it was", name, deg, chi2)
		}
		b.Mirror(0, seen)
		if mm, deg := fusiontest.Apart(b.pose(b.Filter), before); mm > 1e-3 || deg > 1e-3 {
			t.Errorf("%s: twice over, it is %.3f mm and %.3f degrees from where it was", name, mm, deg)
		}
	}
}
