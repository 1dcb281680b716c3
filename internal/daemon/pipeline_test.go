package daemon

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"trackd/internal/config"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// testOptions sends json to a socket of the test's, and serves no HTTP.
func testOptions(tb testing.TB, inputs ...Input) (Options, *testkit.UDP, *testkit.Buffer) {
	poses, log := testkit.ListenUDP(tb), new(testkit.Buffer)
	c := config.Default()
	c.Listen, c.Send = "", config.List{"json://" + poses.Addr}
	return Options{Config: c, Inputs: inputs, Log: slog.New(slog.NewTextHandler(log, nil))}, poses, log
}

func openDaemon(tb testing.TB, options Options) *daemon {
	d := &daemon{Options: options}
	if err := d.open(); err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = d.hub.Close() })
	return d
}

// hotPath is a pipeline that has been tracking for a while, and sends native
// datagrams to a socket that no one reads.
type hotPath struct {
	*pipeline
	sink     net.PacketConn
	chunks   [][]byte // each ends with a sample
	arrivals []time.Duration
}

func newHotPath(tb testing.TB, scene sim.Scene, tag string, samples int) *hotPath {
	const warmUp = 8000
	sink, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = sink.Close() })
	options, _, _ := testOptions(tb, Input{name: "head"})
	options.Config.Send = config.List{"trackd://" + sink.LocalAddr().String()}
	h := &hotPath{pipeline: openDaemon(tb, options).boards[0], sink: sink}
	scene.Duration = 0
	var chunk []byte
	for board := sim.New(scene); len(h.chunks) < warmUp+samples; {
		line, _ := board.Next()
		chunk = append(append(chunk, line.Text...), '\n')
		if bytes.HasPrefix(line.Text, []byte(tag)) {
			h.chunks, chunk = append(h.chunks, chunk), nil
			h.arrivals = append(h.arrivals, line.Arrival)
		}
	}
	h.Connected("test")
	h.next(warmUp)
	return h
}

func (h *hotPath) next(samples int) {
	for range samples {
		h.Received(h.chunks[0], h.startedAt.Add(h.arrivals[0]))
		h.chunks, h.arrivals = h.chunks[1:], h.arrivals[1:]
	}
}

func TestNothingIsAllocatedFromBytesToDatagram(t *testing.T) {
	const samples, runs = 500, 10
	for name, c := range map[string]struct {
		scene sim.Scene
		tag   string
	}{
		"seated":       {sim.Seated(1), "IM"},
		"two stations": {sim.TwoStations(1), "IM"},
		"stock":        {sim.StockSketch(1), "QC"},
	} {
		h := newHotPath(t, c.scene, c.tag, samples*(runs+1))
		h.monitor.dueAt = time.Now().Add(time.Hour) // a report allocates the text of its findings
		if got := testing.AllocsPerRun(runs, func() { h.next(samples) }); got != 0 {
			t.Errorf("%s: %v allocations in %d samples, want 0", name, got, samples)
		}
		datagram := make([]byte, 2048)
		n, _, err := h.sink.ReadFrom(datagram)
		if state := h.tracker.Status().Estimate.State; err != nil || !bytes.HasPrefix(datagram[:n], []byte("TRKD")) ||
			!state.HasPosition() {
			t.Errorf("%s: the state is %v and the first datagram %q, %v, want a pose being sent", name, state, datagram[:n], err)
		}
	}
}

func TestTheFirstPoseInASurveyedRoomLooksStraightAhead(t *testing.T) {
	for _, estimator := range []string{"sweep", "lm"} {
		scene := sim.Seated(1)
		survey := geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 2})}.Mul(scene.Stations[0].WorldFromStation)
		scene.Stations[0].Survey, scene.Duration = &survey, time.Second
		text, err := io.ReadAll(sim.New(scene))
		if err != nil {
			t.Fatal(err)
		}
		options, datagrams, _ := testOptions(t, Input{name: "head"})
		options.Config.Send, options.Config.Estimator = config.List{"opentrack://" + datagrams.Addr}, estimator
		p := openDaemon(t, options).boards[0]
		p.Connected("test")
		p.Received(text, time.Now()) // in one read, so that no report comes first
		const yawOffset = 24
		if yawDeg := math.Float64frombits(binary.LittleEndian.Uint64(datagrams.Next()[yawOffset:])); math.Abs(yawDeg) > 30 {
			t.Errorf("%s: the first yaw is %.0f degrees, want it near 0", estimator, yawDeg)
		}
	}
}

func BenchmarkBytesToDatagram(b *testing.B) {
	h := newHotPath(b, sim.Seated(1), "IM", b.N)
	b.ReportAllocs()
	b.ResetTimer()
	h.next(b.N)
}

