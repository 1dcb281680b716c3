package track_test

import (
	"slices"
	"testing"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// day plays a scene in a room, and returns the room as the next day will find it.
func day(tb testing.TB, room *track.Room, scene sim.Scene) (*run, *track.Room) {
	tb.Helper()
	r := simulate(tb, scene, in(room))
	r.Leave()
	return r, room.Remembered()
}

// after returns the room that a first day leaves, in which every station must be placed.
func after(tb testing.TB, scene sim.Scene) *track.Room {
	tb.Helper()
	_, room := day(tb, track.NewRoom(nil), scene)
	if got := len(storedPoses(room)); got != len(scene.Stations) {
		tb.Fatalf("%d stations are stored with a pose, want %d", got, len(scene.Stations))
	}
	return room
}

func storedPoses(room *track.Room) map[uint32]geom.Pose {
	file, _ := room.Snapshot()
	poses := map[uint32]geom.Pose{}
	for _, s := range file.Stations {
		if s.Placed {
			poses[s.Info.ID] = s.WorldFromStation
		}
	}
	return poses
}

func spoiled(tb testing.TB, scene sim.Scene, fault string) sim.Scene {
	tb.Helper()
	scene, err := scene.With(fault, sim.Always())
	if err != nil {
		tb.Fatal(err)
	}
	return scene
}

func (r *run) trust(alignment score.Alignment, limits string) {
	r.tb.Helper()
	r.trustFrom(8, alignment, limits)
}

// checkSaid wants each of those words in that many notices.
func (r *run) checkSaid(want map[string]int) {
	r.tb.Helper()
	for words, count := range want {
		if r.noticed(words) != count {
			r.tb.Errorf("notices = %q, want %d with %q", r.notices, count, words)
		}
	}
}

func TestTheSecondDayStartsWhereTheFirstEnded(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		room := after(t, lasting(sim.Seated(seed), 25))
		r, _ := day(t, room, lasting(sim.Seated(seed).OnDay(2), 25))
		r.trust(score.Fitted, "first_s<=0.5 start_mm<=5")
		r.checkSaid(map[string]int{"": 0})
	})
}

func TestWhatIsRememberedOfABoard(t *testing.T) {
	room := track.NewRoom(nil)
	first := startScene(t, lasting(sim.Seated(1), 15), in(room))
	first.Identify("1234")
	first.finish().Leave()
	learnedBias := first.Status().GyroBiasRadPerS
	for name, c := range map[string]struct {
		serial string
		change option
		want   bool
	}{
		"the same board":    {"1234", func(o *track.Options) { o.Name = "renamed" }, true},
		"a recording of it": {"", func(*track.Options) {}, true},
		"another board":     {"5678", func(*track.Options) {}, false},
		"another description": {"1234", func(o *track.Options) {
			o.Describe = func(b *board.Board) { b.IMU.GyroScale.X = 0.01 }
		}, false},
		"after forget": {"1234", func(o *track.Options) { o.Room.Forget() }, false},
	} {
		r := startScene(t, first.scene.OnDay(2), in(room.Remembered()), c.change)
		for r.Identify(c.serial); len(r.estimates) < 3; {
			r.step()
		}
		if bias := r.Status().GyroBiasRadPerS; (bias.Sub(learnedBias).Norm() < learnedBias.Norm()/4) != c.want {
			t.Errorf("%s starts with a gyro bias of %v; %v was learned, and should apply: %v", name, bias, learnedBias, c.want)
		}
	}
}

func TestAnotherBoardOfTheSameNameIsLearnedAfresh(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		room := after(t, lasting(sim.Seated(seed), 15))
		r, _ := day(t, room, lasting(sim.Seated(seed).Companion(seed+50), 14))
		r.trust(score.Absolute, "worst_mm<=50 tracked>=0.99")
		r.checkSaid(map[string]int{"station": 0})
	})
}

func TestAStationReaimedOvernight(t *testing.T) {
	for name, c := range map[string]struct {
		fault  string
		atRest bool
		limits string
	}{
		"15 degrees lower":          {"retilted", false, "worst_mm<=100 tracked>=0.99"},
		"15 degrees lower, at rest": {"retilted", true, "worst_mm<=100 tracked>=0.99"},
		"upside down":               {"upside-down", false, "wrong_s<=0.2 tracked>=0.99"},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				room, scene := after(t, lasting(sim.Seated(seed), 15)), lasting(sim.Seated(seed).OnDay(2), 14)
				if c.atRest {
					scene.Motion.Rests = []sim.Span{sim.Always()}
				}
				r, _ := day(t, room, spoiled(t, scene, c.fault))
				r.trust(score.Absolute, c.limits)
				r.checkSaid(map[string]int{"re-aimed": 1, "IMU": 0})
				found := slices.IndexFunc(r.estimates, func(e nav.Estimate) bool { return e.State.HasPosition() })
				if slices.ContainsFunc(
					r.estimates[found:],
					func(e nav.Estimate) bool { return e.WorldFromBoard.Position == geom.Vec{} },
				) {
					t.Error("the position went back to zero")
				}
			})
		})
	}
}

