package publish

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/testkit"
)

// mavlinkMessage is a HEARTBEAT or an ODOMETRY, as node-mavlink reads it.
type mavlinkMessage struct {
	Name               string
	Seq, Sysid, Compid int

	Type, Autopilot, SystemStatus int

	TimeUsec                                                    float64
	X, Y, Z, Vx, Vy, Vz, Rollspeed, Pitchspeed, Yawspeed        float64
	Q, PoseCovariance                                           []float64
	VelocityCovariance                                          []*float64
	FrameID, ChildFrameID, ResetCounter, EstimatorType, Quality int
}

func decodeMAVLink(t *testing.T, udp *testkit.UDP) (messages []mavlinkMessage) {
	if _, err := os.Stat(filepath.Join(testkit.Root(t), "node_modules", "node-mavlink")); err != nil {
		testkit.Missing(t, "node-mavlink, which npm ci installs")
	}
	var stream strings.Builder
	received(t, udp, func(b []byte) string {
		stream.Write(b)
		return ""
	})
	node := exec.CommandContext(t.Context(), testkit.Tool(t, "node"), filepath.Join("testdata", "mavlink.js"))
	node.Stdin, node.Stderr = strings.NewReader(stream.String()), t.Output()
	lines, err := node.Output()
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(lines)) {
		var m mavlinkMessage
		if err := json.Unmarshal([]byte(line), &m); err != nil {
			t.Fatal(err)
		}
		messages = append(messages, m)
	}
	return messages
}

// The drone's deck lies flat. It is 1.5 m ahead, 0.25 m to the right and 0.5 m up, heads 30° to the left,
// is 20° nose up and leans 10° to the left. It moves to the room's right, and turns to the left.
func TestNodeMAVLinkReadsADrone(t *testing.T) {
	udp, start := testkit.ListenUDP(t), time.Now()
	drone := Board{Name: "drone", Mount: board.Mount{Axes: board.MountAxes{Forward: "y", Up: "z"}}}
	r := newRig(t, Options{Boards: []Board{drone}, Sends: []string{"mavlink://" + udp.Addr + "?system=7"}})
	turn := func(x, y, z float64) geom.Quat { return geom.Exp(geom.Vec{X: x, Y: y, Z: z}.Scale(geom.Degree)) }
	flat := turn(0, 180, 0).Mul(turn(-90, 0, 0))
	r.Feed(0).Pose(&nav.Estimate{
		State: nav.Tracking,
		WorldFromBoard: geom.Pose{
			Position: geom.Vec{X: -0.25, Y: 0.5, Z: 1.5},
			Rotation: turn(0, 30, 0).Mul(turn(-20, 0, 0)).Mul(turn(0, 0, -10)).Mul(flat),
		},
		VelocityMPerS: geom.Vec{X: -1}, AngularRadPerS: geom.Vec{Y: 2},
		PositionSigmaM: geom.Vec{X: 0.02, Y: 0.03, Z: 0.06}, OrientationSigmaRad: geom.Vec{Y: 0.1},
	}, start)

	messages := decodeMAVLink(t, udp)
	if len(messages) != 2 {
		t.Fatalf("got %+v, want a heartbeat and a pose", messages)
	}
	beat, m := messages[0], messages[1]
	got := fmt.Sprint(beat.Seq, beat.Sysid, beat.Compid, beat.Type, beat.Autopilot, beat.SystemStatus)
	if beat.Name != "HEARTBEAT" || got != "0 7 197 18 8 4" {
		t.Errorf("the heartbeat is %+v", beat)
	}
	floats.Scale(math.Copysign(1, m.Q[0]), m.Q)       // Either sign is the same rotation.
	down := []float64{-0.342020, -0.163176, 0.925417} // along the body's axes
	covariance := make([]float64, 21)
	covariance[0], covariance[6], covariance[11] = 0.0036, 0.0004, 0.0009
	covariance[15], covariance[18], covariance[20] = 0.01*down[0]*down[0], 0.01*down[1]*down[1], 0.01*down[2]*down[2]
	for name, c := range map[string]struct{ got, want []float64 }{
		"position":    {[]float64{m.X, m.Y, m.Z}, []float64{1.5, 0.25, -0.5}},
		"orientation": {m.Q, []float64{0.951549, -0.038135, 0.189308, -0.239298}},
		"velocity":    {[]float64{m.Vx, m.Vy, m.Vz}, []float64{-0.469846, 0.882564, -0.018027}},
		"turn rate":   {[]float64{m.Rollspeed, m.Pitchspeed, m.Yawspeed}, floats.ScaleTo(make([]float64, 3), -2, down)},
		"covariance":  {m.PoseCovariance, covariance},
	} {
		if !floats.EqualApprox(c.got, c.want, 2e-6) {
			t.Errorf("%s = %v, want %v", name, c.got, c.want)
		}
	}
	if off := time.UnixMicro(int64(m.TimeUsec)).Sub(start); off.Abs() > time.Second {
		t.Errorf("the time is %v from the reading's", off)
	}
	got = fmt.Sprint(m.Seq, m.Sysid, m.FrameID, m.ChildFrameID, m.EstimatorType, m.Quality, m.VelocityCovariance[0])
	if want := "1 7 20 12 3 30 <nil>"; got != want {
		t.Errorf("sequence, system, frames, type, quality and the velocity's variance are %s, want %s", got, want)
	}
}

