package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func gzipped(t *testing.T, data []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	if _, err := w.Write(data); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return packed.Bytes()
}

// tum returns the tracked ones of some poses as TUM lines.
func tum(poses []testkit.Pose) string {
	var lines strings.Builder
	for _, p := range poses {
		if p.State == "tracking" {
			fmt.Fprintln(&lines, p.T, strings.Trim(fmt.Sprint(p.Position), "[]"), strings.Trim(fmt.Sprint(p.Orientation), "[]"))
		}
	}
	return lines.String()
}

// errorMM returns the RMS distance of TUM lines from the second half of a scene's truth.
func errorMM(t *testing.T, tum string, scene sim.Scene) float64 {
	t.Helper()
	path, err := score.ReadTUM(strings.NewReader(tum))
	if err != nil {
		t.Fatal(err)
	}
	figures, err := score.Against(path, scene.Trajectory(), scene.Duration/2)
	if err != nil {
		t.Fatal(err)
	}
	return figures["rms_mm"]
}

func TestAReplayIsRightRepeatableAndCausal(t *testing.T) {
	scene := seated(14 * time.Second)
	stream := text(t, scene)
	whole := succeed(t, "replay", testkit.WriteFile(t, "run.trk", stream))
	if got := errorMM(t, whole.Stdout, scene); got > 5 || whole.Stderr != "" {
		t.Errorf("the replay is %.1f mm from the truth and said %q, want at most 5 mm and nothing", got, whole.Stderr)
	}

	piped := testkit.Command(t, "replay", "-")
	piped.Stdin = bytes.NewReader(gzipped(t, stream))
	if testkit.RunCommand(t, piped).Stdout != whole.Stdout {
		t.Error("the same recording, gzipped on standard input, gives other poses")
	}

	packed := gzipped(t, stream)
	half := succeed(t, "replay", testkit.WriteFile(t, "cut.trk.gz", packed[:len(packed)/2]))
	if len(half.Stdout) < len(whole.Stdout)/3 || !strings.HasPrefix(whole.Stdout, half.Stdout) {
		t.Errorf("half the recording gives %d bytes that do not begin the whole one's %d", len(half.Stdout),
			len(whole.Stdout))
	}
	if !strings.Contains(half.Stderr, "warning") {
		t.Errorf("a gzip file cut short got %q, want a warning", half.Stderr)
	}
}

func TestEachSettingReachesTheEstimator(t *testing.T) {
	scene := seated(4 * time.Second)
	raw := testkit.WriteFile(t, "run.trk", text(t, scene))
	scene.Wire.Format = sim.TickTable
	table := testkit.WriteFile(t, "ticks.csv", text(t, scene))
	wider := testkit.WriteFile(t, "trackd.toml",
		[]byte("[board.wide]\ndiodes_mm = [[-50,30,0], [50,30,0], [50,-30,0], [-50,-30,0]]"))
	seen := map[string][]string{}
	for _, args := range [][]string{
		{raw},
		{raw, "--estimator", "pose"},
		{raw, "--estimator", "homography"},
		{raw, "--estimator", "lm"},
		{raw, "--estimator", "lm", "--lm-min-iterations", "1", "--lm-max-iterations", "1"},
		{raw, "--estimator", "lm", "--lm-min-iterations", "1", "--lm-max-iterations", "1", "--lm-lambda", "100"},
		{raw, "--predict", "20ms"},
		{raw, "--profile", "vive"},
		{raw, "--imu-axes", "-x,y,-z"},
		{raw, "--config", wider, "--board", "wide"},
		{table},
		{table, "--motion", "zero-velocity"},
		{table, "--motion", "constant-velocity"},
		{table, "--motion", "constant-acceleration"},
	} {
		poses := succeed(t, append([]string{"replay"}, args...)...).Stdout
		if other, same := seen[poses]; same || poses == "" {
			t.Errorf("%v gives no poses, or the same as %v", args, other)
		}
		seen[poses] = args
	}
}

func TestAReplayWithNoLightHasOnlyOrientation(t *testing.T) {
	dark := seated(2 * time.Second)
	dark.Stations[0].Hidden = []sim.Span{sim.Always()}
	path := testkit.WriteFile(t, "dark.trk", text(t, dark))
	if tum := succeed(t, "replay", path); tum.Stdout != "" || !strings.Contains(tum.Stderr, "--format csv") {
		t.Errorf("TUM: got %+v, want no line and a pointer to the other formats", tum)
	}
	poses := replayed(t, path)
	rows, err := csv.NewReader(strings.NewReader(succeed(t, "replay", path, "--format", "csv", "--euler").Stdout)).
		ReadAll()
	if err != nil || len(rows) != 1+len(poses) || rows[len(poses)][8] != "orientation-only" {
		t.Errorf("CSV: got %d rows and %v, want a header and %d orientations", len(rows), err, len(poses))
	}
	if got := count(poses, "orientation-only"); got < 1500 || got != len(poses) {
		t.Errorf("JSON: %d of %d poses are orientation-only, want one for each sample after the first half second", got,
			len(poses))
	}
}

func TestAReplayCountsBrokenLines(t *testing.T) {
	stream := editLines(text(t, seated(2*time.Second)), func(number int, line string) string {
		if number%1000 == 500 && number < 3000 {
			return line + "IM 12 oops\n"
		}
		return line
	})
	broken := succeed(t, "replay", testkit.WriteFile(t, "broken.trk", stream))
	if broken.Stdout != succeed(t, "replay", testkit.WriteFile(t, "clean.trk", text(t, seated(2*time.Second)))).Stdout {
		t.Error("the broken lines changed the poses")
	}
	if !strings.Contains(broken.Stderr, " 3 ") {
		t.Errorf("the warning %q does not count the 3 lines", broken.Stderr)
	}
}

func TestAReplayToAFullDiskFails(t *testing.T) {
	full, err := os.OpenFile(filepath.FromSlash("/dev/full"), os.O_WRONLY, 0)
	if err != nil {
		t.Skip("this system has no /dev/full")
	}
	defer full.Close()
	var stderr strings.Builder
	cmd := testkit.Command(t, "replay", testkit.WriteFile(t, "run.trk", text(t, seated(2*time.Second))))
	cmd.Stdout, cmd.Stderr = full, &stderr
	if err := cmd.Run(); err == nil || !strings.Contains(stderr.String(), "no space") {
		t.Errorf("got %v and %q, want a failure that names the cause", err, stderr.String())
	}
}

func TestALayoutFromTheConfigStandsInForDILines(t *testing.T) {
	scene := seated(12 * time.Second)
	scene.Diodes = sim.Dome(7)
	settings := "diodes_mm = ["
	for _, p := range scene.Diodes.NominalM {
		settings += fmt.Sprintf("[%f, %f, %f], ", 1e3*p.X, 1e3*p.Y, 1e3*p.Z)
	}
	undescribed := editLines(text(t, scene), func(_ int, line string) string {
		if strings.HasPrefix(line, "DI ") {
			return ""
		}
		return line
	})
	got := succeed(t, "replay", testkit.WriteFile(t, "run.trk", undescribed),
		"--config", testkit.WriteFile(t, "trackd.toml", []byte(settings+"]")))
	if missed := errorMM(t, got.Stdout, scene); missed > 3 || got.Stderr != "" {
		t.Errorf("the replay is %.1f mm from the truth and said %q, want at most 3 mm and nothing", missed, got.Stderr)
	}
}