func TestAPoseFoundWrongIsNotStoredUnderTheNewTilt(t *testing.T) {
	scene := spoiled(t, lasting(sim.Seated(1).OnDay(2), 6), "retilted")
	scene.Motion.Rests = []sim.Span{sim.Always()} // so that no other is verified
	if _, room := day(t, after(t, lasting(sim.Seated(1), 15)), scene); len(storedPoses(room)) > 0 {
		t.Errorf("the room keeps %v", storedPoses(room))
	}
}

func TestACalibrationIsCheckedAgainstGravity(t *testing.T) {
	scene := lasting(sim.Seated(1), 12)
	r := simulate(t, spoiled(t, scene, "retilted"), calibrated(scene, geom.Origin()))
	r.trust(score.Absolute, "worst_mm<=100 tracked>=0.99")
	r.checkSaid(map[string]int{"re-aimed": 1, "trackd calibrate": 1})

	scene.Stations[0].Info.Gravity[2] += 11 // 5 degrees, as real ones can be
	simulate(t, scene, calibrated(scene, geom.Origin())).checkSaid(map[string]int{"re-aimed": 0})
}

func TestAnOriginWithNoStationIsAnnounced(t *testing.T) {
	scene := lasting(sim.TwoStations(1), 20)
	scene.Motion.SwayRad.Y /= 4
	room := after(t, scene)
	for i := range scene.Stations {
		alone := lasting(scene.OnDay(2), 12)
		alone.Stations = slices.Clone(alone.Stations)
		alone.Stations[1-i].Hidden = []sim.Span{sim.Always()}
		want := 0
		if storedPoses(room)[scene.Stations[i].Info.ID].Position.Norm() > 1 {
			want = 1
		}
		r, _ := day(t, room.Remembered(), alone)
		r.checkSaid(map[string]int{"origin is the old place": want, "trackd forget": want})
	}
}

func TestAfterAChangeOvernightTheOriginIsAnnouncedAndStays(t *testing.T) {
	for _, fault := range []string{"swapped", "second-alone"} {
		t.Run(fault, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene := lasting(sim.TwoStations(seed), 20)
				scene.Motion.SwayRad.Y /= 4
				r, room := day(t, after(t, scene), spoiled(t, scene.OnDay(2), fault))
				if r.noticed("origin") == 0 || r.noticed("trackd forget") == 0 {
					t.Errorf("notices = %q, want one on the origin that names trackd forget", r.notices)
				}
				before := storedPoses(room)
				r, room = day(t, room, spoiled(t, lasting(scene.OnDay(3), 12), fault))
				r.checkSaid(map[string]int{"moved": 0, "re-aimed": 0, "changed": 0})
				for _, s := range r.scene.Stations {
					old, stored := before[s.Info.ID]
					if offM := storedPoses(room)[s.Info.ID].Position.Sub(old.Position).Norm(); !stored || offM > 0.03 {
						t.Errorf("station %d (stored: %v) is %.3f m from where it was the day before", s.Info.ID, stored, offM)
					}
				}
			})
		})
	}
}

func TestABadDayDoesNotSpoilTheNext(t *testing.T) {
	for _, fault := range []string{"strobe", "dead-accel", "frozen-axis"} {
		t.Run(fault, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				_, room := day(t, track.NewRoom(nil), spoiled(t, lasting(sim.Seated(seed), 15), fault))
				r, _ := day(t, room, lasting(sim.Seated(seed).OnDay(2), 12))
				r.trust(score.Absolute, "worst_mm<=50 tracked>=0.99")
			})
		})
	}
}

// The first board lies still, so its accelerometer's bias passes for a tilt of the world.
func TestABoardThatLeavesDoesNotHoldTheWorld(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		first, room := lasting(sim.Seated(seed), 6), track.NewRoom(nil)
		second := lasting(first.Companion(seed+50), 20)
		first.Motion.Rests = []sim.Span{sim.Always()}
		day(t, room, first)
		r, _ := day(t, room, second)
		r.check(15, "tilt_deg<=0.4")
	})
}
