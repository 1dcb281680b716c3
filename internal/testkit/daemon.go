package testkit

import (
	"context"
	"io"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
)

// Daemon is a running trackd. It is killed when the test ends, and its log is
// shown if the test failed.
type Daemon struct {
	Cmd *exec.Cmd
	// URL is where it serves HTTP, such as "http://127.0.0.1:41234".
	URL string
	// Poses receives its json datagrams, unless the test gave a --send.
	Poses *UDP

	tb     testing.TB
	log    Buffer
	exited context.Context
}

var servedURL = regexp.MustCompile(`url(?:=|":")(http://[^/\s"]+)`)

// Start runs the built daemon and waits until it serves. Unless args say
// otherwise, it listens on a free port and sends to a socket of the test's.
func Start(tb testing.TB, args ...string) *Daemon {
	tb.Helper()
	args = slices.Clone(args)
	if !slices.Contains(args, "--listen") {
		args = append(args, "--listen", "127.0.0.1:0")
	}
	var poses *UDP
	if !slices.Contains(args, "--send") {
		poses = ListenUDP(tb)
		args = append(args, "--send", "json://"+poses.Addr)
	}
	d := StartCommand(tb, Command(tb, args...))
	d.Poses = poses
	return d
}

// StartCommand is Start for a command that the test prepared itself.
func StartCommand(tb testing.TB, cmd *exec.Cmd) *Daemon {
	tb.Helper()
	exited, exit := context.WithCancel(context.Background())
	d := &Daemon{Cmd: cmd, tb: tb, exited: exited}
	cmd.Stdout, cmd.Stderr = &d.log, &d.log
	Must(tb, cmd.Start())
	go func() {
		_ = cmd.Wait() // the exit code is in ProcessState
		exit()
	}()
	tb.Cleanup(func() {
		d.Kill()
		if tb.Failed() {
			tb.Logf("%v said:\n%s", cmd.Args, d.Log())
		}
	})
	d.waitUntil("its address", servedURL.MatchString)
	d.URL = servedURL.FindStringSubmatch(d.Log())[1]
	return d
}

// Log returns what the daemon has printed so far.
func (d *Daemon) Log() string { return d.log.String() }

// WaitLog waits until the daemon has printed text.
func (d *Daemon) WaitLog(text string) {
	d.tb.Helper()
	d.waitUntil(strconv.Quote(text), func(log string) bool { return strings.Contains(log, text) })
}

func (d *Daemon) waitUntil(what string, said func(log string) bool) {
	d.tb.Helper()
	Eventually(d.tb, what+" in the log", func() bool {
		ended := d.ended()
		found := said(d.Log())
		if ended && !found {
			d.tb.Fatalf("the daemon ended without saying %s", what)
		}
		return found
	})
}

// Get returns the status and body of a path such as "/healthz".
func (d *Daemon) Get(path string) (status int, body string) {
	d.tb.Helper()
	client := http.Client{Timeout: Patience, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(d.URL + path)
	Must(d.tb, err)
	defer func() { _ = response.Body.Close() }()
	text, err := io.ReadAll(response.Body)
	Must(d.tb, err)
	return response.StatusCode, string(text)
}

// Metric returns the sum of the series of that name which have all the labels,
// each written as `board="head"`. It is zero if there are none.
func (d *Daemon) Metric(name string, labels ...string) (sum float64) {
	d.tb.Helper()
	_, page := d.Get("/metrics")
	for line := range strings.Lines(page) {
		absent := func(label string) bool { return !strings.Contains(line, label) }
		named := strings.HasPrefix(line, name+" ") || strings.HasPrefix(line, name+"{")
		if !named || slices.ContainsFunc(labels, absent) {
			continue
		}
		value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
		Must(d.tb, err)
		sum += value
	}
	return sum
}

// Stop sends SIGTERM, and fails the test unless the daemon then ends cleanly.
func (d *Daemon) Stop() {
	d.tb.Helper()
	Must(d.tb, d.Cmd.Process.Signal(syscall.SIGTERM))
	if code := d.Wait(); code != 0 {
		d.tb.Fatalf("exit code after SIGTERM = %d, want 0", code)
	}
}

// Wait waits for the daemon to end, and returns its exit code.
func (d *Daemon) Wait() int {
	d.tb.Helper()
	Eventually(d.tb, "the daemon to end", d.ended)
	return d.Cmd.ProcessState.ExitCode()
}

// Kill ends the daemon without warning, if it is still running.
func (d *Daemon) Kill() {
	_ = d.Cmd.Process.Kill() // fails only if it has ended
	<-d.exited.Done()
}

func (d *Daemon) ended() bool { return d.exited.Err() != nil }
