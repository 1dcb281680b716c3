package track_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/stat"

	"trackd/internal/fusion"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/track"
)

func edited(base func(uint64) sim.Scene, edit func(s *sim.Scene)) func(uint64) sim.Scene {
	return func(seed uint64) sim.Scene {
		scene := base(seed)
		edit(&scene)
		return scene
	}
}

func TestScenes(t *testing.T) {
	seated := func(edit func(s *sim.Scene)) func(uint64) sim.Scene {
		return edited(shortened(ideal(sim.Seated), 22), edit)
	}
	stock := shortened(ideal(sim.StockSketch), 22)
	hard := map[string]uint64{"the biases of real units": 2, "IMU gaps": 2, "no IMU": 2} // seeds
	for _, c := range []struct {
		name   string
		scene  func(seed uint64) sim.Scene
		skipS  float64
		limits string
	}{
		{"few diodes", shortened(ideal(sim.FewDiodes), 22), 8, fewDiodesLimits},
		{"a ghost from the start", seated(func(s *sim.Scene) {
			s.Light.Ghosts = []sim.Ghost{{Span: sim.Always(), Diode: 1, OffsetTicks: -2500}}
		}), 8, fewDiodesLimits},
		// The ghosts are 26 mm away. Coasting for their last 2 s may stray as far, but less on the whole.
		{"a mirror image of the whole board", seated(func(s *sim.Scene) {
			for d := range 4 {
				ghost := sim.Ghost{Span: sim.Seconds(10, 15), Diode: d, OffsetTicks: 2500, Alone: sim.Seconds(13, 15)}
				s.Light.Ghosts = append(s.Light.Ghosts, ghost)
			}
		}), 8, "rms_mm<=6"},
		{"two diodes from the start", seated(func(s *sim.Scene) {
			s.Light.Covers = []sim.Cover{{Span: sim.Always(), Diodes: []int{0, 2}}}
		}), 15, "rms_mm<=5 rms_deg<=0.6 coverage>=0.99"},
		{"one diode for 5 s", seated(func(s *sim.Scene) {
			s.Light.Covers = []sim.Cover{{Span: sim.Seconds(12, 17), Diodes: []int{0, 1, 2}}}
		}), 8, "rms_mm<=15 max_deg<=0.6 coverage>=0.999"},
		{"one diode throughout a rest", seated(func(s *sim.Scene) {
			s.Motion.Rests, s.Duration = []sim.Span{sim.Since(18)}, seconds(40)
			s.Light.Covers = []sim.Cover{{Span: sim.Since(20), Diodes: []int{0, 1, 2}}}
		}), 8, "max_mm<=15 coverage>=0.999"},
		{"fast motion", seated(func(s *sim.Scene) { s.Motion.Pace = 4 }), 8, "rms_mm<=1.5 rms_deg<=0.2 coverage>=0.999"},
		{"the biases of real units", seated(func(s *sim.Scene) {
			s.IMU.Accel.Bias = geom.Vec{X: 0.4, Y: 0.6, Z: -1.5}
			s.IMU.Gyro.Bias = geom.Vec{X: 3.4, Y: -4, Z: 2}.Scale(geom.Degree)
			s.Duration, s.IMU.BoardFromIMU.Position = seconds(40), geom.Vec{X: 0.03, Y: -0.02}
		}), 13, seatedLimits}, // so large a bias can take 10 s to tell from the world's tilt
		{"an IMU at 100 Hz", seated(func(s *sim.Scene) {
			s.IMU.RateHz = 100
		}), 8, "rms_mm<=2.5 rms_deg<=0.3 coverage>=0.999"},
		{"lines 20 ms out of order", seated(func(s *sim.Scene) {
			s.Wire.Disorder = 20 * time.Millisecond
		}), 8, "rms_mm<=1.5 rms_deg<=0.2 coverage>=0.999"},
		{"IMU gaps", seated(func(s *sim.Scene) {
			s.Duration, s.IMU.Gaps = seconds(40), []sim.Span{sim.Seconds(10, 10.11), sim.Seconds(14, 14.5), sim.Seconds(25, 28)}
		}), 8, "rms_mm<=4 max_mm<=30 coverage>=0.995"},
		{"three diodes in all", seated(func(s *sim.Scene) { s.Diodes = sim.Disc(3) }), 8, fewDiodesLimits},
		{"a flat board of 12", seated(func(s *sim.Scene) {
			s.Diodes = sim.Disc(12)
		}), 8, "rms_mm<=2 rms_deg<=0.3 jitter_mm<=0.25 coverage>=0.999"},
		{"a dome of 32", seated(func(s *sim.Scene) { s.Diodes = sim.Dome(32) }), 8, seatedLimits},
		{"no IMU", edited(ideal(sim.Seated), func(s *sim.Scene) {
			s.IMU.RateHz = 0
		}), 8, "rms_mm<=4 rms_deg<=3 jitter_mm<=0.25 coverage>=0.999"},
		{"stock, skipping sweeps", edited(stock, func(s *sim.Scene) {
			s.Stock.LoopPeriod = 11 * time.Millisecond
		}), 8, stockLimits},
		{"stock, with ticks", edited(stock, func(s *sim.Scene) {
			s.Stock.Ticks = true
		}), 8, "rms_mm<=7 rms_deg<=1.5 coverage>=0.99"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			onSeeds(t, max(1, hard[c.name]), func(t *testing.T, seed uint64) {
				r := simulate(t, c.scene(seed))
				r.check(c.skipS, c.limits)
				r.wantHealthy()
			})
		})
	}
}

