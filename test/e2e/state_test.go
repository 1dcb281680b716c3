package e2e

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/store/calibration"
	"trackd/internal/testkit"
)

// learnStation runs the daemon until it has heard a station's info block.
func learnStation(t *testing.T, stateDir string) *testkit.Daemon {
	scene := seated(10 * time.Second)
	d, port := startOnTerminal(t, "--state-dir", stateDir)
	port.Send(text(t, scene))
	waitMetric(t, d, 9500, "trackd_poses_total")
	d.Stop()
	return d
}

func checkRemembered(t *testing.T, stateDir string) {
	t.Helper()
	known, err := calibration.Format.Load(filepath.Join(stateDir, "stations.toml"))
	if want := seated(0).Stations[0].Info.ID; err != nil || len(known.Stations) != 1 || known.Stations[0].Info.ID != want {
		t.Fatalf("the state is %+v, %v, want station %08x", known, err, want)
	}
}

func TestARestartKnowsTheStationAtOnce(t *testing.T) {
	state := filepath.Join(t.TempDir(), "not", "yet", "there")
	learnStation(t, state)
	checkRemembered(t, state)

	// These two seconds end before the info block does.
	stream := text(t, seated(2*time.Second))
	path := testkit.WriteFile(t, "short.trk", stream)
	d, port := startOnTerminal(t, "--state-dir", state)
	if err := testkit.Play(port, stream, 1); err != nil {
		t.Fatal(err)
	}
	informed := replayed(t, path, "--state-dir", state)
	waitMetric(t, d, float64(len(informed)), "trackd_poses_total")
	d.Stop()
	checkSamePoses(t, "the restarted daemon", d.Poses.All(), informed)

	ignorant := testkit.Command(t, "replay", path)
	ignorant.Env = append(ignorant.Env, "STATE_DIRECTORY="+state)
	switch testkit.RunCommand(t, ignorant).Stdout {
	case succeed(t, "replay", path, "--state-dir", state).Stdout:
		t.Error("the remembered station makes no difference, or a replay reads it unasked")
	case succeed(t, "replay", path).Stdout:
	default:
		t.Error("a replay depends on $STATE_DIRECTORY")
	}
}

func TestACorruptStateFileIsSetAside(t *testing.T) {
	damaged := []byte("version = 1\n[[stat\x00")
	state := filepath.Dir(testkit.WriteFile(t, "stations.toml", damaged))
	if log := learnStation(t, state).Log(); !strings.Contains(log, `level=WARN msg="corrupt state file set aside`) {
		t.Error("there was no warning")
	}
	checkRemembered(t, state)
	if names := entries(t, state); len(names) != 3 ||
		!bytes.Equal(testkit.ReadFile(t, filepath.Join(state, names[2])), damaged) {
		t.Errorf("the state directory holds %v, want the two new files and the damaged one", names)
	}
}

func TestANewerStateFileIsLeftAlone(t *testing.T) {
	newer := []byte("version = 99\n")
	for _, name := range []string{"stations.toml", "boards.toml"} {
		path := testkit.WriteFile(t, name, newer)
		if log := learnStation(t, filepath.Dir(path)).Log(); !strings.Contains(log, "upgrade trackd") {
			t.Errorf("there was no warning of %s", name)
		}
		if got := testkit.ReadFile(t, path); !bytes.Equal(got, newer) || len(entries(t, filepath.Dir(path))) != 2 {
			t.Errorf("%s now holds %q, among %v", name, got, entries(t, filepath.Dir(path)))
		}
	}
}

func TestABoardIsRememberedUntilItIsForgotten(t *testing.T) {
	state := filepath.Dir(testkit.WriteFile(t, "boards.toml", []byte("version = 1\n[[board]]\n")))
	path := testkit.WriteFile(t, "short.trk", text(t, seated(time.Second)))
	checkOneLine(t, testkit.Run(t, "replay", path, "--state-dir", state), "boards.toml")
	if log := learnStation(t, state).Log(); !strings.Contains(log, "starting without the boards") {
		t.Error("there was no warning of the corrupt file")
	}
	if succeed(t, "replay", path, "--state-dir", state).Stdout == succeed(t, "replay", path, "--state-dir", state,
		"--board", "other").Stdout {
		t.Error("the remembered board makes no difference, or serves for another")
	}
	succeed(t, "forget", "--state-dir", state, "--listen", "127.0.0.1:0")
	if names := entries(t, state); len(names) != 1 {
		t.Errorf("after forget there is %v, want only the corrupt file that was set aside", names)
	}
}

func TestAStateDirectoryThatCannotBeMadeStopsNothing(t *testing.T) {
	state := filepath.Join(t.TempDir(), "dangling")
	if err := os.Symlink(filepath.Join(state+"-target", "below"), state); err != nil {
		t.Fatal(err)
	}
	if got := strings.Count(learnStation(t, state).Log(), "cannot save the stations"); got != 1 {
		t.Errorf("the trouble was logged %d times, want once", got)
	}
}
