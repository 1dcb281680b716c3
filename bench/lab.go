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
func (l *lab) reference(name string) ([]byte, error) {
	content, err := os.ReadFile(filepath.Join(l.data, name))
	if err != nil {
		return nil, fmt.Errorf("%w (name the directory of reference recordings with -data)", err)
	}
	text, err := plaintext.Unzip(bytes.NewReader(content))
	if err != nil {
		return nil, err
	}
	return io.ReadAll(text)
}

func (l *lab) seated() ([]byte, error) { return l.reference("simulated/seated.trk.gz") }

// command prepares a program that cannot outlive the benchmark.
func command(ctx context.Context, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, name, args...)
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

// cpuSeconds runs a program with its output going to a file, and returns the
// user and system time of all its threads.
func (l *lab) cpuSeconds(cmd *exec.Cmd) (float64, error) {
	output, err := os.Create(l.file("output"))
	if err != nil {
		return 0, err
	}
	defer output.Close()
	cmd.Stdout = output
	if err := finish(cmd); err != nil {
		return 0, err
	}
	return (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds(), nil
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
