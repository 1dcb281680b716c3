package clients

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"trackd/internal/model/geom"
	"trackd/internal/testkit"
)

// client is one way of building a client into a probe.
type client struct {
	name string
	// build works in a directory that holds the client's and the probe's
	// sources, and returns the probe's command line.
	build   func(t *testing.T, dir string) []string
	sources string // directory name, under clients/ and here
	overTCP bool   // the probe cannot read its standard input

	// The engine's axes in trackd's, and its units in a metre.
	axes  [3]geom.Vec
	units float64
	// The example pose, as that engine must have it.
	examplePosition    [3]float64
	exampleOrientation [4]float64
}

var (
	right, up, back = geom.Vec{X: 1}, geom.Vec{Y: 1}, geom.Vec{Z: 1}
	forward         = geom.Vec{Z: -1}

	// Turned 30° left, 20° up and 10° over to the left.
	examplePosition    = [3]float64{0.25, 0.5, -1.5}
	exampleOrientation = [4]float64{0.189308, 0.239298, 0.038135, 0.951549}
)

var clients = []client{
	{
		name: "C", sources: "c", build: buildWith("gcc", "-std=c99"),
		axes: [3]geom.Vec{right, up, back}, units: 1,
		examplePosition: examplePosition, exampleOrientation: exampleOrientation,
	},
	{
		name: "Unreal", sources: "c", build: buildWith("g++", "-std=c++11", "-ffast-math", "-DUNREAL"),
		axes: [3]geom.Vec{forward, right, up}, units: 100,
		examplePosition: [3]float64{150, 25, 50}, exampleOrientation: [4]float64{0.038135, -0.189308, -0.239298, 0.951549},
	},
	{
		name: "Unity", sources: "unity", build: buildUnity,
		axes: [3]geom.Vec{right, up, forward}, units: 1,
		examplePosition: [3]float64{0.25, 0.5, 1.5}, exampleOrientation: [4]float64{-0.189308, -0.239298, 0.038135, 0.951549},
	},
	{
		name: "Godot", sources: "godot", build: buildGodot, overTCP: true,
		axes: [3]geom.Vec{right, up, back}, units: 1,
		examplePosition: examplePosition, exampleOrientation: exampleOrientation,
	},
}

// gather copies a client and its probe into a new directory. Reading them also
// tells go test's cache what was used.
func gather(t *testing.T, sources string) (dir string) {
	dir = t.TempDir()
	for _, from := range []string{filepath.Join("..", "..", "clients", sources), sources} {
		if err := os.CopyFS(dir, os.DirFS(from)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func runTool(t *testing.T, dir, tool string, args ...string) {
	t.Helper()
	cmd := exec.Command(testkit.Tool(t, tool), args...)
	cmd.Dir = dir
	if result := testkit.RunCommand(t, cmd); result.ExitCode != 0 {
		t.Fatalf("%s failed:\n%s%s", tool, result.Stdout, result.Stderr)
	}
}

var strictC = []string{
	"-O2",
	"-Wall",
	"-Wextra",
	"-Wpedantic",
	"-Wconversion",
	"-Wshadow",
	"-Werror",
	"-o",
	"probe",
	"probe.c",
}

func buildWith(compiler string, flags ...string) func(*testing.T, string) []string {
	return func(t *testing.T, dir string) []string {
		runTool(t, dir, compiler, append(flags, strictC...)...)
		return []string{filepath.Join(dir, "probe")}
	}
}

func buildUnity(t *testing.T, dir string) []string {
	runTool(t, dir, "mcs", "-warn:4", "-warnaserror", "-out:probe.exe", "-recurse:*.cs")
	return []string{testkit.Tool(t, "mono"), filepath.Join(dir, "probe.exe")}
}

func buildGodot(t *testing.T, dir string) []string {
	godot := testkit.Tool(t, "godot3-server")
	runTool(t, dir, "sed", "-E", "-i", "-f", "godot3.sed", "trackd_receiver.gd", "trackd_tracker.gd")
	return []string{godot, "--path", dir, "--script", "probe.gd"}
}

func TestHeaderLinksForWindows(t *testing.T) {
	runTool(t, gather(t, "c"), "x86_64-w64-mingw32-gcc", append(strictC, "-std=c99", "-lws2_32")...)
}
