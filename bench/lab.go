//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"trackd/internal/device/text/plaintext"
)

// lab holds what the experiments share.
type lab struct {
	ctx     context.Context // of the whole run
	trackd  string
	data    string
	scratch string
	rounds  int
	turn    time.Duration
	soak    time.Duration
}

func (l *lab) validate() error {
	switch {
	case l.rounds < 1:
		return errors.New("-rounds must be at least 1")
	case l.turn < 100*time.Millisecond || l.turn > 30*time.Second:
		return errors.New("-turn must be from 100ms to 30s, which is what the recording lasts")
	case l.soak < time.Minute:
		return errors.New("-soak must be at least 1m")
	}
	if _, err := exec.LookPath(l.trackd); err != nil {
		return fmt.Errorf("%w (run `make build`, or name a binary with -trackd)", err)
	}
	return nil
}

func (l *lab) file(name string) string { return filepath.Join(l.scratch, name) }

// reference returns a reference recording, uncompressed.
func (l *lab) reference(name string) []byte {
	content, err := os.ReadFile(filepath.Join(l.data, name))
	if err != nil {
		check(fmt.Errorf("%w (name the directory of reference recordings with -data)", err))
	}
	return must(io.ReadAll(must(plaintext.Unzip(bytes.NewReader(content)))))
}

const seated = "simulated/seated.trk.gz"

// command prepares a program that cannot outlive the benchmark.
func (l *lab) command(name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(l.ctx, name, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

// finish runs a program to its end. An error carries what it complained of.
func finish(cmd *exec.Cmd) error {
	var complaints bytes.Buffer
	cmd.Stderr = &complaints
	if err := cmd.Run(); err != nil {
		return fmt.Errorf("%s: %w\n%s", cmd, err, bytes.TrimSpace(complaints.Bytes()))
	}
	return nil
}

// timed returns a contender that runs a program with its output going to a
// file. Its outcome is the user and system time of all its threads, in seconds.
func (l *lab) timed(name string, args ...string) func() float64 {
	return func() float64 {
		cmd, output := l.command(name, args...), must(os.Create(l.file("output")))
		defer output.Close()
		cmd.Stdout = output
		check(finish(cmd))
		return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	}
}

// residentBytes returns a running process's VmRSS (now) or VmHWM (at its peak).
func residentBytes(pid int, key string) (float64, error) {
	value := procField(fmt.Sprintf("/proc/%d/status", pid), key)
	kibibytes, err := strconv.ParseFloat(strings.TrimSuffix(value, " kB"), 64)
	if err != nil {
		return 0, fmt.Errorf("process %d has no %s: it has ended", pid, key)
	}
	return kibibytes * 1024, nil
}

// procField returns the value on a file's first "key: value" line, if any.
func procField(path, key string) string {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		if name, value, _ := strings.Cut(line, ":"); strings.TrimSpace(name) == key {
			return strings.TrimSpace(value)
		}
	}
	return ""
}
