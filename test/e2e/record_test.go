package e2e

import (
	"bytes"
	"fmt"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"trackd/internal/sim"
	"trackd/internal/store/calibration"
	"trackd/internal/testkit"
)

func listenOf(d *testkit.Daemon) string { return strings.TrimPrefix(d.URL, "http://") }

// startRecord runs trackd record until it has the daemon's stream.
func startRecord(t *testing.T, d *testkit.Daemon, args ...string) (interrupt func(), wait func() (int, string)) {
	cmd, said := testkit.Command(t, append([]string{"record", "--listen", listenOf(d)}, args...)...), new(testkit.Buffer)
	cmd.Stdout, cmd.Stderr = said, said
	testkit.Must(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Process.Kill() })
	testkit.Eventually(t, "the recording to start", func() bool { return strings.Contains(said.String(), "Recording") })
	return func() { testkit.Must(t, cmd.Process.Signal(os.Interrupt)) }, func() (int, string) {
		_ = cmd.Wait()
		return cmd.ProcessState.ExitCode(), said.String()
	}
}

var stampOrComment = regexp.MustCompile(`(?m)^(@\S+ )?#.*\n|^@\S+ `)

func TestARecordingBeginsWithWhatDescribesTheBoard(t *testing.T) {
	t.Parallel()
	scene := seated(4 * time.Second)
	aim := scene.Stations[0].WorldFromStation.Rotation
	survey := fmt.Sprintf("ST 0 0 2 0 %.5f %.5f %.5f %.5f\n", aim.X, aim.Y, aim.Z, aim.W)
	described := "HI 1 48000000 vrduino\nDI 0 -42.1 25 0\nIX 1 0 0 0 0 0 1\n" + survey
	stream := regexp.MustCompile(`(?m)^(HI|DI|IX|ST|#).*\n`).ReplaceAll(text(t, scene), nil)
	half := bytes.Index(stream[len(stream)/2:], []byte("\n")) + len(stream)/2 + 1
	other, port := testkit.NewTerminal(t), testkit.NewTerminal(t)
	d := testkit.Start(t, "--port", "head="+other.Path, "--port", "hand="+port.Path, "--token", "secret")
	waitMetric(t, d, 2, "trackd_board_connected")
	port.Send(append([]byte("DI 0 -40 25 0\n"), described...))
	port.Send(stream[:half])
	waitMetric(t, d, float64(5+bytes.Count(stream[:half], []byte("\n"))), "trackd_lines_total")

	path := filepath.Join(t.TempDir(), "problem.trk")
	interrupt, wait := startRecord(t, d, path, "--board", "hand", "--token", "secret", "--duration", "0")
	other.Send([]byte("IM 1 2 3 4 5 6 7\n"))
	port.Send(stream[half:])
	sent := func() []byte { return stampOrComment.ReplaceAll(testkit.ReadFile(t, path), nil) }
	testkit.Eventually(t, "the last line", func() bool { return bytes.HasSuffix(sent(), stream[len(stream)-200:]) })
	interrupt()
	if code, said := wait(); code != 0 || !strings.Contains(said, "saved") {
		t.Errorf("record exited with %d: %s", code, said)
	}
	want := "DI 0 -42.1 25 0\nHI 1 48000000 vrduino\nIX 1 0 0 0 0 0 1\n" + survey
	if got := sent(); !bytes.Equal(got, append([]byte(want), stream[half:]...)) {
		t.Errorf("the recording is not the description and then the lines since:\n%.400s", got)
	}
	if got := count(replayed(t, path), "tracking"); got < 500 {
		t.Errorf("its replay has %d tracked poses", got)
	}
}

func TestRecordEndsByItselfAndSaysWhatWentWrong(t *testing.T) {
	t.Parallel()
	d, port := startOnTerminal(t, "--token", "secret")
	path := filepath.Join(t.TempDir(), "run.trk.gz")
	record := func(args ...string) testkit.Result {
		return testkit.Run(t, append([]string{"record", path, "--listen", listenOf(d), "--duration", "0.3"}, args...)...)
	}
	for want, result := range map[string]testkit.Result{
		"needs the daemon's token": record(),
		"no board is named":        record("--token", "secret", "--board", "tail"),
		"sent nothing":             record("--token", "secret"),
		"run trackd --record":      record("--listen", testkit.FreeAddress(t)),
	} {
		if _, err := os.Stat(path); result.ExitCode != 1 || !strings.Contains(result.Stderr, want) || err == nil {
			t.Errorf("got %+v, want a failure with %q and no file", result, want)
		}
	}

	defer play(t, port, seated(0))()
	// This outlasts the time in which the server must read a request and write its answer.
	if result := record("--token", "secret", "--duration", "12"); result.ExitCode != 0 {
		t.Fatalf("got %+v", result)
	}
	if poses := replayed(t, path); poses[len(poses)-1].T-poses[0].T < 10.2 {
		t.Errorf("the recording spans %.1f s, want about 12", poses[len(poses)-1].T-poses[0].T)
	}
	before := testkit.ReadFile(t, path)
	if result := record("--token", "secret"); result.ExitCode != 1 || !bytes.Equal(testkit.ReadFile(t, path), before) {
		t.Errorf("recording over a file gave %+v", result)
	}

	cut := filepath.Join(t.TempDir(), "cut.trk")
	_, wait := startRecord(t, d, cut, "--token", "secret", "--duration", "1h")
	testkit.Eventually(t, "a second of lines", func() bool { return len(testkit.ReadFile(t, cut)) > 100_000 })
	d.Stop()
	if code, said := wait(); code != 1 || !strings.Contains(said, "stopped answering") {
		t.Errorf("when the daemon stopped, record exited with %d: %s", code, said)
	}
	if result := succeed(t, "replay", cut); result.Stderr != "" {
		t.Errorf("what it had saved is not whole: %s", result.Stderr)
	}
}

