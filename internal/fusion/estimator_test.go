package fusion_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

func method(m fusion.Method) func(*fusion.Options) { return func(o *fusion.Options) { o.Method = m } }

func TestEachSampleIsPublishedAtOnceThoughLightIsLate(t *testing.T) {
	r, late := fusiontest.NewRig(t, fusiontest.Sway), 30*time.Millisecond
	r.EditSweep = func(s *sensor.Sweep) { r.Sweep(s.Station, s.Axis, s.At-late) }
	r.Run(2)
	if counts := r.Estimator.Status().Counts; r.Last.At != r.Now-fusiontest.SampleInterval || counts.LateSweeps > 4 {
		t.Errorf("the estimate is of %v at %v, with %d sweeps dropped", r.Last.At, r.Now, counts.LateSweeps)
	}
	r.WantTracking(15, 0.6)
	before := r.Estimator.Status().Counts.LateSweeps
	late = time.Second
	r.Run(0.08)
	if dropped := r.Estimator.Status().Counts.LateSweeps - before; dropped != 10 {
		t.Errorf("%d sweeps a second old were dropped, want all 10", dropped)
	}
}

func TestBadNumbersResetTheFilter(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Still)
	r.Run(1)
	r.Estimator.Poison()
	r.Run(1)
	if resets := r.Estimator.Status().Counts.Resets; resets != 1 {
		t.Errorf("%d resets, want 1", resets)
	}
	r.WantTracking(5, 0.6)
}

func TestTheLightGoesOnWhenTheIMUFallsSilent(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(8)
	for _, r.NoIMU = range []bool{true, false} {
		if mm, _ := r.Worst(r.Run(1)...); mm > 30 {
			t.Errorf("IMU silent: %v; the change took it %.0f mm out", r.NoIMU, mm)
		}
		r.WantTracking(15, 1.5)
	}
}

func TestAHandoverKeepsTheMapAndTheWorld(t *testing.T) {
	for name, startsWithIMU := range map[string]bool{"from the IMU and back": true, "from light alone and back": false} {
		t.Run(name, func(t *testing.T) {
			r := fusiontest.NewRig(t, fusiontest.Sway)
			r.NoIMU, r.Stations = !startsWithIMU, append(r.Stations, fusiontest.SideStation())
			r.Estimator.Station(1, fusiontest.Upright())
			r.Run(5)
			r.WantNotices(inspect.Notice{Event: inspect.StationPlaced, Station: 1})
			before := r.Estimator.Status()
			for range 2 {
				r.NoIMU = !r.NoIMU
				r.WantPromiseKept(r.Run(1.5))
				r.WantTracking(15, 1.5)
				now := r.Estimator.Status()
				mm, _ := fusiontest.Apart(now.Stations[1].WorldFromStation, before.Stations[1].WorldFromStation)
				if mm > 15 || now.Counts.Starts != before.Counts.Starts || !r.Last.Settled || r.Last.Jumps != 0 {
					t.Errorf("no IMU: %v; the second station moved %.1f mm, with %d new starts and %d jumps; settled: %v",
						r.NoIMU, mm, now.Counts.Starts-before.Counts.Starts, r.Last.Jumps, r.Last.Settled)
				}
			}
			r.WantNotices()
		})
	}
}

// Samples that are given times at a wrong rate make every turn seem too large by that much.
func TestAGyrosScaleIsDoubtedOnlyIfTheClockWasGuessed(t *testing.T) {
	for name, c := range map[string]struct {
		start       time.Duration
		least, most float64
	}{"a board's own clock": {fusiontest.Start, 0, 0.011}, "a guessed one": {0, 0.3, 1}} {
		r := fusiontest.NewRig(t, fusiontest.Still)
		r.Now = c.start
		r.Run(0.1)
		var learned prior.Board
		r.Estimator.Hypotheses()[0].Memorize(&learned)
		const gyroScale = 7
		if got := math.Sqrt(learned.Covariance[gyroScale*(learned.Size()+1)]); got < c.least || got > c.most {
			t.Errorf("%s: the gyro's scale is known to %.3f, want %g to %g", name, got, c.least, c.most)
		}
	}

	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Now, r.EditSample = 0, func(s *sensor.IMUSample) { s.GyroRadPerS = s.GyroRadPerS.Scale(1.5) }
	r.Run(4)
	r.WantTracking(30, 1.5)
	r.WantNotices()
}

func TestABlackoutIsPublishedThoughTheGyroIsDead(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.EditSample = func(s *sensor.IMUSample) { s.GyroRadPerS = geom.Vec{} }
	r.Run(2)
	r.WantTracking(30, 3)
	r.Dark = true
	r.Run(1)
	r.WantState(nav.Lost, nav.NoLight)
}

