package adjust

import (
	"errors"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/track"
)

// both returns the causal and the smoothed estimates, having checked that they
// are for the same times and states, and that every number is finite.
func both(t *testing.T, play Source, options track.Options) (plain, smoothed []nav.Estimate) {
	t.Helper()
	plain = causal(t, play, options)
	smoothed, err := Smooth(play, options)
	must(t, err)
	if len(smoothed) != len(plain) {
		t.Fatalf("got %d estimates, want the causal %d", len(smoothed), len(plain))
	}
	for i, e := range smoothed {
		if e.At != plain[i].At || e.State != plain[i].State || !e.WorldFromBoard.Finite() ||
			!e.VelocityMPerS.Add(e.AngularRadPerS).Finite() {
			t.Fatalf("estimate %d is %+v, where the causal one is %+v", i, e, plain[i])
		}
	}
	return plain, smoothed
}

func checkBeats(t *testing.T, plain, smoothed []nav.Estimate, truth []score.Sample, limits string) {
	t.Helper()
	for _, skip := range []time.Duration{0, 8 * time.Second} {
		was, got := figures(t, plain, truth, skip), figures(t, smoothed, truth, skip)
		t.Logf("after %v\n  causal %v\n  smooth %v", skip, was, got)
		for _, name := range []string{"mean_mm", "rms_mm", "rms_deg"} {
			// Diodes 0.1 mm out of place leave both about this far off, and chance decides between them.
			// Motion capture's own noise does the same to a path that never moves.
			atFloor := name == "rms_deg" && got[name] < 0.03 || name != "rms_deg" && got[name] < 0.065
			if was[name] > 0 && !(got[name] < was[name]) && !atFloor {
				t.Errorf("after %v, %s is %.4g, and the causal one %.4g", skip, name, got[name], was[name])
			}
		}
		if err := got.Check(limits); err != nil {
			t.Errorf("after %v: %v", skip, err)
		}
	}
}

func TestSmoothBeatsCausalOnEveryRecordingWithTruth(t *testing.T) {
	for name, limits := range map[string]string{
		"simulated/seated": "rms_mm<=0.3", "simulated/occluded": "rms_mm<=0.3", "simulated/few-diodes": "rms_mm<=0.4",
		"simulated/two-stations": "rms_mm<=0.3", "simulated/stock": "rms_mm<=3",
		"rough/hand": "rms_mm<=0.6", "rough/room": "rms_mm<=3",
		"wand/run-b": "mean_mm<=2.3", "lighthouse2/still": "mean_mm<=0.5",
		"crazyflie/still": "mean_mm<=0.2", "crazyflie/handheld": "mean_mm<=9",
		"crazyflie/kalman-flight": "mean_mm<=8", "crazyflie/fast-flight": "mean_mm<=9",
	} {
		t.Run(name, func(t *testing.T) {
			slow(t)
			play, truth := reference(t, name)
			plain, smoothed := both(t, play, defaults())
			checkBeats(t, plain, smoothed, truth, limits)
		})
	}
}

func TestSmoothThroughFaults(t *testing.T) {
	for name, c := range map[string]struct {
		alter  func(*sim.Scene)
		limits string
	}{
		"a table":         {func(s *sim.Scene) { s.Wire.Format = sim.TickTable }, "rms_mm<=2"},
		"no IMU":          {func(s *sim.Scene) { s.IMU.RateHz = 0 }, "rms_mm<=1.5"},
		"a long blackout": {func(s *sim.Scene) { s.Light.Covers = []sim.Cover{{Span: sim.Seconds(9, 11.5)}} }, "max_mm<=4"},
		"IMU gaps": {func(s *sim.Scene) {
			s.IMU.Gaps = []sim.Span{sim.Seconds(9, 9.11), sim.Seconds(12, 13)}
		}, "max_mm<=2"},
		"a lasting ghost": {func(s *sim.Scene) {
			s.Light.Reflections = 0.05
			s.Light.Ghosts = []sim.Ghost{{Span: sim.Seconds(8, 13), Diode: 1, OffsetTicks: 2500, Alone: sim.Seconds(11, 13)}}
		}, "max_mm<=1.5"},
		"garbled and dropped lines": {func(s *sim.Scene) { s.Wire.Garbled, s.Wire.Dropped = 0.002, 0.002 }, "rms_mm<=1"},
		"a dome of 32 diodes": {func(s *sim.Scene) {
			s.Diodes, s.Duration = sim.Dome(32), 10*time.Second
		}, "rms_mm<=0.3"},
	} {
		t.Run(name, func(t *testing.T) {
			slow(t)
			scene := sim.Seated(2).Ideal()
			scene.Duration = 16 * time.Second
			c.alter(&scene)
			options := defaults()
			options.Fusion.Tuning.Filter.RippleRad = 1e-9 // These stations have none.
			plain, smoothed := both(t, playing(scene), options)
			checkBeats(t, plain, smoothed, scene.Trajectory(), c.limits)
		})
	}
}

func TestSmoothLeavesOutClippedSamples(t *testing.T) {
	scene, options := sim.Seated(3).Ideal(), defaults()
	scene.Duration, scene.Motion.Pace, scene.IMU.Gyro.Range = 12*time.Second, 2, 90*geom.Degree
	options.Describe = func(b *board.Board) { b.IMU.GyroRangeRadPerS = scene.IMU.Gyro.Range }
	clipped := 0
	for at, truth := scene.Start(), sim.New(scene); at < scene.Start()+scene.Duration; at += 10 * time.Millisecond {
		if math.Abs(truth.Truth(at).AngularRadPerS.Y) > 1.2*scene.IMU.Gyro.Range {
			clipped++
		}
	}
	if clipped < 30 {
		t.Fatalf("the gyro is clipped for only %d0 ms", clipped)
	}
	plain, smoothed := both(t, playing(scene), options)
	checkBeats(t, plain, smoothed, scene.Trajectory(), "rms_mm<=0.5 rms_deg<=0.2")
}