func TestAStationOnItsSide(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := lasting(sim.Seated(seed).Ideal(), 14)
		st := &scene.Stations[0]
		st.WorldFromStation.Rotation = st.WorldFromStation.Rotation.Mul(geom.Exp(geom.Vec{Z: math.Pi / 2}))
		st.Info.Gravity = sim.Gravity(st.WorldFromStation.Rotation)
		simulate(t, scene).check(8, "rms_mm<=1.5 rms_deg<=0.2 tilt_deg<=1 coverage>=0.999")
	})
}

// No alignment here: the origin is the station, and -z its heading.
func TestTheWorldIsTheStations(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		r := simulate(t, lasting(sim.Seated(seed).Ideal(), 12))
		truth := sim.New(r.scene)
		for _, e := range r.between(8, 12) {
			want := truth.Truth(e.At)
			if e.WorldFromBoard.Position.Sub(want.WorldFromBoard.Position).Norm() > 0.015 ||
				e.WorldFromBoard.Rotation.AngleTo(want.WorldFromBoard.Rotation) > 0.8*geom.Degree ||
				e.VelocityMPerS.Sub(want.VelocityMPerS).Norm() > 0.02 || e.AngularRadPerS.Sub(want.AngularRadPerS).Norm() > 0.06 {
				t.Fatalf("estimate = %+v\nwant %+v", e, want)
			}
		}
	})
}

// checkSteps limits the most that one pose moves beyond the true motion since the one before.
func (r *run) checkSteps(fromS, toS float64, limits string) {
	r.tb.Helper()
	var mm, deg float64
	truth, some := sim.New(r.scene), r.between(fromS, toS)
	for i, e := range some[1:] {
		a, b := truth.Truth(some[i].At).WorldFromBoard, truth.Truth(e.At).WorldFromBoard
		step := some[i].WorldFromBoard.Inverse().Mul(e.WorldFromBoard)
		want := a.Inverse().Mul(b)
		mm, deg = max(
			mm,
			1e3*step.Position.Sub(want.Position).Norm(),
		), max(
			deg,
			step.Rotation.AngleTo(want.Rotation)/geom.Degree,
		)
	}
	hold(r.tb, score.Figures{"step_mm": mm, "step_deg": deg}, fromS, limits)
}

