package track_test

import (
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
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
				scene, rng := lasting(sim.Seated(seed).Ideal(), 17), rand.New(rand.NewPCG(seed, 0))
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
	onSeeds(t, 2, func(t *testing.T, seed uint64) {
		scene := lasting(sim.Seated(seed).Ideal(), 14)
		scene.Motion.Rests, scene.Motion.HomeRad = []sim.Span{sim.Since(8)}, geom.Vec{X: -0.22, Y: 20 * geom.Degree}
		scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(10, 10.3)}}
		r := start(t, filter(scene, func(atS float64, line string) string {
			if f := strings.Fields(line); atS >= 10.05 && atS < 10.25 && f[0] == "IM" {
				rate, _ := strconv.Atoi(f[3]) // its noise stays, or the axis would be dropped as dead
				f[3] = strconv.Itoa(rate - 180000)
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
	scene := lasting(sim.StockSketch(1).Ideal(), 25)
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
	scene := lasting(sim.StockSketch(1).Ideal(), 17)
	scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(10, 13), Diodes: []int{0}}}
	r := simulate(t, scene)
	r.checkState(10.5, 13, nav.OrientationOnly)
	for _, e := range r.between(13.1, 13.7) { // at three decimals it takes a moment to rule out the mirror image
		if !e.State.HasPosition() {
			t.Fatalf("at %v the state is %v, want a position", e.At, e.State)
		}
	}
	r.checkState(13.7, 17, nav.Tracking)
	truth := sim.New(scene)
	for _, e := range r.between(10, 13) {
		if off := e.WorldFromBoard.Rotation.AngleTo(truth.Truth(e.At).WorldFromBoard.Rotation) / geom.Degree; off > 15 {
			t.Fatalf("at %v the orientation is %.0f degrees off", e.At, off)
		}
	}
	r.check(13.5, "rms_mm<=10 rms_deg<=3")
}

func BenchmarkSeated(b *testing.B) {
	text, err := io.ReadAll(sim.New(sim.Seated(1).Ideal()))
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		start(b, strings.NewReader(string(text)), func(o *track.Options) { o.OnEstimate = nil }).finish()
	}
}

func TestAStallInTheDarkKeepsTheOrientation(t *testing.T) {
	scene := lasting(sim.Seated(1).Ideal(), 25)
	scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(17, 23)}}
	r := start(t, filter(scene, func(atS float64, line string) string {
		if atS > 19 && atS < 20.5 {
			return ""
		}
		return line
	}))
	r.scene = scene
	r.finish().checkState(20.6, 23, nav.OrientationOnly)
	r.checkState(23.1, 25, nav.Tracking)
	before, after := r.between(18.9, 19)[0].WorldFromBoard.Rotation, r.between(21.5, 22)[0].WorldFromBoard.Rotation
	if off := before.AngleTo(after) / geom.Degree; off > 5 {
		t.Errorf("the resting board turned by %.1f degrees across the stall", off)
	}
}
