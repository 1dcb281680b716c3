package e2e

import (
	"math"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/testkit"
)

func TestALevelOutlastsTheDaemon(t *testing.T) {
	t.Parallel()
	state := t.TempDir()
	d, port := startOnTerminal(t, "--state-dir", state)
	stop := play(t, port, seated(0))
	viewed(t, d)
	said := control(t, d, "recenter", "--level")
	stop()
	d.Kill() // The answer says that it is on the disk.

	// The level belongs to the board of that name, so under another name the view is as it was.
	path := testkit.WriteFile(t, "short.trk", text(t, seated(time.Second)))
	upOf := func(args ...string) geom.Vec {
		poses := replayed(t, path, append(args, "--state-dir", state)...)
		q := poses[len(poses)-1].Orientation
		return geom.Quat{X: q[0], Y: q[1], Z: q[2], W: q[3]}.Inverse().Rotate(geom.Up)
	}
	plain, levelled := upOf("--view", "--board", "another"), upOf("--view")
	turnedDeg := math.Acos(plain.Dot(levelled)) / geom.Degree
	if !(turnedDeg > 0.1) || !strings.Contains(said, "levelled") {
		t.Errorf("recenter said %q, and the next run's view is turned by %.2f degrees", said, turnedDeg)
	}
}