func TestThePoseNeverJumps(t *testing.T) {
	for name, c := range map[string]struct {
		scene  func(uint64) sim.Scene
		skipS  float64
		limits string
	}{
		"info block and blackouts": {ideal(sim.Occluded), 8, occludedLimits},
		"a second station":         {ideal(sim.TwoStations), 15, twoStationsLimits},
	} {
		t.Run(name, func(t *testing.T) {
			eachSeed(t, func(t *testing.T, seed uint64) {
				r := simulate(t, c.scene(seed))
				r.checkSteps(2.9, 40, "step_mm<=1 step_deg<=0.15")
				r.check(c.skipS, c.limits)
				r.wantHealthy()
			})
		})
	}
}

func TestALongBlackout(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := sim.Seated(seed).Ideal()
		scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(23, 33)}}
		r := simulate(t, scene)
		r.checkState(1, 23, nav.Tracking)
		r.checkState(23.1, 24, nav.Coasting)
		r.checkState(27.2, 33, nav.OrientationOnly)
		r.checkState(33.1, 40, nav.Tracking)
		r.check(33.3, "max_mm<=8 max_deg<=0.5")

		truth, last := sim.New(scene), r.between(22.9, 23)[0]
		worldFromTruth := last.WorldFromBoard.Mul(truth.Truth(last.At).WorldFromBoard.Inverse())
		for _, e := range r.between(23, 33) {
			want := worldFromTruth.Mul(truth.Truth(e.At).WorldFromBoard)
			if off := e.WorldFromBoard.Position.Sub(want.Position).Norm(); off > 4*e.PositionSigmaM.Norm() {
				t.Fatalf(
					"at %v the position is %.3f m off, and said to be within %.3f",
					e.At-scene.Start(),
					off,
					e.PositionSigmaM.Norm(),
				)
			}
			if off := e.WorldFromBoard.Rotation.AngleTo(want.Rotation) / geom.Degree; off > 1.5 {
				t.Fatalf("at %v the orientation is %.1f degrees off", e.At-scene.Start(), off)
			}
		}
		r.checkSteps(33, 34, "step_mm<=25 step_deg<=0.1")
	})
}

// The deviations are honest if the errors, measured in them, average about 1
// or less and are seldom large. They may be cautious, but not uselessly so.
func TestUncertaintyIsHonest(t *testing.T) {
	skipShort(t)
	for name, scene := range map[string]func(uint64) sim.Scene{
		"occluded": ideal(sim.Occluded), "few diodes": ideal(sim.FewDiodes), "stock": ideal(sim.StockSketch),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var position, rotation []float64
			for seed := range seedCount(4) {
				built := lasting(scene(100+seed), 17)
				described, _ := board.Profile(board.VRduino)
				built.Diodes.ErrorM = described.Noise.DiodeM
				r := simulate(t, built)
				// The deviations are relative to the station, so that is what is aligned.
				truth, worldFromTruth := sim.New(r.scene), r.alignment()
				for i, e := range r.between(8, 17) {
					if i%50 != 0 {
						continue
					}
					want := worldFromTruth.Mul(truth.Truth(e.At).WorldFromBoard)
					position = append(
						position,
						math.Pow(e.WorldFromBoard.Position.Sub(want.Position).Norm()/e.PositionSigmaM.Norm(), 2),
					)
					rotation = append(
						rotation,
						math.Pow(e.WorldFromBoard.Rotation.AngleTo(want.Rotation)/e.OrientationSigmaRad.Norm(), 2),
					)
				}
			}
			for what, ratios := range map[string][]float64{"position": position, "orientation": rotation} {
				slices.Sort(ratios)
				rms, p99 := math.Sqrt(stat.Mean(ratios, nil)), math.Sqrt(ratios[len(ratios)*99/100])
				t.Logf("%s: the error is %.2f deviations RMS, and under %.2f for 99 %%", what, rms, p99)
				if rms < 0.3 || rms > 1.4 || p99 > 3.5 {
					t.Errorf("%s: want 0.3 to 1.4, and 3.5", what)
				}
			}
		})
	}
}

