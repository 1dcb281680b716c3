// Package e2e tests the built trackd as its users meet it: through its command
// line, pseudo-terminals, sockets and files.
package e2e

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// seated returns a seated head for that long; zero is endless.
func seated(length time.Duration) sim.Scene {
	scene := sim.Seated(1).Ideal()
	scene.Duration = length
	return scene
}

// text returns all that a scene's board sends.
func text(t *testing.T, scene sim.Scene) []byte {
	data, err := io.ReadAll(sim.New(scene))
	if err != nil {
		t.Fatal(err)
	}
	return data
}

// play writes a scene at its real pace, until it or the test ends or stop is called.
func play(t *testing.T, port io.Writer, scene sim.Scene) (stop func()) {
	ctx, cancel := context.WithCancel(t.Context())
	var player sync.WaitGroup
	player.Go(func() { _ = sim.New(scene).Play(ctx, port) }) // a failure shows as missing poses
	return func() {
		cancel()
		player.Wait()
	}
}

// startOnTerminal starts the daemon on a new pseudo-terminal, and waits until it reads.
func startOnTerminal(t *testing.T, args ...string) (*testkit.Daemon, *testkit.Terminal) {
	port := testkit.NewTerminal(t)
	d := testkit.Start(t, append(args, "--port", port.Path)...)
	d.WaitLog("connected")
	return d, port
}

// succeed runs trackd, and fails the test unless it exits with 0.
func succeed(t *testing.T, args ...string) testkit.Result {
	t.Helper()
	result := testkit.Run(t, args...)
	if result.ExitCode != 0 {
		t.Fatalf("trackd %v exited with %d: %s", args, result.ExitCode, result.Stderr)
	}
	return result
}

// replayed returns the poses that a replay of a file prints.
func replayed(t *testing.T, path string, args ...string) (poses []testkit.Pose) {
	t.Helper()
	for line := range strings.Lines(succeed(t, append([]string{"replay", path, "--format", "json"}, args...)...).Stdout) {
		poses = append(poses, testkit.ParsePose(t, []byte(line)))
	}
	if len(poses) == 0 {
		t.Fatalf("a replay of %s gave no pose", path)
	}
	return poses
}

func position(p testkit.Pose) geom.Vec { return geom.VecOf(p.Position[:]) }

func streamTime(p testkit.Pose) time.Duration { return time.Duration(p.T * float64(time.Second)) }

// trackingAfter waits for a tracked pose that is later than that stream time.
func trackingAfter(d *testkit.Daemon, at time.Duration) {
	d.Poses.WaitPose("tracking", func(p testkit.Pose) bool { return p.State == "tracking" && streamTime(p) > at })
}

// waitMetric waits until a metric has reached a value.
func waitMetric(t *testing.T, d *testkit.Daemon, least float64, name string, labels ...string) {
	t.Helper()
	testkit.Eventually(t, name+strings.Join(labels, ","), func() bool { return d.Metric(name, labels...) >= least })
}

// editLines returns a stream with each line replaced by what edit makes of it.
func editLines(stream []byte, edit func(number int, line string) string) []byte {
	var edited bytes.Buffer
	number := 0
	for line := range strings.Lines(string(stream)) {
		edited.WriteString(edit(number, line))
		number++
	}
	return edited.Bytes()
}

// limited returns a command that runs under the shell's ulimit with those arguments.
func limited(t *testing.T, limit string, cmd *exec.Cmd) *exec.Cmd {
	shell := exec.Command(
		testkit.Tool(t, "sh"),
		append([]string{"-c", "ulimit " + limit + ` && exec "$@"`, "sh"}, cmd.Args...)...)
	shell.Env = cmd.Env
	return shell
}

func entries(t *testing.T, dir string) (names []string) {
	found, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range found {
		names = append(names, entry.Name())
	}
	return names
}