func TestTheStreamFollowsTheRulesForControl(t *testing.T) {
	d, _ := startOnTerminal(t)
	for want, header := range map[int]http.Header{
		http.StatusOK:        {},
		http.StatusForbidden: {"Sec-Fetch-Site": {"cross-site"}},
	} {
		request, err := http.NewRequest(http.MethodGet, d.URL+"/record?duration=10ms", nil)
		testkit.Must(t, err)
		request.Header = header
		response, err := http.DefaultClient.Do(request)
		testkit.Must(t, err)
		testkit.Must(t, response.Body.Close())
		if response.StatusCode != want {
			t.Errorf("with %v the status is %d, want %d", header, response.StatusCode, want)
		}
	}
	for query, want := range map[string]int{"duration=30": 400, "duration=-1s": 400, "board=x": 400, "port=x": 410} {
		if got, _ := d.Get("/record?" + query); got != want {
			t.Errorf("%s: the status is %d, want %d", query, got, want)
		}
	}
}

func TestStalledReadersOfTheStreamDelayNothing(t *testing.T) {
	t.Parallel()
	d, port := startOnTerminal(t)
	var readers []net.Conn
	for range 4 {
		conn, err := net.Dial("tcp", listenOf(d))
		testkit.Must(t, err)
		defer conn.Close()
		testkit.Must(t, conn.(*net.TCPConn).SetReadBuffer(4096))
		_, err = conn.Write([]byte("GET /record HTTP/1.1\r\nHost: localhost\r\n\r\n"))
		testkit.Must(t, err)
		_, err = conn.Read(make([]byte, 1))
		testkit.Must(t, err)
		readers = append(readers, conn)
	}
	status := func() int {
		code, _ := d.Get("/record?duration=1ms")
		return code
	}
	if got := status(); got != http.StatusServiceUnavailable {
		t.Errorf("a fifth reader got %d", got)
	}
	port.Send(bytes.Repeat([]byte("# "+strings.Repeat("more than any buffer holds ", 4)+"\n"), 120_000))
	port.Send(text(t, seated(time.Second)))
	d.Poses.WaitState("tracking")
	testkit.Must(t, readers[0].Close())
	testkit.Eventually(t, "a place to be free", func() bool { return status() == http.StatusOK })
	d.Stop()
}

func TestTheDoctorReadsThroughTheDaemon(t *testing.T) {
	t.Parallel()
	stock := sim.StockSketch(1) // its lines have no time but that of their arrival
	stock.Duration = 0
	for want, scene := range map[string]sim.Scene{"vrduino": seated(0), "stock": stock} {
		d, port := startOnTerminal(t, "--token", "secret")
		doctor := func(args ...string) string {
			result := testkit.Run(t, append([]string{"doctor", port.Path, "--listen", listenOf(d)}, args...)...)
			return result.Stderr + result.Stdout
		}
		check := func(said string, wants ...string) {
			t.Helper()
			for _, want := range wants {
				if !strings.Contains(said, want) {
					t.Errorf("want %q in:\n%s", want, said)
				}
			}
		}
		check(doctor("--duration", "0.5"), "needs the daemon's token", "(port-busy)")
		check(doctor("--duration", "2", "--token", "secret"), "through the daemon", "(silent)")
		stop := play(t, port, scene)
		check(doctor("--duration", "4", "--token", "secret"), "through the daemon", want, "tracking for")
		stop()
		if got := d.Metric("trackd_reconnects_total"); got != 0 {
			t.Errorf("the daemon lost its port %v times", got)
		}
	}
}

func TestCalibrateReadsThroughTheDaemon(t *testing.T) {
	t.Parallel()
	scene := sim.TwoStations(1).Ideal()
	scene.Duration, scene.Motion.Rests = 0, nil
	d, port := startOnTerminal(t)
	defer play(t, port, scene)()
	d.Poses.WaitState("tracking")
	output := filepath.Join(t.TempDir(), "cal.toml")
	result := succeed(t, "calibrate", "--port", port.Path, "--listen", listenOf(d), "--duration", "14s", "-o", output)
	file, err := calibration.Format.Load(output)
	if err != nil || len(file.Stations) == 0 || !strings.Contains(result.Stderr, "through the daemon") {
		t.Errorf("got %+v, %v, after %+v", file, err, result)
	}
}
