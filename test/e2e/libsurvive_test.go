package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"trackd/internal/device/text/plaintext"
	"trackd/internal/testkit"
)

// The devices of three-devices, in the order in which they come.
const right, left, headset = "LHR-48A54FB6", "LHR-EF5A905D", "LHR-E8CC625B"

// threeDevices returns the first seconds of that recording, and its path.
func threeDevices(t *testing.T) (text []byte, path string) {
	t.Helper()
	path = testkit.Shared(t, "data/libsurvive/three-devices.rec.gz")
	in, err := plaintext.NewReader(bytes.NewReader(testkit.ReadFile(t, path)))
	testkit.Must(t, err)
	text, err = io.ReadAll(in)
	testkit.Must(t, err)
	return text[:bytes.Index(text, []byte("\n4.0"))+1], path
}

func startOnPipe(t *testing.T, args ...string) (*testkit.Daemon, io.WriteCloser) {
	t.Helper()
	cmd := testkit.Command(t, append(args, "--listen", "127.0.0.1:0")...)
	pipe, err := cmd.StdinPipe()
	testkit.Must(t, err)
	return testkit.StartCommand(t, cmd), pipe
}

func write(t *testing.T, pipe io.Writer, text []byte) {
	t.Helper()
	_, err := pipe.Write(text)
	testkit.Must(t, err)
}

// waitBoards waits until /healthz lists just those boards, each as NAME:CONNECTED.
func waitBoards(t *testing.T, d *testkit.Daemon, want ...string) {
	t.Helper()
	testkit.Eventually(t, "the boards "+strings.Join(want, " "), func() bool {
		_, body := d.Get("/healthz")
		var health struct {
			Boards []struct {
				Name      string
				Connected bool
			}
		}
		testkit.Must(t, json.Unmarshal([]byte(body), &health))
		var got []string
		for _, b := range health.Boards {
			got = append(got, fmt.Sprint(b.Name, ":", b.Connected))
		}
		return slices.Equal(got, want)
	})
}

func TestEveryDeviceOnThePipeIsABoardThatJoinsAndLeaves(t *testing.T) {
	text, _ := threeDevices(t)
	dir, poses := t.TempDir(), testkit.ListenUDP(t)
	d, pipe := startOnPipe(t, "--port", "-", "--send", "json://"+poses.Addr+"?rate=50",
		"--record", filepath.Join(dir, "run.trk"))
	write(t, pipe, text)
	waitBoards(t, d, right+":true", left+":true", headset+":true")
	placed := map[string]bool{}
	poses.WaitPose("a position of each device", func(p testkit.Pose) bool {
		placed[p.Board] = placed[p.Board] || p.State == "tracking" || p.State == "coasting"
		return placed[right] && placed[left] && placed[headset]
	})
	if _, metrics := d.Get("/metrics"); strings.Contains(metrics, "board0") || !strings.Contains(metrics, headset) {
		t.Error("the metrics do not go by the devices' serial numbers")
	}

	write(t, pipe, []byte("4.000000 KN0 DISCONNECT\n4.000000 KN1 DISCONNECT\n4.000000 T20 DISCONNECT\n"))
	waitBoards(t, d, right+":false", left+":false", headset+":false")
	// The left hand comes back alone, under the name that the right one had.
	for line := range bytes.Lines(text) {
		if bytes.Contains(line, []byte(" KN1 ")) {
			write(t, pipe, append([]byte("1"), bytes.Replace(line, []byte("KN1"), []byte("KN0"), 1)...))
		}
	}
	waitBoards(t, d, right+":false", left+":true", headset+":false")
	testkit.Must(t, pipe.Close())
	if code := d.Wait(); code != 0 {
		t.Errorf("exit code %d at the end of the stream", code)
	}

	for file, serial := range map[string]string{"run.trk": right, "run." + headset + ".trk": headset} {
		path := filepath.Join(dir, file)
		if !bytes.Contains(testkit.ReadFile(t, path), []byte(" vive serial="+serial)) {
			t.Errorf("%s is not of %s", file, serial)
		}
		if got := replayed(t, path); got[len(got)-1].T < 3.9 || got[len(got)-1].T > 4.1 {
			t.Errorf("%s ends at %v s, want 4 as in the first column", file, got[len(got)-1].T)
		}
	}
}

func TestDevicesThatAreNamedKeepTheirPlaces(t *testing.T) {
	text, _ := threeDevices(t)
	poses := testkit.ListenUDP(t)
	d, pipe := startOnPipe(t, "--port", "T20=-", "--port", left+"=-", "--port", "LHR-ABSENT=-",
		"--send", "json://"+poses.Addr+"?board="+left)
	write(t, pipe, text)
	waitBoards(t, d, "T20:true", left+":true", "LHR-ABSENT:false", right+":true")
	if pose := poses.WaitState("orientation-only"); pose.Board != left {
		t.Errorf("the output carries %s, want %s", pose.Board, left)
	}
	d.Stop()
}

func TestEachCommandReadsLibsurvivesText(t *testing.T) {
	text, path := threeDevices(t)
	cut := testkit.WriteFile(t, "cut.rec.gz", gzipped(t, text)[:len(gzipped(t, text))*9/10])
	for _, command := range [][]string{
		{"replay"}, {"doctor"}, {"eval", "--plots", "none"}, {"calibrate", "--output", filepath.Join(t.TempDir(), "c.toml")},
	} {
		asked := testkit.Run(t, append(command, path)...).Stderr
		if !strings.Contains(asked, "KN0 ("+right+"), KN1 ("+left+"), T20 ("+headset+")") {
			t.Errorf("%s with no choice: %q, want the devices", command[0], asked)
		}
		// So little motion is no calibration, which calibrate can say only once it has read it.
		result := testkit.Run(t, append(command, cut, "--board", headset)...)
		if !strings.Contains(result.Stderr, "cut short") || result.Stdout == "" && command[0] != "calibrate" {
			t.Errorf("%s of a file that is cut short: %+v", command[0], result)
		}
	}
}
