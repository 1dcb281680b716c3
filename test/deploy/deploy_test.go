//go:build linux

// Package deploy_test checks what is shipped around the daemon: the package,
// the unit and the monitoring files. It changes nothing outside its own
// temporary directories.
package deploy_test

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// run returns what a tool printed, and fails the test if the tool does.
func run(t *testing.T, tool string, args ...string) string {
	t.Helper()
	output, err := exec.CommandContext(t.Context(), testkit.Tool(t, tool), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", tool, strings.Join(args, " "), err, output)
	}
	return string(output)
}

func deployed(t *testing.T, name string) string {
	return filepath.Join(testkit.Root(t), "deploy", name)
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
}

// settings returns the words of every line of a unit that sets key.
func settings(t *testing.T, unit, key string) (lines [][]string) {
	t.Helper()
	for line := range strings.Lines(string(testkit.ReadFile(t, unit))) {
		if value, ok := strings.CutPrefix(line, key+"="); ok {
			lines = append(lines, strings.Fields(value))
		}
	}
	if len(lines) == 0 {
		t.Fatalf("%s has no %s", unit, key)
	}
	return lines
}

// A board plays a seated head into a terminal until it is unplugged.
type board struct {
	scene    sim.Scene
	terminal *testkit.Terminal
	unplug   func()
}

func plugBoard(t *testing.T) *board {
	b := &board{scene: sim.Seated(1), terminal: testkit.NewTerminal(t)}
	b.scene.Duration = 0
	ctx, cancel := context.WithCancel(t.Context())
	var playing sync.WaitGroup
	playing.Go(func() { _ = sim.New(b.scene).Play(ctx, b.terminal) })
	b.unplug = func() {
		cancel()
		b.terminal.Unplug()
		playing.Wait()
	}
	t.Cleanup(b.unplug)
	return b
}

// checkMainJob runs a command line as a service would, away from the checkout,
// and wants the board's true position to come out of it.
func checkMainJob(t *testing.T, commandLine ...string) {
	t.Helper()
	const toleranceM = 0.1 // the world's origin is only as level as the station says
	b, poses := plugBoard(t), testkit.ListenUDP(t)
	cmd := exec.Command(commandLine[0], commandLine[1:]...)
	cmd.Args = append(cmd.Args, "--port", b.terminal.Path, "--send", "json://"+poses.Addr, "--listen", "127.0.0.1:0")
	cmd.Dir = t.TempDir()
	cmd.Env = []string{"STATE_DIRECTORY=" + cmd.Dir}
	daemon := testkit.StartCommand(t, cmd)

	pose := poses.WaitPose("a pose in motion", func(p testkit.Pose) bool {
		return p.State == "tracking" && p.T > b.scene.Start().Seconds()+3
	})
	got := geom.Vec{X: pose.Position[0], Y: pose.Position[1], Z: pose.Position[2]}
	want := sim.New(b.scene).Truth(time.Duration(pose.T * float64(time.Second))).WorldFromBoard.Position
	if got.Sub(want).Norm() > toleranceM {
		t.Errorf("position = %v, want %v", got, want)
	}
	if _, page := daemon.Get("/"); !strings.Contains(page, "<html") {
		t.Errorf("the live page is %q", page)
	}
	if daemon.Metric("trackd_pose_latency_seconds_count") == 0 {
		t.Error("the latency histogram is empty")
	}
	daemon.Stop()
}