// flight feeds an autopilot's output one sample each period.
type flight struct {
	*rig
	udp *testkit.UDP
	nav.Estimate
	now    time.Time
	period time.Duration
}

func newFlight(t *testing.T, floorM float64) *flight {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"mavlink://" + udp.Addr}, FloorM: floorM})
	received(t, udp, describeNative)
	return &flight{r, udp, *estimate(nav.Tracking, 0), time.Now().Add(time.Second), 2 * time.Millisecond}
}

// fly returns the ODOMETRY payloads of that time, and the count of heartbeats. It calls each before each sample.
func (f *flight) fly(t *testing.T, length time.Duration, each func()) (poses [][]byte, heartbeats int) {
	const headerSize = 10
	for range length / f.period {
		f.At, f.now = f.At+f.period, f.now.Add(f.period)
		if each != nil {
			each()
		}
		f.Feed(0).Pose(&f.Estimate, f.now)
		f.Feed(0).beat(f.now)
	}
	received(t, f.udp, func(b []byte) string {
		if id := binary.LittleEndian.Uint16(b[7:]); id == 0 {
			heartbeats++
		} else {
			poses = append(poses, b[headerSize:])
		}
		return ""
	})
	return poses, heartbeats
}

func TestAnAutopilotGetsPosesOnlyWhileTrackingAndHeartbeatsAlways(t *testing.T) {
	f, lastUS := newFlight(t, 0), uint64(0)
	for _, state := range append(nav.States(), nav.Tracking) {
		f.State, f.At = state, 0 // The board's clock starts anew.
		poses, heartbeats := f.fly(t, 2*time.Second, nil)
		if want := map[nav.State]int{nav.Tracking: 80}[state]; len(poses) != want || heartbeats != 2 {
			t.Errorf("%s for 2 s: %d poses and %d heartbeats, want %d and 2", state, len(poses), heartbeats, want)
		}
		lastUS = checkGaps(t, lastUS, poses)
	}
}

// checkGaps wants no pose within 20 ms of the one before, where ArduPilot would drop it. It returns the last time.
func checkGaps(t *testing.T, lastUS uint64, poses [][]byte) uint64 {
	t.Helper()
	for _, pose := range poses {
		atUS := binary.LittleEndian.Uint64(pose)
		if atUS < lastUS+20_000 {
			t.Fatalf("a pose at %d µs follows one at %d", atUS, lastUS)
		}
		lastUS = atUS
	}
	return lastUS
}

func TestNeitherASlowBoardNorAFlickeringStateCrowdsThePoses(t *testing.T) {
	f := newFlight(t, 0)
	f.period = 9980 * time.Microsecond
	poses, _ := f.fly(t, 3*time.Second, nil)
	if len(poses) < 90 {
		t.Errorf("%d poses in 3 s, want 30 a second or more", len(poses))
	}
	flickering, _ := f.fly(t, time.Second, func() { f.State = nav.Tracking + nav.Coasting - f.State })
	checkGaps(t, 0, append(poses, flickering...))
}

func TestEveryJumpOfTheFrameIsCounted(t *testing.T) {
	const resetsAt = 230
	f := newFlight(t, 2)
	poses, _ := f.fly(t, time.Second, nil)
	last := poses[0][resetsAt]
	recenter := func() { f.Feed(0).eyes.Recenter(&f.Estimate) }
	for _, c := range []struct {
		name       string
		once, each func()
		want       uint8
	}{
		{name: "flying", each: func() { f.WorldFromBoard.Position.X += 0.002 }},
		{name: "a recentre", once: recenter, want: 1},
		{name: "a floor", once: func() { f.frame.SetFloor(-1) }, want: 1},
		{name: "a new world", once: func() { f.Jumps++ }, want: 1},
		{name: "a new estimator, and a recentre", once: func() { f.Jumps = 0; recenter() }, want: 2},
		{name: "two recentres in the dark", want: 2, once: func() {
			f.State = nav.Coasting
			recenter()
			f.fly(t, time.Second, nil)
			recenter()
			f.State = nav.Tracking
		}},
		{name: "a world that carries the board 12 cm", each: func() { f.CarriedM.Y += 0.00008 }, want: 2},
		{name: "a settled world"},
		{name: "the floor's return", want: 2, once: func() {
			_ = f.store.Forget() // The floor is now the setting's, which the world does not carry.
			f.CarriedM.Y += 0.12
			poses, _ := f.fly(t, time.Second, nil)
			last, f.VelocityMPerS.X = poses[0][resetsAt], 1
		}},
	} {
		if c.once != nil {
			c.once()
		}
		poses, _ := f.fly(t, 3*time.Second, c.each)
		now := poses[len(poses)-1][resetsAt]
		if now-last != c.want {
			t.Errorf("%s: the counter grew by %d, want %d", c.name, now-last, c.want)
		}
		last = now
	}
}