func TestAPanicStaysWithItsBoard(t *testing.T) {
	var faulty atomic.Bool
	faulty.Store(true)
	steady, flaky := DemoInput(), DemoInput()
	steady.name = "steady"
	options, poses, log := testOptions(t, steady, Input{"flaky", func(ctx context.Context, p *pipeline) error {
		p.tracking.Describe = func(*board.Board) {
			if faulty.Load() {
				panic("a bug")
			}
		}
		p.startTracker()
		return flaky.read(ctx, p)
	}}, Input{"broken", func(context.Context, *pipeline) error { panic("a bug in an input") }})
	ctx, stop := context.WithCancel(t.Context())
	ended := make(chan error)
	go func() { ended <- Run(ctx, options) }()
	tracking := func(name string) {
		poses.WaitPose(name+" to be tracked", func(p testkit.Pose) bool { return p.Board == name && p.State == "tracking" })
	}

	testkit.Eventually(t, "two panics",
		func() bool { return strings.Count(log.String(), `board=flaky panic="a bug"`) >= 2 })
	poses.Skip()
	tracking("steady")
	faulty.Store(false)
	tracking("flaky")
	stop()
	if err := <-ended; err != nil || !strings.Contains(log.String(), "a bug in an input") {
		t.Errorf("Run returned %v, want a clean stop and the broken input in the log:\n%s", err, log)
	}
}

func TestAPanicKeepsWhatTheBoardSaidOfItself(t *testing.T) {
	options, _, _ := testOptions(t, Input{name: "head"})
	p := openDaemon(t, options).boards[0]
	var described board.Board
	faulty := true
	p.tracking.Describe = func(b *board.Board) {
		if faulty {
			faulty = false
			panic("a bug")
		}
		described = *b
	}
	p.startTracker()
	p.Connected("test")
	scene := sim.Seated(1)
	survey := geom.Pose{
		Rotation: geom.Exp(geom.Vec{Y: 2}),
		Position: geom.Vec{X: 1, Y: 2, Z: 3},
	}.Mul(scene.Stations[0].WorldFromStation)
	scene.Stations[0].Survey, scene.Duration, scene.Wire.Format = &survey, 2*time.Second, sim.SweepLines
	text, err := io.ReadAll(sim.New(scene))
	if err != nil {
		t.Fatal(err)
	}
	cut := bytes.Index(text[len(text)/4:], []byte("\nIM")) + len(text)/4 + 1
	rest := regexp.MustCompile(`(?m)^(DI|IX|ST|OX) .*\n`).ReplaceAll(text[cut:], nil)
	p.Received([]byte("HI 1 48000000 vive\nDI 5 1 1 1\nHI 1 48000000 vrduino\nDI 0 -42.1 25 0\nIX 10 0 0 0 0 0 1\n"),
		time.Now())
	p.Received(text[:cut], time.Now())
	p.Received([]byte("DI 1 42.1 25 0\n"), p.resumeAt.Add(-1)) // while it rests
	p.Received(rest, p.resumeAt)

	if d := described.DiodesM; faulty || len(d) != 4 || d[0].X > -0.04205 || d[1].X < 0.04205 ||
		described.IMU.BoardFromIMU.Position.X != 0.01 {
		t.Errorf("the board is now %+v", described)
	}
	if station := p.tracker.Status().Stations[0]; !station.HasID ||
		station.WorldFromStation.Position.Sub(survey.Position).Norm() > 0.1 {
		t.Errorf("the station is now at %v with id %d, want it at %v with its id", station.WorldFromStation.Position,
			station.ID, survey.Position)
	}
}

func TestLinesThatAStalledDiskLosesAreLoggedAndCounted(t *testing.T) {
	options, _, log := testOptions(t, Input{name: "head"})
	p := openDaemon(t, options).boards[0]
	disk, stalled := io.Pipe()
	p.recorder.file = recording.NewWriter(stalled, "run.trk")
	p.Connected("test")
	const lines = 100_000
	at := time.Now()
	for range lines {
		at = at.Add(time.Millisecond)
		p.Received([]byte("# a line of some length, which only the recording has a use for\n"), at)
	}
	p.Idle(at.Add(time.Second))
	p.Idle(at.Add(2 * time.Second))
	go p.finish()
	saved, err := io.ReadAll(disk)
	lost := lines - bytes.Count(saved, []byte("some length"))
	if err != nil || lost == 0 || p.monitor.status.Unrecorded != uint64(lost) {
		t.Errorf("%d lines were lost and %d counted (%v)", lost, p.monitor.status.Unrecorded, err)
	}
	if said := log.String(); !strings.Contains(said, "has stalled") || !strings.Contains(said, fmt.Sprint("all=", lost)) {
		t.Errorf("want the stall and its %d lines in the log:\n%s", lost, said)
	}
}