func TestTheStockAttitudeHoldsTheOrientationInTheDarkAndMayBeReset(t *testing.T) {
	const stepS, pullPerS = 0.004, 6
	r, levelFromWorld, lean := fusiontest.NewRig(t, fusiontest.Sway), geom.Exp(geom.Vec{Y: 2}), geom.Vec{}
	r.NoIMU, r.EditSweep = true, func(s *sensor.Sweep) { s.Row = true }
	run := func(seconds float64) {
		for range int(seconds / stepS) { // the firmware's filter leans towards the accelerometer
			now := r.Path.Motion(r.Now)
			lean = lean.Lerp(now.AccelMPerS2.Cross(geom.Up).Scale(1/board.GravityMPerS2), pullPerS*stepS)
			r.Estimator.Attitude(sensor.Attitude{At: r.Now, LevelFromIMU: levelFromWorld.Mul(now.Pose.Rotation.Turn(lean))})
			r.Run(stepS)
		}
	}
	run(2)
	r.WantTracking(40, 2)
	levelFromWorld = geom.Identity()
	run(1)
	r.WantTracking(40, 2)
	r.Dark = true
	run(1)
	r.WantState(nav.OrientationOnly, nav.NoLight)
	if _, deg := r.Worst(r.Last); deg > 3 {
		t.Errorf("after a second of dark it is %.1f degrees out", deg)
	}
}

// A gate alone would widen until it took the reflection, 24 mm away.
func TestAReflectionThatOutlivesTheDirectLightIsNotFollowed(t *testing.T) {
	r, covered := fusiontest.NewRig(t, fusiontest.Sway), false
	r.Run(3)
	r.EditSweep = func(s *sensor.Sweep) {
		var hits []sensor.Hit
		for _, h := range s.Hits {
			if !covered {
				hits = append(hits, h)
			}
			hits = append(hits, sensor.Hit{At: h.At + 50*time.Microsecond, Diode: h.Diode, AngleRad: h.AngleRad + 0.02})
		}
		s.Hits = hits
	}
	r.Run(1)
	before := r.Estimator.Status().Counts.HitsUsed
	covered = true
	r.Run(2)
	if used := r.Estimator.Status().Counts.HitsUsed - before; used > 0 || r.Last.State == nav.Tracking {
		t.Errorf("%d reflected hits were used, and the state is %v", used, r.Last.State)
	}
}

func TestNothingIsLearnedFromALongRest(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Path(fusiontest.Sway).Paused(6, 30))
	// diodesAfter returns the summed variance of the diodes' places.
	diodesAfter := func(seconds float64) (m2 float64) {
		r.Run(seconds)
		learned := r.Estimator.Learned()
		if learned == nil {
			t.Fatalf("nothing is learned by %v", r.Elapsed())
		}
		for k := range 3 * len(learned.Diodes) {
			i := learned.Size() - 4*len(learned.Diodes) + k + k/3 // past each delay
			m2 += learned.Covariance[i*(learned.Size()+1)]
		}
		return m2
	}
	before, rested, moved := diodesAfter(9), diodesAfter(21), diodesAfter(2)
	if byRest, byMotion := 1-rested/before, 1-moved/rested; !(byRest < byMotion/4) {
		t.Errorf("21 s of rest took %.4f of the diodes' variance, and 2 s of motion %.4f", byRest, byMotion)
	}
}

func TestWhatOneRunLearnedServesTheNext(t *testing.T) {
	bias := geom.Vec{X: 0.4, Z: -0.5}
	biased := func(s *sensor.IMUSample) { s.AccelMPerS2 = s.AccelMPerS2.Add(bias) }
	first := fusiontest.NewRig(t, fusiontest.Sway)
	first.EditSample = biased
	first.Run(2)
	if first.Estimator.Learned() != nil {
		t.Error("something counts as learned after 2 s")
	}
	first.Run(7)
	learned := first.Estimator.Learned()
	cut := learned.Clone()
	cut.Covariance = cut.Covariance[:10]
	for memory, serves := range map[*prior.Board]bool{learned: true, &cut: false, nil: false} {
		next := fusiontest.NewRig(t, fusiontest.Still) // at rest, a bias cannot be told from the station's tilt
		next.EditSample = biased
		next.Estimator.Station(0, prior.Station{HasOptics: true})
		next.Estimator.Remember(memory)
		next.Run(1)
		if mm, _ := next.Worst(next.Last); next.Last.State == nav.Tracking != serves || mm < 15 != serves {
			t.Errorf("%v, %.0f mm out; want the memory to serve: %v", next.Last.State, mm, serves)
		}
	}
}

