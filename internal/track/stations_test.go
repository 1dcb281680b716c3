package track_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/store/calibration"
	"trackd/internal/track"
)

// checkBaseline compares the distance between the stations with the true one.
func (r *run) checkBaseline(withinMM float64) {
	r.tb.Helper()
	s, end := r.Status().Stations, r.scene.Duration
	got := s[0].WorldFromStation.Position.Sub(s[1].WorldFromStation.Position).Norm()
	want := r.scene.Stations[0].PoseAt(end).Position.Sub(r.scene.Stations[1].PoseAt(end).Position).Norm()
	r.wantStations(2)
	hold(
		r.tb,
		score.Figures{"baseline_mm": 1e3 * math.Abs(got-want)},
		end.Seconds(),
		fmt.Sprint("baseline_mm<=", withinMM),
	)
}

func TestASecondStationIsLearnedWhileTracking(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.TwoStations(seed).Ideal()
		scene.Stations[1].Hidden = []sim.Span{sim.Seconds(0, 10)}
		scene.Motion.SwayRad.Y /= 4 // so that the first one alone is enough
		r := simulate(t, scene)
		r.check(8, "rms_mm<=3 rms_deg<=0.3 coverage>=0.99")
		r.checkBaseline(15)
		if r.noticed("located") != 1 || r.noticed("moved") != 0 {
			t.Errorf("notices = %q, want one station located", r.notices)
		}
	})
}

func TestABumpedStation(t *testing.T) {
	for name, bump := range map[string]sim.Bump{
		"knocked": {At: seconds(20), MoveM: geom.Vec{X: 0.02, Z: -0.01}, TurnRad: geom.Vec{X: 0.02, Y: 0.04}},
		"panned":  {At: seconds(20), TurnRad: geom.Vec{Y: 0.05}}, // which spoils one axis alone
	} {
		for bumped := range 2 {
			t.Run(fmt.Sprint(name, ", station ", bumped, " of two"), func(t *testing.T) {
				eachSeed(t, func(t *testing.T, seed uint64) {
					scene := sim.TwoStations(seed).Ideal()
					scene.Stations[bumped].Bumps = []sim.Bump{bump}
					r := simulate(t, scene)
					r.check(15, "rms_mm<=8 max_mm<=25 rms_deg<=0.6 coverage>=0.99") // across the bump: the world stays
					r.checkBaseline(15)
					r.checkMoves(1)
				})
			})
		}
		t.Run(name+", the only one", func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := sim.Seated(seed).Ideal()
				scene.Stations[0].Bumps = []sim.Bump{bump}
				r := simulate(t, scene)
				r.checkState(20.2, 20.4, nav.Coasting) // a jump that the IMU did not feel must prove itself
				r.checkState(20.7, 40, nav.Tracking)
				r.check(28, "rms_mm<=3 rms_deg<=0.3 tilt_deg<=1")
				r.checkMoves(1)
			})
		})
	}
}

func (r *run) checkMoves(want int) {
	r.tb.Helper()
	if r.noticed("has moved") != want {
		r.tb.Errorf("notices = %q, want %d of a station that moved", r.notices, want)
	}
}

// calibrated gives the tracker a scene's stations as they were built, in another world.
func calibrated(scene sim.Scene, worldFromTruth geom.Pose) option {
	file := new(calibration.File)
	for _, s := range scene.Stations {
		file.Stations = append(file.Stations, calibration.Station{
			Info: s.Info, HasInfo: true, Placed: true, WorldFromStation: worldFromTruth.Mul(s.WorldFromStation),
		})
	}
	return func(o *track.Options) { o.Calibration = file }
}

// checkPlace compares the positions with the true ones, with no alignment but the one given.
func (r *run) checkPlace(fromS, toS float64, worldFromTruth geom.Pose, withinMM float64) {
	r.tb.Helper()
	truth, worstMM := sim.New(r.scene), 0.0
	for _, e := range r.between(fromS, toS) {
		want := worldFromTruth.Mul(truth.Truth(e.At).WorldFromBoard)
		worstMM = max(worstMM, 1e3*e.WorldFromBoard.Position.Sub(want.Position).Norm())
	}
	hold(r.tb, score.Figures{"worst_mm": worstMM}, fromS, fmt.Sprint("worst_mm<=", withinMM))
}

func TestABumpBehindAHandIsLaidToTheRightStation(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := lasting(sim.TwoStations(seed).Ideal(), 25)
		scene.Motion.SwayRad.Y /= 4
		survey := calibrated(scene, geom.Origin())
		scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(12, 12.5)}}
		scene.Stations[seed%2].Bumps = []sim.Bump{{At: seconds(12.2), TurnRad: geom.Vec{Y: 0.05}}}
		r := simulate(t, scene, survey)
		r.checkMoves(1)
		r.checkPlace(15, 25, geom.Origin(), 15)
	})
}

