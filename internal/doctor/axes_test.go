package doctor_test

import (
	"bytes"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/model/geom"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func mount(scene sim.Scene, turnRad geom.Vec) sim.Scene {
	scene.IMU.BoardFromIMU.Rotation = scene.IMU.BoardFromIMU.Rotation.Turn(turnRad)
	return scene
}

func TestWrongAxesAreFoundAndTheRightOnesNamed(t *testing.T) {
	third := 2 * math.Pi / 3 / math.Sqrt(3)
	for want, turnRad := range map[string]geom.Vec{
		"-x,y,-z": {Y: math.Pi},
		"-x,-y,z": {Z: math.Pi},
		"x,-y,-z": {X: math.Pi},
		"y,-x,z":  {Z: math.Pi / 2},
		"-z,y,x":  {Y: math.Pi / 2},
		"y,z,x":   {X: third, Y: third, Z: third},
	} {
		for _, name := range []string{"seated", "few-diodes", "two-stations", "stock"} {
			for seed := range uint64(2) {
				scene, err := sim.Named(name, seed)
				if err != nil {
					t.Fatal(err)
				}
				r := newClinic().feed(render(t, mount(scene, turnRad), 18*time.Second)).recent
				if r.Reason.Fault != doctor.IMUAxes || !strings.Contains(r.Reason.Advice, "--imu-axes="+want) {
					t.Errorf("%s, seed %d, axes %s: got %+v, %v", name, seed, want, r.IMU.Axes, r.Reason)
				}
			}
		}
	}
}

func TestWrongAxesAreFoundInRealRecordings(t *testing.T) {
	const neverMoves = ""
	for name, want := range map[string]string{"crazyflie/handheld.trk.gz": "y,-x,z", "vive/tracker.trk.gz": neverMoves} {
		text := testkit.ReadFile(t, testkit.Shared(t, "data/"+name))
		text = regexp.MustCompile(`(?m)^IX .*$`).ReplaceAll(text, []byte("IX 0 0 0 0 0 0 1"))
		if got := newClinic().feed(text).summary().IMU.Axes; !got.Wrong || got.Suggested != want {
			t.Errorf("%s: got %+v, want them wrong and %q suggested", name, got, want)
		}
	}
}

func TestAxesThatNoSettingMends(t *testing.T) {
	var negated bytes.Buffer
	for line := range strings.Lines(string(render(t, sim.Seated(1), 18*time.Second))) {
		var tick, gx, gy, gz, ax, ay, az int64
		if _, err := fmt.Sscanf(line, "IM %d %d %d %d %d %d %d", &tick, &gx, &gy, &gz, &ax, &ay, &az); err == nil {
			line = fmt.Sprintln("IM", tick, -gx, gy, gz, -ax, ay, az)
		}
		negated.WriteString(line)
	}
	for name, c := range map[string]struct {
		text []byte
		says string
	}{
		"one axis negated":         {negated.Bytes(), "-x,y,z, a mirror image"},
		"askew":                    {render(t, mount(sim.Seated(1), geom.Vec{Z: math.Pi / 4}), 18*time.Second), "IX line"},
		"upside down, never moved": {render(t, mount(still(1), geom.Vec{Z: math.Pi}), 5*time.Second), "Turn the board"},
	} {
		r := newClinic().feed(c.text).recent
		if r.Reason.Fault != doctor.IMUAxes || !strings.Contains(r.Reason.Advice, c.says) {
			t.Errorf("%s: got %+v, %v; want %q", name, r.IMU.Axes, r.Reason, c.says)
		}
	}
}

func still(seed uint64) sim.Scene {
	scene := sim.Seated(seed)
	scene.Motion.Rests = []sim.Span{sim.Always()}
	return scene
}

func TestRightAxesAreNeverBlamed(t *testing.T) {
	for name, draw := range map[string]func(uint64) sim.Scene{
		"occluded": sim.Occluded, "few diodes": sim.FewDiodes, "two stations": sim.TwoStations, "stock": sim.StockSketch,
		"declared in an IX line": func(seed uint64) sim.Scene {
			scene := mount(sim.Seated(seed), geom.Vec{X: 1, Y: 2})
			scene.IMU.Declared = &scene.IMU.BoardFromIMU
			return scene
		},
		"fast": func(seed uint64) sim.Scene {
			scene := sim.Seated(seed)
			scene.Motion.Pace = 2.5
			return scene
		},
		"dome": func(seed uint64) sim.Scene {
			scene := sim.TwoStations(seed)
			scene.Diodes = sim.Dome(12)
			return scene
		},
		"slow stock sketch": func(seed uint64) sim.Scene {
			scene := sim.StockSketch(seed)
			scene.Stock.LoopPeriod = 11 * time.Millisecond
			return scene
		},
	} {
		for seed := range uint64(3) {
			c := newClinic().feed(render(t, draw(seed), 18*time.Second))
			if slices.Contains(c.everFound, doctor.IMUAxes) {
				t.Errorf("%s, seed %d: found %v; at the end %+v", name, seed, c.everFound, c.recent.IMU.Axes)
			}
		}
	}
}
