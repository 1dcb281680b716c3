package e2e

import (
	"bytes"
	"encoding/json"
	"net"
	"net/http"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"trackd/internal/testkit"
)

func TestSystemdHearsFromADaemonWithNoBoard(t *testing.T) {
	socket := testkit.ListenNotify(t)
	port, poses := testkit.NewTerminal(t), testkit.ListenUDP(t)
	port.Unplug()
	settings := "port = '" + port.Path + "'\nlisten = '127.0.0.1:0'\nsend = 'json://" + poses.Addr +
		"'\nlog_format = 'json'\npprof = true"
	cmd := testkit.Command(t, "--config", testkit.WriteFile(t, "trackd.toml", []byte(settings)))
	cmd.Env = append(cmd.Env, "NOTIFY_SOCKET="+socket.Addr, "WATCHDOG_USEC=400000")
	d := testkit.StartCommand(t, cmd)
	for _, want := range []string{"READY=1", "WATCHDOG=1", "WATCHDOG=1", "WATCHDOG=1"} {
		if got := string(socket.Next()); got != want {
			t.Fatalf("systemd heard %q, want %q", got, want)
		}
	}
	for _, path := range []string{"/healthz", "/debug/pprof/heap"} {
		if got, _ := d.Get(path); got != http.StatusOK {
			t.Errorf("GET %s = %d, want 200", path, got)
		}
	}
	poses.WaitState("searching")

	port.Plug()
	stop := play(t, port, seated(0))
	poses.WaitState("tracking")
	stop()
	d.Stop()
	testkit.Eventually(t, "STOPPING=1", func() bool { return string(socket.Next()) == "STOPPING=1" })
	for line := range strings.Lines(d.Log()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log has a line that is not JSON: %q", line)
		}
	}
	if got := strings.Count(d.Log(), `"fault":"no-board"`); got != 1 {
		t.Errorf("the absent board was logged %d times, want once", got)
	}
}

func TestSIGTERMLeavesTheRecordingWhole(t *testing.T) {
	stream := text(t, seated(3*time.Second))
	want := succeed(t, "replay", testkit.WriteFile(t, "sent.trk", stream)).Stdout
	for _, name := range []string{"run.trk", "run.trk.gz"} {
		path := filepath.Join(t.TempDir(), name)
		d, port := startOnTerminal(t, "--record", path)
		stalled, err := net.Dial("tcp", strings.TrimPrefix(d.URL, "http://"))
		if err != nil {
			t.Fatal(err)
		}
		port.Send(append(stream, "IM is the last line\n"...))
		waitMetric(t, d, 1, "trackd_drops_total", `reason="malformed"`)
		asked := time.Now()
		d.Stop()
		t.Logf("it stopped in %v", time.Since(asked))
		_ = stalled.Close()

		if strings.Contains(d.Log(), "without waiting") {
			t.Errorf("%s: the shutdown ran out of time", name)
		}
		if !bytes.HasSuffix(testkit.ReadFile(t, path), []byte(" IM is the last line\n")) {
			t.Errorf("%s lacks the last line", name)
		}
		if succeed(t, "replay", path).Stdout != want {
			t.Errorf("%s does not replay as the stream that was sent", name)
		}
	}
}

func TestSIGHUPIsNamedInTheLog(t *testing.T) {
	if signal.Ignored(syscall.SIGHUP) {
		t.Skip("the daemon would inherit that SIGHUP is ignored")
	}
	d := testkit.Start(t, "--demo")
	if err := d.Cmd.Process.Signal(syscall.SIGHUP); err != nil {
		t.Fatal(err)
	}
	if code := d.Wait(); code != 0 || !strings.Contains(d.Log(), `msg=stopping reason="SIGHUP`) {
		t.Errorf("exit code %d, want 0 and the signal in the log", code)
	}
}

func TestSIGTERMEndsADaemonThatWaitsOnAPipe(t *testing.T) {
	input, silent, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	defer input.Close()
	poses := testkit.ListenUDP(t)
	cmd := testkit.Command(t, "--port", "-", "--listen", "127.0.0.1:0", "--send", "json://"+poses.Addr)
	cmd.Stdin = input
	d := testkit.StartCommand(t, cmd)
	d.WaitLog("fault=silent")
	d.Stop()
	if strings.Contains(d.Log(), "without waiting") {
		t.Error("the shutdown ran out of time")
	}
}
