package track_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/geom"
	"trackd/internal/score"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// filter returns a scene's stream with each line edited. An empty one is dropped.
func filter(scene sim.Scene, edit func(atS float64, line string) string) io.Reader {
	scene.Wire.Checksums = false
	var text strings.Builder
	for board := sim.New(scene); ; {
		line, ok := board.Next()
		if !ok {
			return strings.NewReader(text.String())
		}
		if edited := edit(line.Arrival.Seconds(), string(line.Text)); edited != "" && scene.Wire.Stamped {
			fmt.Fprintf(&text, "@%.6f %s\n", line.Arrival.Seconds(), edited)
		} else if edited != "" {
			text.WriteString(edited + "\n")
		}
	}
}

func TestTrackingComesBackAfterBadSamples(t *testing.T) {
	reading := func(values string) func(*rand.Rand, []string) []string {
		return func(_ *rand.Rand, f []string) []string {
			for i, v := range strings.Fields(values) {
				if v != "_" {
					f[2+i] = v
				}
			}
			return f
		}
	}
	for name, c := range map[string]struct {
		lengthS float64
		edit    func(rng *rand.Rand, fields []string) []string
	}{
		"all axes clip":           {0.5, reading("2000000 -2000000 2000000 156900 156900 -156900")},
		"all axes clip, briefly":  {0.02, reading("2000000 -2000000 2000000 156900 156900 -156900")},
		"one gyro axis clips":     {0.5, reading("2000000")},
		"the accelerometer clips": {0.5, reading("_ _ _ _ _ -156900")},
		"a false turn":            {0.1, reading("_ 900000")},
		"a false push":            {0.3, reading("_ _ _ 30000")},
		"zeros":                   {1, reading("0 0 0 0 0 0")},
		"noise": {1, func(rng *rand.Rand, f []string) []string {
			for i := 2; i < 8; i++ {
				f[i] = fmt.Sprint(rng.IntN(200000) - 100000)
			}
			return f
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			eachSeed(t, func(t *testing.T, seed uint64) {
				scene, rng := lasting(sim.Seated(seed), 20), rand.New(rand.NewPCG(seed, 0))
				r := start(t, filter(scene, func(atS float64, line string) string {
					if atS >= 10 && atS < 10+c.lengthS && strings.HasPrefix(line, "IM") {
						return strings.Join(c.edit(rng, strings.Fields(line)), " ")
					}
					return line
				}))
				r.scene, r.truth = scene, scene.Trajectory()
				r.finish().check(11.5+c.lengthS, "rms_mm<=10 max_deg<=3 coverage>=0.99")
				r.check(15, "rms_mm<=3 max_deg<=1.5 tilt_deg<=1.5 coverage>=0.99")
			})
		})
	}
}

// Both planar solutions fit a resting board nearly alike, and a false turn can
// put the filter on the wrong one with no hit refused.
func TestAWrongPlanarSolutionIsMended(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		scene := lasting(sim.Seated(seed), 14)
		scene.Motion.Rests, scene.Motion.HomeRad = []sim.Span{sim.Since(8)}, geom.Vec{X: -0.22, Y: 20 * geom.Degree}
		scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(10, 10.3)}}
		r := start(t, filter(scene, func(atS float64, line string) string {
			if f := strings.Fields(line); atS >= 10.05 && atS < 10.25 && f[0] == "IM" {
				f[3] = "-180000"
				return strings.Join(f, " ")
			}
			return line
		}))
		r.scene = scene
		r.finish()
		before := r.between(9.9, 10)[0].WorldFromBoard.Rotation
		wrong, after := r.between(10.29, 10.3)[0].WorldFromBoard.Rotation, r.between(12, 14)[0].WorldFromBoard.Rotation
		if a, b := wrong.AngleTo(before)/geom.Degree, after.AngleTo(before)/geom.Degree; a < 30 || b > 2 {
			t.Errorf("the fault turned it by %.1f degrees and %.1f remain, want over 30 and under 2", a, b)
		}
	})
}