func TestAStationTurnedSinceItsCalibrationIsReported(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.TwoStations(seed).Ideal()
		survey := calibrated(scene, geom.Origin())
		scene.Stations[seed%2].Bumps = []sim.Bump{{TurnRad: geom.Vec{Y: 0.05}}}
		r := simulate(t, scene, survey)
		r.checkMoves(1)
		r.check(25, "rms_mm<=3 rms_deg<=0.3")
	})
}

func TestStrayHitsDoNotMoveAStation(t *testing.T) {
	scene := lasting(sim.TwoStations(1).Ideal(), 16)
	scene.Motion.SwayRad.Y /= 4
	scene.Wire.Format = sim.SweepLines
	count := 0
	r := start(t, filter(scene, func(atS float64, line string) string {
		if f := strings.Fields(line); atS > 10 && f[0] == "SW" && f[2] == "1" {
			count++
			if count%30 > 7 {
				return ""
			}
			return strings.Join(f[:4], " ") + " 123456 - - -"
		}
		return line
	}), calibrated(scene, geom.Origin()))
	r.scene = scene
	r.finish().checkMoves(0)
	r.checkPlace(2, 16, geom.Origin(), 8)
}

// Between stations that face each other, the board has neither in sight for a moment.
func TestTurningFromOneStationToTheOtherKeepsTheWorld(t *testing.T) {
	for name, c := range map[string]struct {
		darkS  float64
		limits string
	}{
		"at once":              {0, "max_mm<=100 max_deg<=4"},
		"after a long absence": {6, "max_mm<=600 max_deg<=6"}, // it may have gone anywhere meanwhile
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := lasting(sim.TwoStations(seed).Ideal(), 42)
				head, half := geom.Vec{Y: -0.5, Z: -1.95}, geom.Exp(geom.Vec{Y: math.Pi})
				first, second := &scene.Stations[0], &scene.Stations[1]
				second.WorldFromStation = geom.Pose{
					Rotation: half.Mul(first.WorldFromStation.Rotation),
					Position: head.Sub(half.Rotate(head)),
				}
				second.Info.Gravity, second.Hidden = first.Info.Gravity, []sim.Span{sim.Seconds(0, 14+c.darkS)}
				scene.Motion.HomeRad.Y, scene.Motion.SwayRad.Y, scene.Motion.Rests = 0, 10*geom.Degree, nil
				scene.Motion.Turns = []sim.Turn{{At: seconds(14), YawRad: math.Pi}, {At: seconds(32), YawRad: -math.Pi}}
				r := simulate(t, scene)
				r.check(8, c.limits)
				r.checkState(17+c.darkS, 32, nav.Tracking)
				r.checkState(35, 42, nav.Tracking)
			})
		})
	}
}

func remembered(tb testing.TB, scene sim.Scene) *track.Room {
	tb.Helper()
	room := track.NewRoom(nil)
	simulate(tb, scene, in(room))
	file, revision := room.Snapshot()
	if len(file.Stations) != len(scene.Stations) || revision == 0 {
		tb.Fatalf("the room has %d stations at revision %d", len(file.Stations), revision)
	}
	return track.NewRoom(&file)
}

func TestRememberedStationsServeAtOnce(t *testing.T) {
	for name, scene := range map[string]func(uint64) sim.Scene{"one": ideal(sim.Seated), "two": ideal(sim.TwoStations)} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				room := remembered(t, scene(seed))
				// No info block arrives in 2.9 s, and none moves the world later.
				r := simulate(t, lasting(scene(seed).Companion(seed+50).Ideal(), 8), in(room))
				r.check(0.5, "rms_mm<=3 tilt_deg<=1.5 coverage>=0.99")
				if len(r.notices) > 0 {
					t.Errorf("notices = %q, want none", r.notices)
				}
			})
		})
	}
}

func TestAMemoryOfAnotherRoomDoesNoHarm(t *testing.T) {
	for name, rearrange := range map[string]func(s *sim.Scene){
		"other stations": func(s *sim.Scene) { *s = sim.TwoStations(s.Seed + 20).Ideal() },
		"moved stations": func(s *sim.Scene) {
			s.Stations[0].Bumps = []sim.Bump{{MoveM: geom.Vec{Y: 0.3}, TurnRad: geom.Vec{X: -0.15}}}
			s.Stations[0].Info.Gravity = sim.Gravity(s.Stations[0].PoseAt(s.Duration).Rotation)
			s.Stations[1].Bumps = []sim.Bump{{MoveM: geom.Vec{X: -0.2}}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := sim.TwoStations(seed).Ideal()
				room := remembered(t, scene)
				rearrange(&scene)
				r := simulate(t, scene, in(room))
				r.check(23, twoStationsLimits+" tilt_deg<=1")
				r.checkBaseline(20)
			})
		})
	}
}

