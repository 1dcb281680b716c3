//go:build linux && amd64

package deploy_test

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

// Go fuses a multiplication and an addition on arm64, and the AVX loop is amd64's
// alone. So the last digit printed may differ, and nothing more.
func TestArm64ReplaysAsAmd64Does(t *testing.T) {
	const tolerance = 1e-5 // metres, radians, and those a second
	if testing.Short() {
		t.Skip("this test builds trackd again")
	}
	qemu, arm64 := testkit.Tool(t, "qemu-aarch64"), filepath.Join(t.TempDir(), "trackd")
	// With the flags of `make dist`, which then finds all but the link in the cache.
	build := exec.CommandContext(t.Context(), "go", "build", "-tags=nethttpomithttp2", "-trimpath",
		"-o", arm64, "./cmd/trackd")
	build.Dir, build.Env = testkit.Root(t), append(os.Environ(), "CGO_ENABLED=0", "GOARCH=arm64")
	if said, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, said)
	}
	cells := func(csv string) []string {
		return strings.FieldsFunc(csv, func(r rune) bool { return r == ',' || r == '\n' })
	}
	for _, scene := range []string{"two-stations", "four-stations", "stock"} {
		path := filepath.Join(t.TempDir(), "run.trk")
		run(t, testkit.Binary(t), "simulate", "--scene", scene, "--duration", "8", "--output", path)
		want := cells(run(t, testkit.Binary(t), "replay", path, "--format", "csv"))
		got := cells(run(t, qemu, arm64, "replay", path, "--format", "csv"))
		if len(got) != len(want) || len(want) < 10_000 {
			t.Fatalf("%s: %d cells on arm64, and %d on amd64", scene, len(got), len(want))
		}
		differing := 0
		for i := range want {
			if got[i] == want[i] {
				continue
			}
			differing++
			a, errA := strconv.ParseFloat(got[i], 64)
			b, errB := strconv.ParseFloat(want[i], 64)
			if errA != nil || errB != nil || !(math.Abs(a-b) <= tolerance) {
				t.Fatalf("%s: cell %d is %s on arm64, and %s on amd64", scene, i, got[i], want[i])
			}
		}
		t.Logf("%s: %d of %d cells differ", scene, differing, len(want))
	}
}
