package e2e

import (
	"strings"
	"testing"
	"time"

	"trackd/internal/testkit"
)

func TestEachBoardIsOpenedAtItsOwnRate(t *testing.T) {
	head, hand := testkit.NewTerminal(t), testkit.NewTerminal(t)
	d := testkit.Start(t, "--port", "head="+head.Path, "--port", "hand="+hand.Path, "--baud", "hand=1000000",
		"--baud", "500000")
	waitMetric(t, d, 2, "trackd_board_connected")
	if head.Baud() != 500_000 || hand.Baud() != 1_000_000 {
		t.Errorf("the rates are %d and %d, want 500000 and 1000000", head.Baud(), hand.Baud())
	}
	d.Stop()
}

func TestAnEchoIsNamedAsWhyTheSketchSendsNoLight(t *testing.T) {
	port := testkit.NewTerminal(t)
	port.Stty("sane")
	d := testkit.Start(t, "--port", port.Path)
	d.WaitLog("connected")
	testkit.Eventually(t, "the echo in the log", func() bool {
		port.Send([]byte(strings.Repeat("QC 1.000 0.000 0.000 0.000\n", 20)))
		time.Sleep(20 * time.Millisecond)
		return strings.Contains(d.Log(), "This port was echoing")
	})
	d.Stop()
	if port.Heard() != "" {
		t.Errorf("the sketch was sent %q", port.Heard())
	}
}
