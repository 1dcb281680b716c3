package e2e

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/model/geom"
	"trackd/internal/testkit"
)

// viewed returns the first tracked pose that a daemon sends from now on, and its view.
func viewed(t *testing.T, d *testkit.Daemon) (raw, view testkit.Pose) {
	for {
		var sample struct {
			testkit.Pose
			View testkit.Pose `json:"view"`
		}
		if err := json.Unmarshal(d.Poses.Next(), &sample); err != nil {
			t.Fatal(err)
		}
		if sample.State == "tracking" {
			return sample.Pose, sample.View
		}
	}
}

// isPlain reports whether a view is that of no setup, to within toleranceM.
func isPlain(raw, view testkit.Pose, toleranceM float64) bool {
	return position(raw).Times(geom.Vec{X: -1, Y: 1, Z: -1}).Sub(position(view)).Norm() < toleranceM
}

func control(t *testing.T, d *testkit.Daemon, args ...string) string {
	t.Helper()
	return succeed(t, append(args, "--listen", strings.TrimPrefix(d.URL, "http://"))...).Stdout
}

// recentred returns a state directory in which the wearer has recentred at their seat.
func recentred(t *testing.T) (stateDir string) {
	stateDir = t.TempDir()
	learnStation(t, stateDir)
	d, port := startOnTerminal(t, "--state-dir", stateDir)
	defer d.Kill() // The answer says that it is on the disk.
	defer play(t, port, seated(0))()
	viewed(t, d)
	control(t, d, "recenter")
	return stateDir
}

func TestARecentreLastsUntilItIsForgotten(t *testing.T) {
	t.Parallel()
	state := recentred(t)
	path := testkit.WriteFile(t, "short.trk", text(t, seated(time.Second)))
	if printed := replayed(t, path, "--view", "--state-dir", state); position(printed[len(printed)-1]).Norm() > 0.5 {
		t.Errorf("a replay's view is at %v, want it near the seat", printed[len(printed)-1].Position)
	}

	d, port := startOnTerminal(t, "--state-dir", state)
	stop := play(t, port, seated(0))
	if _, view := viewed(t, d); position(view).Norm() > 0.5 {
		t.Errorf("the first view is at %v, want it near the seat", view.Position)
	}
	if said := control(t, d, "forget", "--state-dir", t.TempDir()); !strings.Contains(said, "elsewhere") ||
		len(entries(t, state)) == 0 {
		t.Errorf("forgetting another directory said %q, and left %v", said, entries(t, state))
	}
	if said := control(t, d, "forget"); !strings.Contains(said, state) || slices.Contains(entries(t, state), "view.toml") {
		t.Errorf("forget said %q, and left %v", said, entries(t, state))
	}
	d.Poses.WaitPose("a fresh start",
		func(p testkit.Pose) bool { return p.State == "searching" || p.State == "orientation-only" })
	if raw, view := viewed(t, d); !isPlain(raw, view, 0.1) {
		t.Errorf("afterwards the view is at %v for the raw pose %v", view.Position, raw.Position)
	}
	stop()
	d.Stop()

	if said := control(t, d, "forget", "--state-dir", state); !strings.Contains(said, "no daemon answers") {
		t.Errorf("with the daemon stopped, forget said %q", said)
	}
	if _, err := os.Stat(filepath.Join(state, "stations.toml")); err == nil {
		t.Error("the stations are still remembered")
	}
}

func TestARecentreIsDroppedUnderAnotherStation(t *testing.T) {
	t.Parallel()
	d, port := startOnTerminal(t, "--state-dir", recentred(t))
	elsewhere := seated(time.Minute)
	elsewhere.Stations[0].Info.ID++
	stream := text(t, elsewhere)
	for len(stream) > 0 && !strings.Contains(d.Log(), "are dropped") {
		n := min(len(stream), 64<<10)
		port.Send(stream[:n])
		stream = stream[n:]
		time.Sleep(20 * time.Millisecond) // The stations are looked at by the host's clock.
	}
	d.WaitLog("the recentre and the measured floor are dropped")
}

func TestAReplaysViewIsTheDaemons(t *testing.T) {
	t.Parallel()
	stream, flags := text(t, seated(2*time.Second)), []string{
		"--floor-height",
		"1.5",
		"--mount-offset",
		"0,0.02,-0.08",
		"--predict",
		"10ms",
	}
	printed := replayed(t, testkit.WriteFile(t, "short.trk", stream), append(flags, "--view")...)
	d, port := startOnTerminal(t, flags...)
	if err := testkit.Play(port, stream, 1); err != nil {
		t.Fatal(err)
	}
	for range 500 {
		raw, view := viewed(t, d)
		i := slices.IndexFunc(printed, func(p testkit.Pose) bool { return math.Abs(p.T-raw.T) < 1e-5 })
		if i < 0 {
			t.Fatalf("the replay printed nothing at %v", raw.T)
		}
		if want := printed[i]; position(view).Sub(position(want)).Norm() > 1e-5 ||
			!floats.EqualApprox(view.Orientation[:], want.Orientation[:], 1e-5) {
			t.Fatalf("the daemon sent %+v, and the replay printed %+v", view, want)
		}
	}
}
