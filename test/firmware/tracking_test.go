package firmware

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// leadIn passes before the scene starts, so that the board is up by then.
const leadIn = 20 * time.Millisecond

// stage turns what a scene's ideal board prints back into light and motion.
func stage(scene sim.Scene, hz int64) *script {
	s := &script{}
	ticks := func(sceneTicks int64) int64 {
		return int64(math.Round((float64(sceneTicks)/scene.Wire.ClockHz + leadIn.Seconds()) * float64(hz)))
	}
	var sceneTick int64 // unwrapped
	run := sim.New(scene)
	for next, ok := run.Next(); ok; next, ok = run.Next() {
		l := line{text: string(next.Text)}
		switch l.text[:2] {
		case "PU":
			sceneTick += int64(int32(l.field(1) - sceneTick))
			start := ticks(sceneTick)
			s.shine(pulse{start, l.field(2), ticks(sceneTick+l.field(3)) - start})
		case "IM":
			deg := func(i int) float64 { return float64(l.field(i)) / 1000 }
			g := func(i int) float64 { return float64(l.field(i)) / 9806.65 }
			sceneTick += int64(int32(l.field(1) - sceneTick))
			s.add(ticks(sceneTick), "motion", deg(2), deg(3), deg(4), g(5), g(6), g(7))
		}
	}
	s.add(0, "holdup", 2*hz/1e6)
	s.add(ticks(int64(scene.Duration.Seconds()*scene.Wire.ClockHz)), "end")
	return s
}

// recording returns the host's bytes with the time that each line came.
func (r *result) recording(hz int64) []byte {
	var text []byte
	for _, l := range r.lines {
		text = fmt.Appendf(text, "@%.6f %s\n", float64(l.arrival)/float64(hz), l.text)
	}
	return text
}

// truth returns the scene's trajectory on the board's clock.
func (r *result) truth(scene sim.Scene, hz int64) []score.Sample {
	samples := scene.Trajectory()
	for i := range samples {
		samples[i].At += leadIn - time.Duration(r.origin)*time.Second/time.Duration(hz)
	}
	return samples
}

func shortScene(named func(uint64) sim.Scene, duration time.Duration) sim.Scene {
	scene := named(1).Ideal()
	scene.Duration, scene.Wire.Format, scene.Wire.StartTick = duration, sim.PulseLines, 0
	return scene
}

func checkPoses(t *testing.T, poses, truth []score.Sample, skip time.Duration, limits string) {
	t.Helper()
	figures, err := score.Against(poses, truth, skip)
	if err != nil {
		t.Fatal(err)
	}
	t.Log(figures)
	if err := figures.Check(limits); err != nil {
		t.Error(err)
	}
}

func TestReplayOfItsBytesFollowsTheTruth(t *testing.T) {
	const seatedLimits = "rms_mm<=1.5 rms_deg<=0.2 coverage>=0.999"
	const lightLimits = "rms_mm<=10 rms_deg<=3 coverage>=0.99"
	noChip := []event{{0, "chip 0\n"}}
	for name, tc := range map[string]struct {
		hz     int64
		scene  func(uint64) sim.Scene
		events []event
		wait   time.Duration // before the 30 s that are played to the host
		limits string
	}{
		"seated":                {hz: 48e6, scene: sim.Seated, limits: seatedLimits},
		"a processor at 72 MHz": {hz: 36e6, scene: sim.Seated, limits: seatedLimits},
		"two stations":          {hz: 48e6, scene: sim.TwoStations, limits: "rms_mm<=8 rms_deg<=0.6 coverage>=0.99"},
		"no IMU":                {hz: 48e6, scene: sim.Seated, events: noChip, limits: lightLimits},
		"a port opened after the tick has wrapped": {
			hz: 48e6, scene: sim.Seated, limits: seatedLimits, wait: 100 * time.Second,
			events: []event{{0, fmt.Sprintln("host", hostClosed)}, {100 * second, fmt.Sprintln("host", hostReading)}},
		},
		"a host that stalled a while ago": {
			hz: 48e6, scene: sim.Seated, limits: seatedLimits,
			events: []event{{9 * second, fmt.Sprintln("host", hostStopped)}, {10 * second, fmt.Sprintln("host", hostReading)}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && name != "seated" {
				t.Skip("one scene is enough for -short")
			}
			scene := shortScene(tc.scene, tc.wait+30*time.Second)
			s := stage(scene, tc.hz)
			s.events = append(s.events, tc.events...)
			r := buildBench(t, tc.hz).sketch.run(t, s)

			replay := testkit.Command(t, "replay", "-")
			replay.Stdin = strings.NewReader(string(r.recording(tc.hz)))
			poses, err := score.ReadTUM(strings.NewReader(succeed(t, replay)))
			if err != nil {
				t.Fatal(err)
			}
			checkPoses(t, poses, r.truth(scene, tc.hz), tc.wait+15*time.Second, tc.limits)
		})
	}
}

func TestDaemonTracksItsBytesOnASerialPort(t *testing.T) {
	scene := shortScene(sim.Seated, 12*time.Second)
	r := buildBench(t, second).sketch.run(t, stage(scene, second))
	truth := r.truth(scene, second)

	port := testkit.NewTerminal(t)
	daemon := testkit.Start(t, "--port", port.Path)
	daemon.WaitLog("connected")
	if err := testkit.Play(port, r.recording(second), 3); err != nil {
		t.Fatal(err)
	}
	end := truth[len(truth)-1].At - 100*time.Millisecond
	daemon.Poses.WaitPose("the last poses", func(p testkit.Pose) bool { return p.T > end.Seconds() })

	var poses []score.Sample
	for _, datagram := range daemon.Poses.All() {
		if p := testkit.ParsePose(t, datagram); p.State == "tracking" {
			v, q := p.Position, p.Orientation
			pose := geom.Pose{
				Position: geom.Vec{X: v[0], Y: v[1], Z: v[2]},
				Rotation: geom.Quat{X: q[0], Y: q[1], Z: q[2], W: q[3]},
			}
			poses = append(poses, score.Sample{At: time.Duration(p.T * float64(time.Second)), Pose: pose})
		}
	}
	// A loaded machine may drop datagrams, so coverage is left to the replay's test.
	checkPoses(t, poses, truth, 8*time.Second, "rms_mm<=3 rms_deg<=0.4")
}