func TestNothingIsAllocatedOnceRunning(t *testing.T) {
	if testing.Short() {
		t.Skip("too long for -short")
	}
	const roundS = 4 // each has a start, a blackout, a bump and a rest
	round := fusiontest.Path(fusiontest.Sway).Paused(3, roundS)
	for _, m := range fusion.Methods() {
		for _, noIMU := range []bool{false, true} {
			r := fusiontest.NewRig(t, fusiontest.Sway, method(m))
			r.NoIMU, r.Stations, r.Notices = noIMU, append(r.Stations, fusiontest.SideStation()), make([]inspect.Notice, 0, 100)
			if m == fusion.MethodSweep && !noIMU {
				r.Run(2 * roundS) // by when it has made room to memorize the board
			}
			r.Path = func(s float64) geom.Pose { return round(s - r.Elapsed().Truncate(roundS*time.Second).Seconds()) }
			// The mean of two rounds is rounded down, which forgives the runtime one allocation of its own.
			if got := testing.AllocsPerRun(2, func() {
				r.Estimator.Restart()
				r.Run(1)
				r.Dark = true
				r.Run(0.5)
				r.Dark, r.Stations[1].Position.Y = false, r.Stations[1].Position.Y+0.05
				r.Run(roundS - 1.5)
			}); got > 0 {
				t.Errorf("%s, no IMU: %v; %g allocations a round", m, noIMU, got)
			}
		}
	}
}

// No order of any measurements may panic, give a NaN, or keep it from tracking afterwards.
func TestGarbageLeavesNoMark(t *testing.T) {
	for i, m := range fusion.Methods() {
		for kind, beside := range []string{"samples", "attitudes", "nothing"} {
			t.Run(fmt.Sprint(m, ", beside ", beside), func(t *testing.T) {
				r, rng := fusiontest.NewRig(t, fusiontest.Still, method(m)), rand.New(rand.NewPCG(uint64(i), uint64(kind)))
				r.Stations = append(r.Stations, geom.Origin())
				for range 400 {
					r.Now += time.Duration(rng.IntN(12)) * time.Millisecond
					feedGarbage(r, rng, beside)
					r.Estimator.Status()
				}
				for i := range lighthouse.MaxStations {
					r.Estimator.Station(i, prior.Station{ID: 8, HasID: true})
					r.Estimator.Station(i, prior.Station{ID: 9, HasID: true, HasOptics: true, Up: geom.Up})
				}
				r.Now, r.Stations, r.HitRad = r.Now.Truncate(time.Second)+3*time.Second, r.Stations[:1], 0
				r.Run(1.5)
				r.WantTracking(5, 0.6)
			})
		}
	}
}

func feedGarbage(r *fusiontest.Rig, rng *rand.Rand, beside string) {
	vec := func(size float64) geom.Vec { return r.Noise(size * math.Pow(10, -3*rng.Float64())) }
	switch kind := rng.IntN(200); {
	case kind == 0:
		r.Estimator.Restart()
	case kind <= 3:
		told := prior.Station{ID: rng.Uint32N(2), HasID: true, HasOptics: true, Up: vec(1).Unit(), Placed: rng.IntN(2) == 0}
		told.Optics.Rotors[0].PhaseRad = vec(1).X
		told.Placement.WorldFromStation = geom.Pose{Rotation: geom.Exp(vec(3)), Position: vec(9)}
		told.Placement.Fixed = rng.IntN(2) == 0
		r.Estimator.Station(rng.IntN(2), told)
	case kind < 60 && beside == "samples":
		at := r.Now - time.Duration(rng.IntN(3))*time.Millisecond
		r.Estimator.IMU(sensor.IMUSample{At: at, GyroRadPerS: vec(40), AccelMPerS2: vec(200)})
	case kind < 60 && beside == "attitudes":
		r.Estimator.Attitude(sensor.Attitude{At: r.Now, LevelFromIMU: geom.Exp(vec(3))})
	default:
		s := r.Sweep(rng.IntN(5)/4, rng.IntN(2), r.Now)
		s.Hits = s.Hits[:min(4, rng.IntN(12))]
		for i := range s.Hits {
			s.Hits[i].AngleRad += vec(float64(kind / 190)).X
		}
		r.Estimator.Sweep(s)
	}
}

func TestOptionsSayWhatIsWrong(t *testing.T) {
	for _, c := range []struct {
		edit func(*fusion.Options)
		want string
	}{
		{method("ekf"), `unknown estimator "ekf": use one of [homography lm pose sweep]`},
		{
			func(o *fusion.Options) { o.Motion = "" },
			`unknown motion model "": use one of [mixed zero-velocity constant-velocity constant-acceleration]`,
		},
		{
			func(o *fusion.Options) { o.Solver.MinIterations = 30 },
			"iterations from 30 to 25: use 1 <= minimum <= maximum <= 1000",
		},
		{func(o *fusion.Options) { o.Solver.Lambda = math.NaN() }, "lambda NaN: use a value above 0 and at most 1e6"},
	} {
		o := fusion.DefaultOptions()
		c.edit(&o)
		if err := o.Validate(); err == nil || err.Error() != c.want {
			t.Errorf("error = %v, want %s", err, c.want)
		}
	}
}

func TestARestingBoardHasNoVelocityAfterItsOpticsArrive(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Still)
	r.Estimator.Station(0, prior.Station{})
	r.Run(3)
	r.Estimator.Station(0, fusiontest.Upright())
	r.Run(5)
	if r.Last.State != nav.Tracking || r.Last.VelocityMPerS != (geom.Vec{}) {
		t.Errorf("it is %v at %v m/s, want tracking at none", r.Last.State, r.Last.VelocityMPerS)
	}
}