// alignment returns the transform that takes the first true station to where
// the tracker has it. Where its phase is never known, the station seems turned
// by that, and the path itself is aligned instead.
func (r *run) alignment() geom.Pose {
	if r.scene.Wire.Format == sim.StockLines {
		c, err := score.Compare(r.path(), r.truth, seconds(8))
		if err != nil {
			r.tb.Fatal(err)
		}
		return c.TruthFromEstimate.Inverse()
	}
	return r.Status().Stations[0].WorldFromStation.Mul(r.scene.Stations[0].WorldFromStation.Inverse())
}

func TestPredictionBeatsThePresentPose(t *testing.T) {
	const ahead = 20 * time.Millisecond
	r := simulate(t, lasting(sim.Seated(1).Ideal(), 16))
	some := r.between(9, 16)
	var stale, predicted float64
	for i, e := range some[:len(some)-20] {
		then := some[i+20].WorldFromBoard
		miss := func(p geom.Pose) float64 {
			return p.Position.Sub(then.Position).Norm() + p.Rotation.AngleTo(then.Rotation)
		}
		stale, predicted = stale+miss(e.WorldFromBoard), predicted+miss(e.Predict(ahead).WorldFromBoard)
	}
	if predicted > stale/10 {
		t.Errorf("prediction leaves %.0f %% of the error of being 20 ms late, want under 10", 100*predicted/stale)
	}
}

func TestEachMotionModelAlone(t *testing.T) {
	skipShort(t)
	scene := lasting(sim.Seated(1).Ideal(), 22)
	scene.IMU.RateHz = 0
	figures := map[fusion.Motion]score.Figures{}
	for _, m := range fusion.Motions() {
		figures[m] = simulate(t, scene, func(o *track.Options) { o.Fusion.Motion = m }).figures(8)
		if err := figures[m].Check("rms_mm<=15 coverage>=0.999"); err != nil {
			t.Errorf("%s: %v", m, err)
		}
	}
	for _, m := range fusion.Motions()[1:] {
		if mixed, alone := figures[fusion.MotionMixed]["jitter_mm"], figures[m]["jitter_mm"]; mixed > alone/2 {
			t.Errorf("the mixture shakes by %.2f mm at rest, and %s alone by %.2f", mixed, m, alone)
		}
	}
}

func TestAReplayRepeatsExactly(t *testing.T) {
	scene := lasting(sim.FewDiodes(1).Ideal(), 8)
	if a, b := simulate(t, scene), simulate(t, scene); len(a.path()) == 0 || !slices.Equal(a.estimates, b.estimates) {
		t.Error("two runs of one stream differ")
	}
}

func TestTheUsersLayoutAddsDiodes(t *testing.T) {
	scene := lasting(sim.Seated(1).Ideal(), 12)
	scene.Diodes = sim.Disc(8)
	stream := filter(scene, func(_ float64, line string) string {
		if strings.HasPrefix(line, "DI") {
			return ""
		}
		return line
	})
	r := start(
		t,
		stream,
		func(o *track.Options) { o.Describe = func(b *board.Board) { b.DiodesM = scene.Diodes.NominalM } },
	)
	r.truth = scene.Trajectory()
	r.finish().check(8, "rms_mm<=1.5 coverage>=0.99")
	if used := r.Status().Counts.HitsUsed; used < 7*120*12 {
		t.Errorf("%d hits were used, want those of all eight diodes", used)
	}
}

// A board left on a desk from the start has never seen the motion that would
// teach it its errors, and must not find them in the noise.
func TestABoardThatNeverMovesStaysPut(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := lasting(sim.Seated(seed).Ideal(), 60)
		scene.Motion.Rests = []sim.Span{sim.Always()}
		simulate(t, scene).check(10, "max_mm<=1 jitter_mm<=0.05 jitter_deg<=0.005")
	})
}
