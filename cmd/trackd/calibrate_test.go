package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/store/calibration"
	"trackd/internal/testkit"
)

// waving returns a scene in which the board is moved as the prompt asks, and its stream.
func waving(t *testing.T, length time.Duration, alter func(*sim.Scene)) (sim.Scene, []byte) {
	t.Helper()
	scene := sim.TwoStations(3).Ideal()
	scene.Duration, scene.Motion.Rests = length, nil
	scene.Motion.SwayM, scene.Motion.SwayRad = geom.Vec{
		X: 0.25,
		Y: 0.2,
		Z: 0.25,
	}, geom.Vec{
		X: 15,
		Y: 20,
		Z: 25,
	}.Scale(geom.Degree)
	if alter != nil {
		alter(&scene)
	}
	text, err := io.ReadAll(sim.New(scene))
	if err != nil {
		t.Fatal(err)
	}
	return scene, text
}

func loadOutput(t *testing.T, path string) *calibration.File {
	t.Helper()
	f, err := calibration.Format.Load(path)
	if err != nil || len(f.Stations) != 2 {
		t.Fatalf("got %+v, %v; want two stations", f, err)
	}
	return f
}

func TestCalibrateThenReplay(t *testing.T) {
	halfTurn := func(s *sim.Scene) { s.IMU.BoardFromIMU.Rotation = geom.Exp(geom.Vec{Y: 180 * geom.Degree}) }
	scene, text := waving(t, 12*time.Second, halfTurn)
	input, output := testkit.WriteFile(t, "room.trk", text), filepath.Join(t.TempDir(), "cal.toml")
	expectRun(t, testkit.Run(t, "calibrate", input, "--output", output), 0, "before", "after", "distance from 0 to 1 (mm)",
		"±", "degrees from their description", "Saved")

	var times []string
	var errorsMM []float64
	for _, extra := range [][]string{nil, {"--smooth"}} {
		replayed := testkit.Run(t, append([]string{"replay", input, "--calibration", output}, extra...)...)
		path, err := score.ReadTUM(strings.NewReader(replayed.Stdout))
		if err != nil {
			t.Fatal(err, replayed.Stderr)
		}
		figures, err := score.Against(path, scene.Trajectory(), 2*time.Second)
		if err != nil {
			t.Fatal(err)
		}
		var column strings.Builder
		for line := range strings.Lines(replayed.Stdout) {
			column.WriteString(strings.Fields(line)[0])
		}
		times, errorsMM = append(times, column.String()), append(errorsMM, figures["rms_mm"])
	}
	if times[0] != times[1] || errorsMM[0] > 3.5 || errorsMM[1] >= errorsMM[0] {
		t.Errorf("same times: %v; causal and smoothed errors: %v mm", times[0] == times[1], errorsMM)
	}

	// A second board, from standard input, joins the first in the file.
	second := testkit.Command(t, "calibrate", "-", "--board", "left", "--imu-axes", "-x,y,-z", "-o", output)
	second.Stdin = bytes.NewReader(text)
	expectRun(t, testkit.RunCommand(t, second), 0, "Saved")
	if boards := loadOutput(t, output).Boards; len(boards) != 2 || boards[0].Name != "left" || boards[1].Name != "" {
		t.Errorf("the file has the boards %+v, want left and the first", boards)
	}
}

func TestCalibrateFromAPort(t *testing.T) {
	_, text := waving(t, 32*time.Second, nil)
	port, dir := testkit.NewTerminal(t), t.TempDir()
	output, copied := filepath.Join(dir, "cal.toml"), filepath.Join(dir, "copy.trk")
	fed := make(chan struct{})
	go func() {
		defer close(fed)
		_, _ = port.Write(text) // It stops reading when it has enough.
	}()
	result := testkit.Run(t, "calibrate", "--port", port.Path, "--output", output, "--record", copied)
	heard := port.Heard()
	port.Unplug()
	<-fed
	expectRun(t, result, 0, "Carry the board", "[####################] 100 %", "Saved")
	loadOutput(t, output)
	if kept := testkit.ReadFile(t, copied); len(kept) < len(text)/2 || heard != "" {
		t.Errorf("recorded %d bytes of %d, and sent the board %q", len(kept), len(text), heard)
	}
}

func TestCalibrateLeavesOldFilesWhole(t *testing.T) {
	_, text := waving(t, 7*time.Second, func(s *sim.Scene) { s.Motion.Rests = []sim.Span{sim.Seconds(0, 99)} })
	resting := testkit.WriteFile(t, "rest.trk", text)
	for says, old := range map[string]string{
		"stayed in one place (carry the board": "version = 1\n# mine\n",
		"newer trackd":                         "version = 99\n",
		"left alone":                           "HI 1 48000000 vrduino\n",
	} {
		output := testkit.WriteFile(t, "cal.toml", []byte(old))
		expectRun(t, testkit.Run(t, "calibrate", resting, "--output", output), 1, says)
		entries, _ := os.ReadDir(filepath.Dir(output))
		if kept := string(testkit.ReadFile(t, output)); kept != old || len(entries) != 1 {
			t.Errorf("%s: the file holds %q, in a directory of %v", says, kept, entries)
		}
	}
}

func TestCalibrateAndSmoothExplainMisuse(t *testing.T) {
	dir := t.TempDir()
	missing, output := filepath.Join(dir, "missing"), filepath.Join(dir, "cal.toml")
	for says, args := range map[string][]string{
		"give one recording":      {"calibrate", "-o", output},
		"or --port":               {"calibrate", missing, "--port", missing, "-o", output},
		"such as --output":        {"calibrate", missing},
		"check the path":          {"calibrate", missing, "-o", output},
		"choose another --output": {"calibrate", missing, "-o", filepath.Join(missing, "cal.toml")},
		"are for --port":          {"calibrate", missing, "-o", output, "--duration", "5s"},
		"no board":                {"calibrate", "--port", missing, "-o", output, "--duration", "300ms"},
		"sent nothing":            {"calibrate", "--port", testkit.NewTerminal(t).Path, "-o", output, "--duration", "300ms"},
		"nothing usable":          {"calibrate", testkit.WriteFile(t, "diary", []byte("Dear diary\n")), "-o", output},
		"needs the future":        {"replay", missing, "--smooth", "--realtime"},
		"an estimator of its own": {"replay", missing, "--smooth", "--estimator", "lm"},
	} {
		t.Run(says, func(t *testing.T) { expectRun(t, testkit.Run(t, args...), 1, says) })
	}
}
