package e2e

import (
	"bytes"
	"context"
	"math"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func TestARecordingAtItsRealPace(t *testing.T) {
	t.Run("simulated here", func(t *testing.T) { checkLiveRun(t, text(t, seated(3*time.Second))) })
	t.Run("the reference", func(t *testing.T) {
		const eightSeconds = 16000
		lines := bytes.SplitAfter(testkit.ReadFile(t, testkit.Shared(t, "data/simulated/seated.trk.gz")), []byte("\n"))
		checkLiveRun(t, bytes.Join(lines[:eightSeconds], nil))
	})
}

func checkLiveRun(t *testing.T, stream []byte) {
	want := replayed(t, testkit.WriteFile(t, "run.trk", stream))
	d, port := startOnTerminal(t)
	viewed := watch(t, d)
	if err := testkit.Play(port, stream, 1); err != nil {
		t.Fatal(err)
	}
	waitMetric(t, d, float64(len(want)), "trackd_pose_latency_seconds_count")
	for _, stage := range []string{"parse", "decode", "fusion", "publish"} {
		waitMetric(t, d, 1, "trackd_stage_seconds_count", `stage="`+stage+`"`)
	}
	sent, received := d.Metric("trackd_poses_total"), d.Poses.All()
	d.Stop()

	samples := bytes.Count(stream, []byte("IM "))
	if tracked := count(want, "tracking"); samples-tracked > 1000 {
		t.Errorf("%d of %d IMU samples at 1 kHz gave a tracked pose, want all after the first second", tracked, samples)
	}
	if int(sent) != len(want) {
		t.Errorf("%v poses were sent, want the replay's %d", sent, len(want))
	}
	checkSamePoses(t, "UDP", received, want)
	checkSamePoses(t, "the WebSocket", <-viewed, want)
	if heard := port.Heard(); heard != "" {
		t.Errorf("the board was sent %q unasked", heard)
	}
}

func count(poses []testkit.Pose, state string) (n int) {
	for _, p := range poses {
		if p.State == state {
			n++
		}
	}
	return n
}

// checkSamePoses allows for a few missing, which a busy machine drops on this side.
func checkSamePoses(t *testing.T, where string, messages [][]byte, want []testkit.Pose) {
	t.Helper()
	same := 0
	rest := want
	for _, message := range messages {
		got := testkit.ParsePose(t, message)
		if got.State == "searching" || got.State == "lost" {
			continue
		}
		for len(rest) > 1 && rest[0].T < got.T-2e-6 {
			rest = rest[1:]
		}
		if w := rest[0]; got.State != w.State || position(got).Sub(position(w)).Norm() > 2e-6 ||
			math.Abs(got.Orientation[1]-w.Orientation[1]) > 1e-6 {
			t.Fatalf("%s had %+v, and the replay %+v", where, got, w)
		}
		same++
	}
	if same < len(want)*9/10 {
		t.Errorf("%s had %d of the replay's %d poses", where, same, len(want))
	}
}

// watch connects to /ws, and yields all its messages once the daemon has closed it.
func watch(t *testing.T, d *testkit.Daemon) <-chan [][]byte {
	conn, _, err := websocket.Dial(t.Context(), d.URL+"/ws", nil) //nolint:bodyclose // the connection owns it
	if err != nil {
		t.Fatal(err)
	}
	all := make(chan [][]byte, 1)
	go func(ctx context.Context) {
		defer func() { _ = conn.CloseNow() }()
		var messages [][]byte
		for _, message, err := conn.Read(ctx); err == nil; _, message, err = conn.Read(ctx) {
			messages = append(messages, message)
		}
		all <- messages
	}(t.Context())
	waitMetric(t, d, 1, "trackd_clients")
	return all
}

func TestTheDemoNeedsNothingAndLeavesNothing(t *testing.T) {
	poses, state := testkit.ListenUDP(t), t.TempDir()
	cmd := testkit.Command(t, "--demo", "--listen", "127.0.0.1:0", "--send", "json://"+poses.Addr)
	cmd.Dir, cmd.Env = state, append(cmd.Env, "STATE_DIRECTORY="+state)
	d := testkit.StartCommand(t, cmd)
	poses.WaitState("tracking")
	d.WaitLog("open " + d.URL)
	for path, want := range map[string]int{
		"/": http.StatusOK, "/healthz": http.StatusOK, "/debug/pprof/": http.StatusNotFound,
	} {
		if got, _ := d.Get(path); got != want {
			t.Errorf("GET %s = %d, want %d", path, got, want)
		}
	}
	d.Stop()
	poses.WaitState("lost")
	if left := entries(t, state); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}

func TestFilesAndPipesPlayThroughTheOutputs(t *testing.T) {
	const length = 1500 * time.Millisecond
	stream := text(t, seated(length))
	path := testkit.WriteFile(t, "run.trk", stream)
	want := replayed(t, path)
	for name, args := range map[string][]string{
		"replay --realtime": {"replay", "--realtime", path},
		"a file as port":    {"--port", path},
		"standard input":    {"--port", "-"},
	} {
		t.Run(name, func(t *testing.T) {
			poses := testkit.ListenUDP(t)
			cmd := testkit.Command(t, append(args, "--listen", "127.0.0.1:0", "--send", "json://"+poses.Addr)...)
			input, board, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			defer input.Close()
			cmd.Stdin = input
			start := time.Now()
			d := testkit.StartCommand(t, cmd)
			if name == "standard input" {
				if err := testkit.Play(board, stream, 1); err != nil {
					t.Fatal(err)
				}
			}
			_ = board.Close()
			if code := d.Wait(); code != 0 || time.Since(start) < length*9/10 {
				t.Errorf("it exited with %d after %v, want 0 after the recording's %v", code, time.Since(start), length)
			}
			poses.WaitState("lost")
			checkSamePoses(t, "UDP", poses.All(), want)
		})
	}
}

func TestPredictionMovesThePoseAhead(t *testing.T) {
	scene := seated(14 * time.Second)
	stream := text(t, scene)
	path := testkit.WriteFile(t, "run.trk", stream)
	predicted := replayed(t, path, "--predict", "20ms")
	late := replayed(t, path)
	for i := range late {
		late[i].T += 0.020
	}
	if with, without := errorMM(t, tum(predicted), scene), errorMM(t, tum(late), scene); with > without/2 {
		t.Errorf("20 ms later the poses are off by %.2f mm with prediction and %.2f without, want under half", with, without)
	}

	d, port := startOnTerminal(t, "--predict", "20ms")
	stream = text(t, seated(3*time.Second))
	if err := testkit.Play(port, stream, 1); err != nil {
		t.Fatal(err)
	}
	trackingAfter(d, scene.Start()+2900*time.Millisecond)
	d.Stop()
	checkSamePoses(t, "UDP", d.Poses.All(), replayed(t, testkit.WriteFile(t, "start.trk", stream), "--predict", "20ms"))
}

func TestRecentringNeedsTheToken(t *testing.T) {
	const token = "correct-horse-battery"
	d := testkit.Start(t, "--demo", "--pprof", "--token-file", testkit.WriteFile(t, "token", []byte(token+"\r\n")))
	d.Poses.WaitState("tracking")
	address := strings.TrimPrefix(d.URL, "http://")
	if refused := testkit.Run(t, "recenter", "--listen", address); refused.ExitCode == 0 ||
		!strings.Contains(refused.Stderr, "token") {
		t.Errorf("without the token: %+v, want a refusal that names it", refused)
	}
	d.Poses.Skip()
	_, before, _ := bytes.Cut(d.Poses.Next(), []byte(`"recenters":`))
	succeed(t, "recenter",
		"--config", testkit.WriteFile(t, "trackd.toml", []byte("listen = '"+address+"'\ntoken = '"+token+"'")))
	testkit.Eventually(t, "a new view frame", func() bool {
		d.Poses.Skip()
		_, after, _ := bytes.Cut(d.Poses.Next(), []byte(`"recenters":`))
		return after[0] != before[0]
	})
	if got, _ := d.Get("/debug/pprof/"); got != http.StatusUnauthorized {
		t.Errorf("the profiler answers %d without the token, want %d", got, http.StatusUnauthorized)
	}
	if strings.Contains(d.Log(), token) {
		t.Error("the token is in the log")
	}
}

func TestTheStationModeKeyGoesOnlyToAStockPoseSketch(t *testing.T) {
	dark := sim.StockSketch(1)
	dark.Stations[0].Hidden = []sim.Span{sim.Always()}
	d, port := startOnTerminal(t, "--station-mode", "c")
	stop := play(t, port, dark)
	testkit.Eventually(t, "the key", func() bool { return port.Heard() != "" })
	stop()
	d.Stop()
	if got := port.Heard(); got != "2" {
		t.Errorf("the sketch was sent %q, want 2", got)
	}

	d, port = startOnTerminal(t, "--station-mode", "c")
	port.Send(text(t, seated(2*time.Second)))
	d.Poses.WaitState("tracking")
	d.Stop()
	if got := port.Heard(); got != "" {
		t.Errorf("trackd's own firmware was sent %q", got)
	}
}

func TestTheReasonForNoPoseIsLoggedOnce(t *testing.T) {
	dark := seated(0)
	dark.Stations[0].Hidden = []sim.Span{sim.Always()}
	d, port := startOnTerminal(t)
	defer play(t, port, dark)()
	d.WaitLog("not tracking")
	d.Poses.Skip()
	logged := streamTime(d.Poses.WaitState("orientation-only"))
	d.Poses.WaitPose("three more seconds", func(p testkit.Pose) bool { return streamTime(p) > logged+3*time.Second })
	if got := strings.Count(d.Log(), "fault=no-light"); got != 1 {
		t.Errorf("the lack of light was logged %d times, want once", got)
	}
}
