package world_test

import (
	"testing"

	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/world"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// lowered is a station at the origin, aimed 15 degrees down.
func lowered() geom.Pose { return geom.Pose{Rotation: geom.Exp(geom.Vec{X: -15 * geom.Degree})} }

func wantStation(t *testing.T, r *fusiontest.Rig, index int, mm, deg float64) {
	t.Helper()
	s := r.Estimator.StationStatus(index)
	if offMM, offDeg := fusiontest.Apart(s.WorldFromStation, r.Stations[index]); !s.Placed || offMM > mm || offDeg > deg {
		t.Errorf("station %d (placed: %v) is %.1f mm and %.2f degrees out, want at most %g and %g",
			index, s.Placed, offMM, offDeg, mm, deg)
	}
}

func newPair(t *testing.T) *fusiontest.Rig {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Stations = append(r.Stations, fusiontest.SideStation())
	r.Estimator.Station(1, fusiontest.Upright())
	return r
}

func TestTheWorldIsLevelledAboutItsStationAndThenVerified(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Stations[0] = lowered()
	r.Estimator.Station(0, prior.Station{HasOptics: true})
	r.Run(2)
	if r.Estimator.StationStatus(0).Verified {
		t.Error("it is verified after 2 s")
	}
	r.Run(6)
	if !r.Estimator.StationStatus(0).Verified {
		t.Error("it is not verified after 8 s")
	}
	wantStation(t, r, 0, 0, 0.5)
	r.WantTracking(12, 0.5)

	before := r.Estimator.StationStatus(0).WorldFromStation
	r.Run(2)
	r.Estimator.Restart()
	r.Run(1)
	if mm, deg := fusiontest.Apart(r.Estimator.StationStatus(0).WorldFromStation, before); mm > 1e-6 || deg > 1e-6 {
		t.Errorf("a settled world moved by %g mm and %g degrees, over 3 s and a restart", mm, deg)
	}
	r.WantNotices()
}

func TestAPlacementSetsTheWorld(t *testing.T) {
	elsewhere := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 2}), Position: geom.Vec{X: 1, Y: 2, Z: 3}}
	for _, fixed := range []bool{true, false} {
		r := fusiontest.NewRig(t, func(s float64) geom.Pose { return elsewhere.Mul(fusiontest.Sway(s)) })
		r.Stations[0] = elsewhere.Mul(lowered())
		r.Estimator.Station(0, fusiontest.Placed(r.Stations[0], fixed))
		r.Run(2)
		r.WantTracking(5, 0.5)
		wantStation(t, r, 0, 1e-6, 1e-6)
		r.WantNotices()
	}
}

func TestGravityOverrulesAStaleTilt(t *testing.T) {
	remembered := fusiontest.Placed(geom.Origin(), false)
	remembered.Assumed, remembered.Up = true, geom.Up
	for event, told := range map[inspect.Event]prior.Station{
		inspect.StationReaimed: remembered, inspect.StationMoved: fusiontest.Placed(geom.Origin(), true),
	} {
		r := fusiontest.NewRig(t, fusiontest.Sway)
		r.Stations[0].Rotation = geom.Exp(geom.Vec{X: -40 * geom.Degree})
		r.Estimator.Station(0, told)
		r.Run(8)
		r.WantNotices(inspect.Notice{Event: event})
		wantStation(t, r, 0, 1, 3.5)
	}
}

func TestASecondStationIsPlacedAndEitherIsPlacedAgainAfterABump(t *testing.T) {
	for bumped := range 2 {
		r := newPair(t)
		r.Run(8)
		r.WantNotices(inspect.Notice{Event: inspect.StationPlaced, Station: 1})
		wantStation(t, r, 1, 15, 0.5)

		r.Stations[bumped] = r.Stations[bumped].Nudge(geom.Vec{X: 0.02}, geom.Vec{Y: 0.05})
		if mm, _ := r.Worst(r.Run(3)...); mm > 15 {
			t.Errorf("a bump of station %d took the board %.0f mm out", bumped, mm)
		}
		r.WantNotices(
			inspect.Notice{Event: inspect.StationMoved, Station: bumped},
			inspect.Notice{Event: inspect.StationPlaced, Station: bumped},
		)
		wantStation(t, r, bumped, 20, 0.7)
	}
}

