package score_test

import (
	"bytes"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// spoil returns the truth as a poor tracker would give it: in another world,
// at other times, with noise, a gap and a flip.
func spoil(scene sim.Scene) []score.Sample {
	r := rand.New(rand.NewPCG(1, 2))
	noise := func(sigma float64) geom.Vec {
		return geom.Vec{X: r.NormFloat64(), Y: r.NormFloat64(), Z: r.NormFloat64()}.Scale(sigma)
	}
	world := geom.Pose{Rotation: geom.Exp(geom.Vec{X: 0.02, Y: 2}), Position: geom.Vec{X: 3, Z: -1}}
	run := sim.New(scene)
	var path []score.Sample
	for t := 300 * time.Millisecond; t < scene.Duration; t += 7013 * time.Microsecond {
		pose := world.Mul(run.Truth(scene.Start()+t).WorldFromBoard).Nudge(noise(1e-3), noise(2e-3))
		if sim.Seconds(12, 12.1).Contains(t) {
			pose = pose.Nudge(geom.Vec{}, geom.Vec{X: 0.5})
		}
		if !sim.Seconds(25, 26).Contains(t) {
			path = append(path, score.Sample{At: scene.Start() + t, Pose: pose})
		}
	}
	return path
}

func save(t *testing.T, path []score.Sample) string {
	t.Helper()
	var text bytes.Buffer
	if err := score.WriteTUM(&text, slices.Values(path)); err != nil {
		t.Fatal(err)
	}
	name := filepath.Join(t.TempDir(), "path.tum")
	if err := os.WriteFile(name, text.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return name
}

func measure(t *testing.T, files []string, skip time.Duration) score.Figures {
	t.Helper()
	var paths [][]score.Sample
	for _, name := range files {
		path, err := score.LoadTUM(name)
		if err != nil {
			t.Fatal(err)
		}
		paths = append(paths, path)
	}
	figures, err := score.Alone(paths[0], skip)
	if len(paths) == 2 {
		figures, err = score.Against(paths[0], paths[1], skip)
	}
	if err != nil {
		t.Fatal(err)
	}
	return figures
}

func TestFiguresAgreeWithTheReferenceScorer(t *testing.T) {
	scene := sim.Seated(1)
	estimate, truth := save(t, spoil(scene)), save(t, scene.Trajectory())
	for name, files := range map[string][]string{
		"full truth": {estimate, truth},
		"no truth":   {estimate},
		"position only": {testkit.Shared(t, "data/crazyflie/handheld.onboard.tum"),
			testkit.Shared(t, "data/crazyflie/handheld.truth.tum")},
		"real and at rest": {testkit.Shared(t, "data/vive/tracker.survive.tum")},
	} {
		t.Run(name, func(t *testing.T) {
			agree(
				t,
				measure(t, files, 3*time.Second),
				1e-3,
				"score.py",
				append([]string{"--skip", "3"}, files...)...) // It prints four digits.
		})
	}
}

// agree checks figures against those that a reference scorer prints.
func agree(t *testing.T, got score.Figures, tolerance float64, script string, args ...string) {
	t.Helper()
	const python = "/usr/bin/python3"
	out, err := exec.CommandContext(t.Context(), python, append([]string{testkit.Shared(t, "tools/"+script)}, args...)...).
		Output()
	if err != nil && exec.CommandContext(t.Context(), python, "-c", "import numpy, scipy").Run() != nil {
		testkit.Missing(t, "python3-numpy and python3-scipy")
	} else if err != nil {
		t.Fatal(err)
	}
	words := strings.Fields(string(out))
	if len(got) != len(words) {
		t.Errorf("got %v, want %s", got, out)
	}
	for _, word := range words {
		figure, text, _ := strings.Cut(word, "=")
		want, err := strconv.ParseFloat(text, 64)
		if err != nil || !(math.Abs(got[figure]-want) <= tolerance*want) {
			t.Errorf("%s = %.5g, want %s", figure, got[figure], text)
		}
	}
}

func TestKnownErrorsAreMeasured(t *testing.T) {
	scene := sim.Seated(2)
	path := spoil(scene)
	figures, err := score.Against(path, scene.Trajectory(), 15*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	// Noise of 1 mm and 2 mrad an axis is √3 times that in all; 1 s of 25 is missing.
	if err := figures.Check("rms_mm>=1.68 rms_mm<=1.78 jitter_mm>=1.6 jitter_mm<=1.8 rms_deg>=0.19 rms_deg<=0.205",
		"coverage>=0.959 coverage<=0.963 tilt_deg>=0.9 tilt_deg<=1"); err != nil {
		t.Error(err)
	}
	if figures, err = score.Alone(path, 0); err != nil || figures["jumps"] < 2 || figures["jumps"] > 3 {
		t.Errorf("got %v, %v; want the flip's two jumps, and perhaps the gap's", figures, err)
	}
}

func TestCheck(t *testing.T) {
	figures := score.Figures{"rms_mm": 1.5, "coverage": 0.9, "odd": math.NaN()}
	for name, c := range map[string]struct{ limits, want string }{
		"on the bound":  {"rms_mm<=1.5 coverage>=0.9", ""},
		"both missed":   {"rms_mm<=1 coverage>=0.99", "missed rms_mm<=1 coverage>=0.99:"},
		"not measured":  {"rms_deg<=1", "missed rms_deg<=1"},
		"NaN":           {"odd<=1", "missed odd<=1"},
		"no comparison": {"rms_mm=1", "write it like"},
		"no number":     {"rms_mm<=x", "not a number"},
	} {
		if err := figures.Check(c.limits); (err == nil) != (c.want == "") ||
			err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}

func TestUnusableTrajectoriesAreRefused(t *testing.T) {
	const truthText = "\ufeff# t x y z\r\n0 0 0 0 0 0 0 1\r\n0.01,1,0,0,0,0,0,1\n\n0.02\t2 0 0 0 0 0 1\n"
	truth, err := score.ReadTUM(strings.NewReader(truthText))
	if err != nil || len(truth) != 3 {
		t.Fatalf("read %d poses, %v; want 3", len(truth), err)
	}
	for name, c := range map[string]struct{ text, want string }{
		"empty":       {"", "fewer than 3"},
		"short line":  {"0 0 0\n", "line 1: 3 fields"},
		"NaN":         {"0 nan 0 0 0 0 0 1\n", `"nan" is not a usable number`},
		"no rotation": {"0 0 0 0 0 0 0 0\n", "quaternion is zero"},
		"backwards":   {truthText + "0 0 0 0 0 0 0 1\n", "backwards"},
		"other times": {"7 0 0 0 0 0 0 1\n8 0 0 0 0 0 0 1\n9 0 0 0 0 0 0 1\n", "no times in common"},
	} {
		path, err := score.ReadTUM(strings.NewReader(c.text))
		if err == nil {
			_, err = score.Against(path, truth, 0)
		}
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}