// together plays two boards side by side, the second starting late.
func together(a, b *run, lateS float64) {
	playTo := func(r *run, s float64) {
		early := func() bool {
			return len(r.estimates) == 0 || r.estimates[len(r.estimates)-1].At-r.scene.Start() < seconds(s)
		}
		for more := s > 0; more && early(); {
			more = r.step()
		}
	}
	for s := 0.05; s < a.scene.Duration.Seconds(); s += 0.05 {
		playTo(a, s)
		playTo(b, s-lateS)
	}
}

func TestBoardsInOneRoomShareAWorld(t *testing.T) {
	aside := func(a, b *sim.Scene) { // b sees station 1 alone
		b.Stations[0].Hidden, b.Motion.HomeRad.Y, b.Motion.SwayRad.Y = []sim.Span{
			sim.Always(),
		}, 78*geom.Degree, 10*geom.Degree
		a.Motion.SwayRad.Y /= 4
	}
	for name, c := range map[string]struct {
		scene                func(uint64) sim.Scene
		edit                 func(a, b *sim.Scene)
		lateS, fromS         float64
		distanceMM, vectorMM float64
	}{
		"one station":  {ideal(sim.Seated), func(_, _ *sim.Scene) {}, 0, 15, 5, 12},
		"two stations": {ideal(sim.TwoStations), func(_, _ *sim.Scene) {}, 0, 20, 5, 12},
		// Its own info block would take 3 s or more.
		"plugged in later": {ideal(sim.TwoStations), aside, 20, 1.5, 15, 30},
		"each under its own station at first": {ideal(sim.TwoStations), func(a, b *sim.Scene) {
			aside(a, b)
			a.Stations[1].Hidden = []sim.Span{sim.Seconds(0, 12)}
		}, 0, 28, 10, 20},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				room, first, second := track.NewRoom(nil), c.scene(seed), c.scene(seed).Companion(seed+50).Ideal()
				c.edit(&first, &second)
				a, b := startScene(t, first, in(room)), startScene(t, second, in(room))
				together(a, b, c.lateS)
				truthA, truthB := sim.New(first), sim.New(second)
				var distance2, vector2, count float64
				for atS := c.fromS; atS+c.lateS < 39; atS++ {
					ea, eb := a.between(atS+c.lateS, 40)[0], b.between(atS, 40)[0]
					got := ea.WorldFromBoard.Inverse().Apply(eb.WorldFromBoard.Position)
					want := truthA.Truth(ea.At).WorldFromBoard.Inverse().Apply(truthB.Truth(eb.At).WorldFromBoard.Position)
					distance2, vector2, count = distance2+math.Pow(
						got.Norm()-want.Norm(),
						2,
					), vector2+math.Pow(
						got.Sub(want).Norm(),
						2,
					), count+1
				}
				figures := score.Figures{
					"distance_mm": 1e3 * math.Sqrt(distance2/count),
					"vector_mm":   1e3 * math.Sqrt(vector2/count),
				}
				hold(t, figures, c.fromS, fmt.Sprintf("distance_mm<=%g vector_mm<=%g", c.distanceMM, c.vectorMM))
			})
		})
	}
}

func TestACalibrationSetsTheWorld(t *testing.T) {
	scene := lasting(sim.TwoStations(1).Ideal(), 10)
	worldFromTruth := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 2}), Position: geom.Vec{X: 1, Y: 2, Z: 3}}
	simulate(t, scene, calibrated(scene, worldFromTruth)).checkPlace(1, 10, worldFromTruth, 8)
}

// The daemon gives each board a goroutine, and saves the room from another.
func TestARoomIsSafeToShare(t *testing.T) {
	room, scene := track.NewRoom(nil), lasting(sim.Seated(1).Ideal(), 12)
	var boards sync.WaitGroup
	for _, s := range []sim.Scene{scene, scene.Companion(2).Ideal()} {
		r := startScene(t, s, in(room))
		boards.Go(func() {
			for r.step() {
				room.Snapshot()
			}
		})
	}
	boards.Wait()
	if file, _ := room.Snapshot(); len(file.Stations) != 1 || !file.Stations[0].Placed {
		t.Errorf("the room has %+v, want the one station, placed", file.Stations)
	}
}
