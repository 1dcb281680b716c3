package main

import (
	"path/filepath"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

func TestDoctorSaysWhatIsWrongWithItsInput(t *testing.T) {
	missing := filepath.Join(t.TempDir(), "missing")
	file := func(text string) string { return testkit.WriteFile(t, "run.txt", []byte(text)) }
	for want, args := range map[string][]string{
		"no-board":         {"--port", missing, "--duration", "0.3"},
		"port-error":       {"--port", t.TempDir()},
		"check the path":   {missing},
		"not both":         {missing, "--port", missing},
		"nothing usable":   {file("Dear diary\n")},
		"orientation-only": {file(strings.Repeat("GYR: 0.1 0.2 0.3\n", 300))},
		"station-mode":     {file(strings.Repeat("QC 1.000 0.000 0.000 0.000\n", 300))},
		"no-light":         {file("IM 48000 1 2 3 0 9807 0\nIM 96000 3 2 1 0 9800 0\n")},
	} {
		t.Run(want, func(t *testing.T) { expectRun(t, testkit.Run(t, append([]string{"doctor"}, args...)...), 1, want) })
	}
}

func TestDoctorFindsASilentPortAndSendsItNothing(t *testing.T) {
	port := testkit.NewTerminal(t)
	expectRun(t, testkit.Run(t, "doctor", port.Path, "--duration", "2"), 1, "(silent)")
	if heard := port.Heard(); heard != "" {
		t.Errorf("the board was sent %q", heard)
	}
}

func TestDoctorOnRealRecordings(t *testing.T) {
	for name, c := range map[string]struct {
		exitCode int
		says     []string
	}{
		"vive/tracker.trk.gz":         {0, []string{"4152238579", "mode B", "178605925", "No faults found"}},
		"crazyflie/handheld.trk.gz":   {0, []string{"No light reaches", "No faults found"}},
		"simulated/few-diodes.trk.gz": {0, []string{"dead-diode", "diode 1"}},
		"vrduino/capture-spliced.txt": {0, []string{"3 broken"}},
		"vrduino/imu-only.trk":        {1, []string{"no-light", "orientation-only"}},
	} {
		t.Run(name, func(t *testing.T) {
			expectRun(t, testkit.Run(t, "doctor", testkit.Shared(t, "data/"+name)), c.exitCode, c.says...)
		})
	}
}
