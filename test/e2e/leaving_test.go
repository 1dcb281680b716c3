package e2e

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// states returns the states sent from that datagram on, each run of one as a word.
func states(t *testing.T, d *testkit.Daemon, from int) string {
	var words []string
	for _, message := range d.Poses.All()[from:] {
		words = append(words, testkit.ParsePose(t, message).State)
	}
	return strings.Join(slices.Compact(words), " ")
}

// faultOf returns the reason that /status gives for the first board.
func faultOf(t *testing.T, d *testkit.Daemon) string {
	var status struct {
		Boards []struct{ Reason struct{ Fault string } }
	}
	_, body := d.Get("/status")
	testkit.Must(t, json.Unmarshal([]byte(body), &status))
	return status.Boards[0].Reason.Fault
}

// pacedPort notes whether the test kept a board's pace. On a loaded machine it may not,
// and the daemon is then right to call the board coasting or lost.
type pacedPort struct {
	*testkit.Terminal
	wroteAt time.Time
	stalled bool
}

func (p *pacedPort) Write(text []byte) (int, error) {
	p.check()
	return p.Terminal.Write(text)
}

func (p *pacedPort) check() {
	const longestPause = 50 * time.Millisecond
	p.stalled = p.stalled || !p.wroteAt.IsZero() && time.Since(p.wroteAt) > longestPause
	p.wroteAt = time.Now()
}

func (p *pacedPort) play(t *testing.T, scene sim.Scene) (stop func()) {
	stopPlaying := play(t, p, scene)
	return func() {
		stopPlaying()
		p.check()
		p.wroteAt = time.Time{}
	}
}

// departure is a way for a board to leave, and the fault that it gives.
type departure struct {
	leave, meanwhile, comeBack func(*testkit.Terminal)
	fault                      string
}

// try has a board leave and come back. It returns what was amiss, and whether the test stalled.
func (c departure) try(t *testing.T, scene sim.Scene) (amiss []string, stalled bool) {
	d, terminal := startOnTerminal(t)
	defer d.Kill()
	port := &pacedPort{Terminal: terminal}
	do := func(step func(*testkit.Terminal)) {
		if step != nil {
			step(terminal)
		}
	}
	stop := port.play(t, scene)
	d.WaitLog("msg=tracking")
	d.Poses.Skip()
	d.Poses.WaitState("tracking")
	stop()
	left, logged := len(d.Poses.All())-1, len(d.Log())
	do(c.leave)
	testkit.Eventually(t, "the reason "+c.fault, func() bool {
		do(c.meanwhile)
		time.Sleep(20 * time.Millisecond)
		return faultOf(t, d) == c.fault && strings.Contains(d.Log()[logged:], `"not tracking" board=board0 fault=`+c.fault)
	})
	if got := states(t, d, left); !regexp.MustCompile(`^(tracking )?(coasting )?lost$`).MatchString(got) {
		amiss = append(amiss, "as it left, the states were: "+got)
	}

	gone := len(d.Poses.All())
	do(c.comeBack)
	stop = port.play(t, scene)
	inLog := func() bool { return strings.Contains(d.Log()[logged:], "msg=tracking") }
	testkit.Eventually(t, "the recovery in the log", inLog)
	if got := states(t, d, gone); strings.Contains(got, " lost") {
		amiss = append(amiss, "as it came back, the states were: "+got)
	}
	if log, _, _ := strings.Cut(d.Log()[logged:], "msg=tracking"); strings.Contains(log, "with a fault") {
		amiss = append(amiss, "the log speaks of tracking with a fault:\n"+log)
	}
	stop()
	return amiss, port.stalled
}

func TestABoardThatLeavesStaysLostUntilItIsBack(t *testing.T) {
	t.Parallel()
	lightOnly, stock := seated(0), sim.StockSketch(1)
	lightOnly.IMU.RateHz, stock.Duration = 0, 0
	type terminal = *testkit.Terminal
	for board, scene := range map[string]sim.Scene{"an IMU": seated(0), "no IMU": lightOnly, "stock": stock} {
		for way, c := range map[string]departure{
			"unplugged": {terminal.Unplug, nil, terminal.Plug, "no-board"},
			"silent":    {nil, nil, nil, "silent"},
			"replugged, and silent": {func(port terminal) {
				port.Unplug()
				port.Plug()
			}, nil, nil, "silent"},
			"sending noise": {nil, func(port terminal) { port.Send([]byte("\nnoise\n")) }, nil, "unreadable"},
		} {
			t.Run(board+", "+way, func(t *testing.T) {
				t.Parallel()
				// Only a run that the test itself spoiled is repeated, and the last one counts in any case.
				amiss, stalled := c.try(t, scene)
				for repeats := 0; amiss != nil && stalled && repeats < 4; repeats++ {
					amiss, stalled = c.try(t, scene)
				}
				for _, what := range amiss {
					t.Error(what)
				}
			})
		}
	}
}

func TestTheLastStateOfARunIsLost(t *testing.T) {
	t.Parallel()
	scene := seated(6 * time.Second) // light alone is tracking once the info block has levelled the world
	scene.IMU.RateHz = 0
	d := testkit.Start(t, "--port", testkit.WriteFile(t, "run.trk", text(t, scene)))
	d.Wait()
	d.Poses.WaitState("lost")
	if got := states(t, d, 0); !strings.HasSuffix(got, "tracking lost") || strings.Count(got, "lost") != 1 {
		t.Errorf("the states were: %s", got)
	}
}
