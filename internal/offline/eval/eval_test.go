package eval_test

import (
	"image/png"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/offline/eval"
	"trackd/internal/offline/eval/chart"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func compare(t *testing.T, stream io.Reader, options eval.Options) ([]*eval.Run, error) {
	t.Helper()
	reader, err := recording.NewReader(stream, "the stream")
	if err != nil {
		t.Fatal(err)
	}
	options.Track.Fusion = fusion.DefaultOptions()
	return eval.Compare(reader, options)
}

func evaluate(t *testing.T, scene sim.Scene, withTruth bool) []*eval.Run {
	t.Helper()
	scene.Duration = 14 * time.Second
	options := eval.Options{Skip: 8 * time.Second}
	if withTruth {
		options.Truth = scene.Trajectory()
	}
	runs, err := compare(t, sim.New(scene), options)
	if err != nil {
		t.Fatal(err)
	}
	return runs
}

func TestEachStepBuysAccuracyAndIsPlotted(t *testing.T) {
	runs := evaluate(t, sim.Seated(1), true)
	homography, lm, sweep := runs[0].Figures, runs[1].Figures, runs[3].Figures
	if !(homography["rms_mm"] > lm["rms_mm"] && lm["rms_mm"] > sweep["rms_mm"] && sweep["rms_mm"] > 0) {
		t.Errorf("the errors do not fall:\n%s", eval.Table(runs))
	}
	if table := eval.Table(runs); !strings.Contains(table, "tilt_deg") || strings.Contains(table, "reprojection") {
		t.Errorf("with truth and an IMU, want errors and no reprojection:\n%s", table)
	}
	paths, err := chart.Write(filepath.Join(t.TempDir(), "new"), runs)
	if err != nil || len(paths) != 4 {
		t.Fatalf("wrote %v, %v; want four plots", paths, err)
	}
	for _, path := range paths {
		if columns := colouredQuarters(t, path); columns != 4 {
			t.Errorf("%s has a curve in %d of its four columns", filepath.Base(path), columns)
		}
	}
}

// colouredQuarters counts the quarters of a picture's width that hold more than greys.
func colouredQuarters(t *testing.T, path string) (count int) {
	t.Helper()
	file, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	picture, err := png.Decode(file)
	if err != nil {
		t.Fatal(err)
	}
	var coloured [4]int
	size := picture.Bounds().Size()
	for x := 0; x < size.X; x += 3 {
		for y := range size.Y {
			if r, _, b, _ := picture.At(x, y).RGBA(); r != b {
				coloured[4*x/size.X]++
			}
		}
	}
	for _, pixels := range coloured {
		if pixels > 100 {
			count++
		}
	}
	return count
}

func TestAnEstimatorWithNoPoseIsExplained(t *testing.T) {
	runs := evaluate(t, sim.FewDiodes(1), false)
	table := eval.Table(runs)
	if !strings.Contains(table, "homography has no figures") || strings.Contains(table, "rms_mm") ||
		runs[3].Figures["rough_mm"] == 0 {
		t.Errorf("want sweep's roughness and a word on the homography:\n%s", table)
	}
	if paths, err := chart.Write(t.TempDir(), runs); err != nil || len(paths) != 3 {
		t.Errorf("wrote %v, %v; want three plots", paths, err)
	}
}

// The reference values are those of OpenCV's solver and the plain homography.
func TestReprojectionOnTheRealTable(t *testing.T) {
	text := testkit.ReadFile(t, testkit.Shared(t, "data/vrduino/ticks.csv"))
	runs, err := compare(t, strings.NewReader(string(text)), eval.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for i, limits := range []string{
		"reprojection>=6.7e-4 reprojection<=7.1e-4", "reprojection>=1.08e-4 reprojection<=1.2e-4 poses>=1770",
	} {
		if err := runs[i].Figures.Check(limits); err != nil {
			t.Errorf("%s: %v", runs[i].Method, err)
		}
	}
}

func TestNothingToScoreIsAnError(t *testing.T) {
	lit, dark := sim.Seated(1), sim.Seated(1)
	lit.Duration, dark.Duration, dark.Stations = time.Second, time.Second, nil
	for name, c := range map[string]struct {
		scene   sim.Scene
		options eval.Options
		want    string
	}{
		"no light":      {dark, eval.Options{}, "trackd doctor"},
		"another clock": {lit, eval.Options{Truth: sim.StockSketch(1).Trajectory()}, "no times in common"},
		"all skipped":   {lit, eval.Options{Skip: time.Minute}, "fewer than 3 poses"},
	} {
		if _, err := compare(t, sim.New(c.scene), c.options); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}