func TestASurveyThatIsALittleOutIsDropped(t *testing.T) {
	r := newPair(t)
	r.Estimator.Station(0, fusiontest.Placed(r.Stations[0], true))
	r.Estimator.Station(1, fusiontest.Placed(r.Stations[1].Mul(geom.Origin().Nudge(geom.Vec{Z: 0.15}, geom.Vec{})), true))
	r.Run(8)
	r.WantNotices(
		inspect.Notice{Event: inspect.StationMoved, Station: 1},
		inspect.Notice{Event: inspect.StationPlaced, Station: 1},
	)
	wantStation(t, r, 1, 30, 0.7) // a fifth of the survey's error
}

func TestABumpOfTheOnlyStationIsReported(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(5)
	r.Stations[0] = r.Stations[0].Nudge(geom.Vec{}, geom.Vec{Y: 0.05})
	r.Run(2)
	r.WantNotices(inspect.Notice{Event: inspect.StationMoved})
}

func TestAStepInTheAccelerometerIsNoBump(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(5)
	r.EditSample = func(s *sensor.IMUSample) { s.AccelMPerS2.X += 2 }
	r.Run(2)
	r.WantNotices()
}

// The phase turns the station's light by 3 degrees, and so the board by 60 mm.
func TestOpticsThatArriveLateTurnTheWorldWithoutAJump(t *testing.T) {
	r, told := fusiontest.NewRig(t, fusiontest.Sway), fusiontest.Upright()
	told.Optics.Rotors[0].PhaseRad = 0.05
	phased, _ := told.Optics.Angle(0, geom.Vec{Z: -1})
	r.EditSweep = func(s *sensor.Sweep) {
		for i := 0; s.Axis == 0 && i < len(s.Hits); i++ {
			s.Hits[i].AngleRad += phased
		}
	}
	r.Estimator.Station(0, prior.Station{})
	r.Run(3)
	before, _ := r.Worst(r.Last)
	last := []nav.Estimate{r.Last}
	r.Estimator.Station(0, told)
	if step := r.LargestStepMM(append(last, r.Run(2)...)); before < 50 || step > 1 {
		t.Errorf("it came from %.0f mm out in steps of up to %.2f", before, step)
	}
	r.WantTracking(15, 0.7)
}

func TestAWorldIsHandedOverToAStationThatWasNeverSeenWithTheFirst(t *testing.T) {
	r, inView := newPair(t), 0
	r.EditSweep = func(s *sensor.Sweep) {
		if s.Station != inView {
			s.Hits = nil
		}
	}
	r.Run(8)
	r.Dark = true
	r.Run(5)
	r.Dark, inView = false, 1
	guessedMM, _ := r.Worst(r.Last)
	r.Run(3)
	r.WantNotices(inspect.Notice{Event: inspect.StationPlaced, Station: 1})
	r.WantTracking(guessedMM+30, 2)
}

func TestAnotherStationUnderTheSameIndexInheritsNothing(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	first := fusiontest.Placed(geom.Origin().Nudge(geom.Vec{X: 5}, geom.Vec{}), true)
	first.ID, first.HasID = 1, true
	r.Estimator.Station(0, first)
	r.Run(1)
	r.Estimator.Station(0, prior.Station{ID: 2, HasID: true, HasOptics: true, Up: geom.Up})
	r.Run(2)
	r.WantTracking(15, 0.7)
}

func TestTheWorldSettlesByEvidenceAndNotByTheClock(t *testing.T) {
	for name, c := range map[string]struct {
		path  fusiontest.Path
		told  prior.Station
		noIMU bool
		want  bool
	}{
		"moving":                             {fusiontest.Sway, prior.Station{HasOptics: true}, false, true},
		"at rest, where a bias is a tilt":    {fusiontest.Still, fusiontest.Upright(), false, false},
		"at rest, under a surveyed station":  {fusiontest.Still, fusiontest.Placed(geom.Origin(), true), false, true},
		"moving, with an info block to come": {fusiontest.Sway, prior.Station{}, false, false},
		"by light alone, which has no more":  {fusiontest.Sway, fusiontest.Upright(), true, true},
	} {
		r := fusiontest.NewRig(t, c.path)
		r.NoIMU = c.noIMU
		r.Estimator.Station(0, c.told)
		r.Run(1)
		early := r.Last.Settled
		r.Run(5)
		if early || r.Last.Settled != c.want || r.Last.Jumps != 0 {
			t.Errorf("%s: settled: %v after 1 s and %v after 6, with %d jumps; want false and %v, with none",
				name, early, r.Last.Settled, r.Last.Jumps, c.want)
		}
	}
}

