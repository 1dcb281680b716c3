package e2e

import (
	"bytes"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

const bootCommand = "\xBC\x00"

func TestADeckIsStartedTrackedAndRecordedAsText(t *testing.T) {
	const seconds, bytesPerSecond = 30, 9000 // With nothing known it is tracking once it has moved and the world is level.
	raw := testkit.ReadFile(t, testkit.Shared(t, "data/lighthouse2/handheld.deck.bin"))[:seconds*bytesPerSecond]
	recording := filepath.Join(t.TempDir(), "run.trk")
	d, port := startOnTerminal(t, "--profile", "lighthouse-deck", "--record", recording)
	testkit.Eventually(t, "the boot command, and then the receiver's rate", func() bool {
		return port.Heard() != "" && strings.ReplaceAll(port.Heard(), bootCommand, "") == "" && port.Baud() == 230400
	})
	port.Send(raw)
	d.Poses.WaitState("tracking")
	// A deck that falls silent has lost power, and is back in its bootloader.
	boots := port.Heard()
	testkit.Eventually(t, "another boot command",
		func() bool { return strings.HasPrefix(port.Heard(), boots+bootCommand) })
	d.Stop()

	if text := testkit.ReadFile(t, recording); bytes.Count(text, []byte(" L2 ")) < 500*seconds ||
		bytes.IndexByte(text, 0) >= 0 {
		t.Errorf("the recording is not the deck's hits as text:\n%.300q", text)
	}
	if poses := replayed(t, recording); !slices.ContainsFunc(poses,
		func(p testkit.Pose) bool { return p.State == "tracking" }) {
		t.Errorf("its replay never tracks, and ends with %+v", poses[len(poses)-1])
	}
}

func TestOnlyTheDecksProfileSendsToAPort(t *testing.T) {
	port := testkit.NewTerminal(t)
	testkit.Run(t, "doctor", "--port", port.Path, "--duration", "1.5s")
	if port.Heard() != "" {
		t.Errorf("a silent port was sent %q", port.Heard())
	}
	if result := testkit.Run(t, "--profile", "lighthouse-deck", "--listen", "127.0.0.1:0",
		"--state-dir", "none"); !strings.Contains(
		result.Stderr,
		"--port",
	) {
		t.Errorf("with no port: %+v, want to be asked for one", result)
	}
}