// The smoothed path must lie in the causal one's world, with no alignment.
func TestSmoothKeepsTheWorldAndGivesVelocities(t *testing.T) {
	scene := sim.Seated(4).Ideal()
	scene.Duration = 12 * time.Second
	smoothed, err := Smooth(playing(scene), defaults())
	must(t, err)
	truth := sim.New(scene)
	for _, e := range smoothed[400:] { // the first position comes after 0.3 s
		want := truth.Truth(e.At)
		if off := e.WorldFromBoard.Position.Sub(want.WorldFromBoard.Position).Norm(); off > 0.02 ||
			e.VelocityMPerS.Sub(want.VelocityMPerS).Norm() > 0.015 || e.AngularRadPerS.Sub(want.AngularRadPerS).Norm() > 0.03 {
			t.Fatalf("got %+v, want %+v", e, want)
		}
	}
}

// partOf returns the figures of the estimates from one second to another of a scene.
func partOf(t *testing.T, estimates []nav.Estimate, scene sim.Scene, fromS, toS float64) score.Figures {
	t.Helper()
	startS := scene.Start().Seconds()
	part := within(estimates, startS+fromS, startS+toS, func(e nav.Estimate) float64 { return e.At.Seconds() })
	return figures(t, part, scene.Trajectory(), 0)
}

func TestSmoothAcrossABump(t *testing.T) {
	scene := sim.TwoStations(1).Ideal()
	scene.Duration, scene.Motion.Rests, scene.Motion.SwayRad.Y = 24*time.Second, nil, 12*geom.Degree
	scene.Stations[1].Bumps = []sim.Bump{
		{At: 12 * time.Second, MoveM: geom.Vec{X: 0.03}, TurnRad: geom.Vec{Y: 2 * geom.Degree}},
	}
	_, smoothed := both(t, playing(scene), defaults())
	for _, span := range [][2]float64{{0, 12}, {14, 24}} {
		must(t, partOf(t, smoothed, scene, span[0], span[1]).Check("rms_mm<=0.6"))
	}
	must(t, figures(t, smoothed, scene.Trajectory(), 0).Check("max_mm<=10"))
}

func TestSmoothAcrossARestart(t *testing.T) {
	first := sim.Seated(5).Ideal()
	first.Duration = 8 * time.Second
	second := first.Companion(6).Ideal() // another place, clock and biases
	_, smoothed := both(t, opening(func() (*recording.Reader, error) {
		return recording.NewReader(io.MultiReader(sim.New(first), sim.New(second)), "two runs")
	}), defaults())
	must(t, partOf(t, smoothed, first, 0, 7.9).Check("max_mm<=3"))
	// Stream time runs on through a restart, so the second run is found from its end.
	alone := causal(t, playing(second), defaults())
	shift := alone[len(alone)-1].At - smoothed[len(smoothed)-1].At
	for i := range smoothed {
		smoothed[i].At += shift
	}
	must(t, partOf(t, smoothed, second, 0.2, 8).Check("max_mm<=3"))
}

func TestSmoothOnRealRecordingsWithoutTruth(t *testing.T) {
	for name, limits := range map[string]string{
		"vrduino/ticks.csv":           "jumps<=0 rough_mm<=0.6 rough_deg<=0.3",
		"vrduino/capture-spliced.txt": "jumps<=10 rough_mm<=6",
		"vive/tracker.trk.gz":         "jumps<=0 extent_mm<=1",
	} {
		t.Run(name, func(t *testing.T) {
			slow(t)
			path := testkit.Shared(t, "data/"+name)
			plain, smoothed := both(t, opening(func() (*recording.Reader, error) { return recording.Open(path) }), defaults())
			got, err := score.Alone(samples(smoothed), 0)
			must(t, err)
			was, _ := score.Alone(samples(plain), 0)
			t.Logf("\n  causal %v\n  smooth %v", was, got)
			must(t, got.Check(limits))
		})
	}
}

func TestSmoothOfNextToNothing(t *testing.T) {
	dark := sim.Seated(1).Ideal()
	dark.Duration, dark.Light.Covers = time.Second, []sim.Cover{{Span: sim.Always()}}
	if plain, smoothed := both(t, playing(dark), defaults()); !reflect.DeepEqual(plain, smoothed) {
		t.Error("with no light, the estimates were changed")
	}
	for _, format := range []sim.Format{sim.PulseLines, sim.StockLines, sim.TickTable} {
		for length := 20 * time.Millisecond; length < 400*time.Millisecond; length += length / 3 {
			brief := sim.StockSketch(1).Ideal()
			brief.Duration, brief.Wire.Format = length, format
			both(t, playing(brief), defaults())
		}
	}
}

func TestEndlessInputIsRefused(t *testing.T) {
	c := &collector{events: mostEvents - 10}
	reader, err := recording.NewReader(sim.New(sim.Demo(1).Ideal()), "endless")
	must(t, err)
	if _, err := c.observe(reader.Each, defaults()); !errors.Is(err, errTooLong) {
		t.Errorf("got %v, want %v", err, errTooLong)
	}
}

func BenchmarkSmooth(b *testing.B) {
	text, err := io.ReadAll(sim.New(sim.Seated(1).Ideal()))
	must(b, err)
	play := opening(func() (*recording.Reader, error) {
		return recording.NewReader(strings.NewReader(string(text)), "seated")
	})
	for b.Loop() {
		_, err := Smooth(play, defaults())
		must(b, err)
	}
}