func TestTheStockAttitudeIsReset(t *testing.T) {
	scene := lasting(sim.StockSketch(1), 25)
	turn := geom.Exp(geom.Vec{Y: 1})
	r := start(t, filter(scene, func(atS float64, line string) string {
		var q geom.Quat
		if _, err := fmt.Sscanf(line, "QC %f %f %f %f", &q.W, &q.X, &q.Y, &q.Z); err != nil || atS < 12 {
			return line
		}
		q = turn.Mul(q)
		return fmt.Sprintf("QC %.3f %.3f %.3f %.3f", q.W, q.X, q.Y, q.Z)
	}))
	r.truth = scene.Trajectory()
	r.finish().check(8, stockLimits+" max_deg<=15")
}

func TestStockFallsBackToItsAttitude(t *testing.T) {
	scene := lasting(sim.StockSketch(1), 17)
	scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(10, 13), Diodes: []int{0}}}
	r := simulate(t, scene)
	r.checkState(10.5, 13, fusion.OrientationOnly)
	r.checkState(13.1, 17, fusion.Tracking)
	truth := sim.New(scene)
	for _, e := range r.between(10, 13) {
		if off := e.WorldFromBoard.Rotation.AngleTo(truth.Truth(e.At).WorldFromBoard.Rotation) / geom.Degree; off > 15 {
			t.Fatalf("at %v the orientation is %.0f degrees off", e.At, off)
		}
	}
	r.check(13.5, "rms_mm<=10 rms_deg<=3")
}

// TestSoak runs the demo's scene for ten minutes, or as long as TRACKD_SOAK says.
func TestSoak(t *testing.T) {
	const windows = 8
	length, err := time.ParseDuration(os.Getenv("TRACKD_SOAK"))
	if err != nil {
		length = 10 * time.Minute
	}
	for name, scene := range map[string]sim.Scene{
		"moving":  sim.Demo(1),
		"resting": edited(sim.Seated, func(s *sim.Scene) { s.Motion.Rests = []sim.Span{sim.Since(18)} })(1),
	} {
		scene.Duration = length
		truth := sim.New(scene)
		var got, want []score.Sample
		var at time.Duration
		count := 0
		r := start(t, sim.New(scene), func(o *track.Options) {
			o.OnEstimate = func(e *fusion.Estimate) {
				if at, count = e.At-scene.Start(), count+1; at > 20*time.Second && count%20 == 0 {
					if !e.State.HasPosition() {
						t.Fatalf("%s: the state at %v is %v", name, at, e.State)
					}
					got = append(got, score.Sample{At: e.At, Pose: e.WorldFromBoard})
					want = append(want, score.Sample{At: e.At, Pose: truth.Truth(e.At).WorldFromBoard})
				}
			}
		})
		var truthFromWorld geom.Pose
		var heap [windows]uint64
		for window := range windows {
			for more := true; more && at < length*time.Duration(window+1)/windows; {
				more = r.step()
			}
			c, err := score.Compare(got, want, 0)
			if err != nil {
				t.Fatal(err)
			}
			got, want = nil, nil
			// Each window is aligned on its own, so the world's drift is measured apart.
			last := c.Estimate[len(c.Estimate)-1].Pose.Position
			if window == 0 {
				truthFromWorld = c.Truth[0].Pose.Mul(c.Estimate[0].Pose.Inverse())
			}
			driftMM := 1e3 * truthFromWorld.Apply(last).Sub(c.Truth[len(c.Truth)-1].Pose.Position).Norm()
			rmsMM, rmsDeg := c.Figures["rms_mm"], c.Figures["rms_deg"]
			heap[window] = liveHeap()
			t.Logf("%s to %v: %.2f mm, %.3f degrees, drift %.2f mm, deviation %.2f mm, heap %d kB", name, at.Round(time.Second),
				rmsMM, rmsDeg, driftMM, 1e3*r.Status().Estimate.PositionSigmaM.Norm(), heap[window]/1000)
			if rmsMM > 1.5 || rmsDeg > 0.2 || driftMM > 10 || heap[window] > heap[0]+200_000 {
				t.Error("want at most 1.5 mm and 0.2 degrees, a drift of 10 mm, and a flat heap")
			}
		}
		if counts := r.Status().Counts; counts.Resets > 0 || counts.StationMoves > 0 {
			t.Errorf("%s: counts = %+v, want no reset and no station moved", name, counts)
		}
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

func BenchmarkSeated(b *testing.B) {
	text, err := io.ReadAll(sim.New(sim.Seated(1)))
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		start(b, strings.NewReader(string(text)), func(o *track.Options) { o.OnEstimate = nil }).finish()
	}
}
