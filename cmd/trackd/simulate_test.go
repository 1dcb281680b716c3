package main

import (
	"bufio"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

// expectRun checks a command's exit status, and that it said each thing on either output.
func expectRun(t *testing.T, result testkit.Result, exitCode int, said ...string) {
	t.Helper()
	output := result.Stdout + result.Stderr
	if result.ExitCode != exitCode {
		t.Errorf("exit status %d, want %d:\n%s", result.ExitCode, exitCode, output)
	}
	for _, want := range said {
		if !strings.Contains(output, want) {
			t.Errorf("want %q in:\n%s", want, output)
		}
	}
}

func TestSimulatedFilesServeEvalAndDoctor(t *testing.T) {
	dir := t.TempDir()
	stream, truth := filepath.Join(dir, "run.trk.gz"), filepath.Join(dir, "run.tum")
	expectRun(t, testkit.Run(t, "simulate", "--duration", "12", "--output", stream, "--truth", truth), 0)

	eval := testkit.Command(t, "eval", stream, "--truth", truth, "--skip", "8")
	eval.Dir = dir
	expectRun(t, testkit.RunCommand(t, eval), 0, "homography", "sweep", "rms_mm")
	if _, err := os.Stat(filepath.Join(dir, "run-plots", "error.png")); err != nil {
		t.Error(err)
	}
	expectRun(t, testkit.Run(t, "doctor", stream), 0, "mode A", "axes agree", "tracking for", "No faults found")
	expectRun(t, testkit.Run(t, "doctor", stream, "--imu-axes=-x,y,-z"), 1, "imu-axes", "--imu-axes=x,y,z")
}

func TestSimulateRefusesAndLeavesNothingBehind(t *testing.T) {
	kept := testkit.WriteFile(t, "kept", []byte("mine"))
	fresh := filepath.Join(t.TempDir(), "fresh")
	for want, args := range map[string][]string{
		"never overwritten":    {"--output", fresh, "--truth", kept},
		"exists":               {"--output", kept},
		"give a duration":      {"--output", fresh, "--duration", "0"},
		"give a time":          {"--output", fresh, "--duration", "-1s"},
		"use one of neighbour": {"--output", fresh, "--fault", "gremlin"},
		"like echo:12":         {"--output", fresh, "--fault", "echo:15-12"},
		"needs more stations":  {"--output", fresh, "--fault", "swapped"},
		"use one of seated":    {"--output", fresh, "--scene", "standing"},
	} {
		expectRun(t, testkit.Run(t, append([]string{"simulate"}, args...)...), 1, want)
		if _, err := os.Stat(fresh); err == nil || string(testkit.ReadFile(t, kept)) != "mine" {
			t.Errorf("%v left a file, or changed one", args)
		}
	}
}

func TestDoctorExaminesASimulatedPort(t *testing.T) {
	if runtime.GOOS == "windows" {
		expectRun(t, testkit.Run(t, "simulate", "--pty"), 1, "no pseudo-terminals")
		return
	}
	board := testkit.Command(t, "simulate", "--pty", "--scene", "few-diodes", "--seed", "2")
	stdout, err := board.StdoutPipe()
	if err == nil {
		err = board.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	defer func() {
		_ = board.Process.Signal(os.Interrupt) // Wait tells if it had ended already.
		if err := board.Wait(); err != nil {
			t.Errorf("after Ctrl-C: %v", err)
		}
	}()
	path, err := bufio.NewReader(stdout).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	result := testkit.Run(t, "doctor", "--port", strings.TrimSpace(path), "--duration", "4s")
	if !strings.Contains(result.Stdout, "No light has ever reached diode 2") {
		t.Errorf("the dead diode is not named:\n%s%s", result.Stdout, result.Stderr)
	}
}