func TestUntilItSettlesTheDeviationCoversWhatTheWorldMayMoveBy(t *testing.T) {
	for seed := range uint64(6) {
		r := fusiontest.NewRig(t, fusiontest.Path(fusiontest.Sway).Paused(0, 2))
		r.DrawFlaws(seed)
		r.Estimator.Station(0, prior.Station{HasOptics: true})
		for _, e := range r.Run(6) {
			if mm, _ := r.Worst(e); e.State.HasPosition() && !e.Settled && mm > 4e3*e.PositionSigmaM.Norm() {
				t.Errorf("seed %d: at %v it is %.1f mm out, and said to be within %.1f",
					seed, e.At-fusiontest.Start, mm, 1e3*e.PositionSigmaM.Norm())
				break
			}
		}
	}
}

func TestASettledWorldStaysPutOrCountsAJump(t *testing.T) {
	bump := func(station int) func(*fusiontest.Rig) {
		return func(r *fusiontest.Rig) {
			r.Stations[station] = r.Stations[station].Nudge(geom.Vec{}, geom.Vec{Y: 0.05})
		}
	}
	for name, c := range map[string]struct {
		stations int
		event    func(*fusiontest.Rig)
		jumps    uint32
	}{
		"nothing": {1, func(*fusiontest.Rig) {}, 0},
		"a blackout": {1, func(r *fusiontest.Rig) {
			r.Dark = true
			r.Run(5)
			r.Dark = false
		}, 0},
		"a restart":                  {1, func(r *fusiontest.Rig) { r.Estimator.Restart() }, 0},
		"the IMU falls silent":       {1, func(r *fusiontest.Rig) { r.NoIMU = true }, 0},
		"a bump of the first of two": {2, bump(0), 0},
		"a bump of the second":       {2, bump(1), 0},
		"a bump of the only station": {1, bump(0), 1},
		"a survey that has it elsewhere": {1, func(r *fusiontest.Rig) {
			r.Estimator.Station(0, fusiontest.Placed(geom.Origin().Nudge(geom.Vec{X: 1}, geom.Vec{}), true))
		}, 1},
	} {
		r := newPair(t)
		r.Stations = r.Stations[:c.stations]
		r.Run(5)
		before := r.Last
		c.event(r)
		r.Run(4)
		off := func(e nav.Estimate) geom.Vec { return e.WorldFromBoard.Position.Sub(r.Truth(e.At).Position) }
		movedMM := 1e3 * off(r.Last).Sub(off(before)).Norm()
		if !before.Settled || !r.Last.Settled || r.Last.Jumps != c.jumps || c.jumps == 0 && movedMM > 15 {
			t.Errorf("%s: settled: %v before and %v after, %.1f mm apart, with %d jumps; want %d",
				name, before.Settled, r.Last.Settled, movedMM, r.Last.Jumps, c.jumps)
		}
	}
}

func TestFaceForwardTurnsOnlyAboutUp(t *testing.T) {
	level := geom.Exp(geom.Vec{X: 0.2, Y: 2, Z: -0.1})
	got := world.FaceForward(level, lowered().Rotation)
	turn, ahead := got.Minus(level), got.Mul(lowered().Rotation).Rotate(geom.Vec{Z: -1})
	if turn.Cross(geom.Up).Norm() > 1e-9 || geom.Square(ahead.X) > 1e-18 || ahead.Z > 0 {
		t.Errorf("it turned by %v, and the station looks along %v", turn, ahead)
	}
	if down := geom.Between(geom.Vec{Z: 1}, geom.Up); world.FaceForward(geom.Exp(geom.Up), down) != geom.Exp(geom.Up) {
		t.Error("a station that looks straight down gave a heading")
	}
}
