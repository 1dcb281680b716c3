package track_test

import (
	"math"
	"sync"
	"testing"

	"trackd/internal/calibration"
	"trackd/internal/fusion"
	"trackd/internal/geom"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// checkBaseline compares the distance between the stations with the true one.
func (r *run) checkBaseline(withinMM float64) {
	r.tb.Helper()
	s, end := r.Status().Stations, r.scene.Duration
	got := s[0].WorldFromStation.Position.Sub(s[1].WorldFromStation.Position).Norm()
	want := r.scene.Stations[0].PoseAt(end).Position.Sub(r.scene.Stations[1].PoseAt(end).Position).Norm()
	if !s[0].Placed || !s[1].Placed || 1e3*math.Abs(got-want) > withinMM {
		r.tb.Errorf("the stations are %.4f m apart (placed: %v, %v), want %.4f", got, s[0].Placed, s[1].Placed, want)
	}
}

func TestASecondStationIsLearnedWhileTracking(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.TwoStations(seed)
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
	bump := []sim.Bump{{At: seconds(20), MoveM: geom.Vec{X: 0.02, Z: -0.01}, TurnRad: geom.Vec{X: 0.02, Y: 0.04}}}
	for name, bumped := range map[string]int{"the first of two": 0, "the second of two": 1} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := sim.TwoStations(seed)
				scene.Stations[bumped].Bumps = bump
				r := simulate(t, scene)
				r.check(15, "rms_mm<=8 max_mm<=25 rms_deg<=0.6 coverage>=0.99") // across the bump: the world stays
				r.checkBaseline(15)
				if r.noticed("moved") != 1 {
					t.Errorf("notices = %q, want one station moved", r.notices)
				}
			})
		})
	}
	t.Run("the only one", func(t *testing.T) {
		eachSeed(t, func(t *testing.T, seed uint64) {
			scene := sim.Seated(seed)
			scene.Stations[0].Bumps = bump
			r := simulate(t, scene)
			r.checkState(20.2, 40, fusion.Tracking)
			r.check(28, "rms_mm<=3 rms_deg<=0.3 tilt_deg<=1")
			if r.noticed("moved") != 1 {
				t.Errorf("notices = %q, want the station moved", r.notices)
			}
		})
	})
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
	for name, scene := range map[string]func(uint64) sim.Scene{"one": sim.Seated, "two": sim.TwoStations} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				room := remembered(t, scene(seed))
				// No info block arrives in 2.9 s, and none moves the world later.
				r := simulate(t, lasting(scene(seed).Companion(seed+50), 8), in(room))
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
		"other stations": func(s *sim.Scene) { *s = sim.TwoStations(s.Seed + 20) },
		"moved stations": func(s *sim.Scene) {
			s.Stations[0].Bumps = []sim.Bump{{MoveM: geom.Vec{Y: 0.3}, TurnRad: geom.Vec{X: -0.15}}}
			s.Stations[0].Info.Gravity = sim.Gravity(s.Stations[0].PoseAt(s.Duration).Rotation)
			s.Stations[1].Bumps = []sim.Bump{{MoveM: geom.Vec{X: -0.2}}}
		},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := sim.TwoStations(seed)
				room := remembered(t, scene)
				rearrange(&scene)
				r := simulate(t, scene, in(room))
				r.check(23, twoStationsLimits+" tilt_deg<=1")
				r.checkBaseline(20)
			})
		})
	}
}

func TestBoardsInOneRoomShareAWorld(t *testing.T) {
	for name, scene := range map[string]func(uint64) sim.Scene{"one station": sim.Seated, "two stations": sim.TwoStations} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				room := track.NewRoom(nil)
				a, b := startScene(t, scene(seed), in(room)), startScene(t, scene(seed).Companion(seed+50), in(room))
				for untilS := 0.05; untilS < 39.9; untilS += 0.05 {
					for _, r := range []*run{a, b} {
						for len(r.estimates) == 0 || (r.estimates[len(r.estimates)-1].At-r.scene.Start()).Seconds() < untilS {
							r.step()
						}
					}
				}
				truthA, truthB := sim.New(a.scene), sim.New(b.scene)
				var distance2, vector2, count float64
				for atS := 20.0; atS < 39; atS++ {
					ea, eb := a.between(atS, 40)[0], b.between(atS, 40)[0]
					got := ea.WorldFromBoard.Inverse().Apply(eb.WorldFromBoard.Position)
					want := truthA.Truth(ea.At).WorldFromBoard.Inverse().Apply(truthB.Truth(eb.At).WorldFromBoard.Position)
					distance2, vector2, count = distance2+math.Pow(got.Norm()-want.Norm(), 2), vector2+math.Pow(got.Sub(want).Norm(), 2), count+1
				}
				distanceMM, vectorMM := 1e3*math.Sqrt(distance2/count), 1e3*math.Sqrt(vector2/count)
				t.Logf("the distance is %.2f mm off, and the one board's place from the other %.2f", distanceMM, vectorMM)
				if distanceMM > 5 || vectorMM > 12 {
					t.Error("want at most 5 and 12")
				}
			})
		})
	}
}

func TestACalibrationSetsTheWorld(t *testing.T) {
	scene := lasting(sim.TwoStations(1), 10)
	worldFromTruth := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 2}), Position: geom.Vec{X: 1, Y: 2, Z: 3}}
	file := new(calibration.File)
	for _, s := range scene.Stations {
		file.Stations = append(file.Stations, calibration.Station{
			Info: s.Info, HasInfo: true, Placed: true, WorldFromStation: worldFromTruth.Mul(s.WorldFromStation),
		})
	}
	r := simulate(t, scene, func(o *track.Options) { o.Calibration = file })
	truth := sim.New(scene)
	for _, e := range r.between(1, 10) {
		want := worldFromTruth.Mul(truth.Truth(e.At).WorldFromBoard)
		if off := e.WorldFromBoard.Position.Sub(want.Position).Norm(); off > 0.008 {
			t.Fatalf("at %v the board is %.4f m from its place in the calibration's world", e.At-scene.Start(), off)
		}
	}
}

// The daemon gives each board a goroutine, and saves the room from another.
func TestARoomIsSafeToShare(t *testing.T) {
	room, scene := track.NewRoom(nil), lasting(sim.Seated(1), 7)
	var boards sync.WaitGroup
	for _, s := range []sim.Scene{scene, scene.Companion(2)} {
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
