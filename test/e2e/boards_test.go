package e2e

import (
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func TestTwoBoardsShareOneWorld(t *testing.T) {
	const length, settled = 14 * time.Second, 10 * time.Second
	scenes := map[string]sim.Scene{"head": seated(length), "hand": seated(length).Companion(2).Ideal()}
	ports := map[string]*testkit.Terminal{"head": testkit.NewTerminal(t), "hand": testkit.NewTerminal(t)}
	recordings := t.TempDir()
	d := testkit.Start(t, "--port", "head="+ports["head"].Path, "--port", "hand="+ports["hand"].Path,
		"--record", filepath.Join(recordings, "run.trk.gz"))
	var players sync.WaitGroup
	for name, scene := range scenes {
		stream := text(t, scene)
		players.Go(func() {
			if err := testkit.Play(ports[name], stream, 2); err != nil {
				t.Error(err)
			}
		})
	}
	players.Wait()
	for name := range scenes {
		waitMetric(t, d, 13500, "trackd_poses_total", `board="`+name+`"`)
	}
	d.Stop()

	// The boards' clocks differ, so each pose is paired with the other board's
	// of the same millisecond of the run, and compared with the truth of both.
	poses := map[string]map[time.Duration]testkit.Pose{"head": {}, "hand": {}}
	for _, message := range d.Poses.All() {
		p := testkit.ParsePose(t, message)
		if since := streamTime(p) - scenes[p.Board].Start(); p.State == "tracking" && since > settled {
			poses[p.Board][since.Round(time.Millisecond)] = p
		}
	}
	headTruth, handTruth := sim.New(scenes["head"]), sim.New(scenes["hand"])
	var squares, pairs float64
	for _, at := range slices.Sorted(maps.Keys(poses["head"])) {
		if hand, ok := poses["hand"][at]; ok {
			head := poses["head"][at]
			want := headTruth.Truth(streamTime(head)).WorldFromBoard.Position.Sub(
				handTruth.Truth(streamTime(hand)).WorldFromBoard.Position,
			)
			miss := position(head).Sub(position(hand)).Norm() - want.Norm()
			squares, pairs = squares+miss*miss, pairs+1
		}
	}
	rmsMM := 1e3 * math.Sqrt(squares/pairs)
	t.Logf("the distance between the boards is right to %.2f mm RMS", rmsMM)
	if pairs < 2000 || rmsMM > 5 {
		t.Errorf("over %v pairs, want 2000 or more within 5 mm", pairs)
	}
	for name := range scenes {
		if got := count(replayed(t, filepath.Join(recordings, "run."+name+".trk.gz")), "tracking"); got < 13000 {
			t.Errorf("the recording of %s has %d poses, want 13000 or more", name, got)
		}
	}
}

func TestOneBoardsFailureLeavesTheOthersAlone(t *testing.T) {
	head, hand := testkit.NewTerminal(t), testkit.NewTerminal(t)
	d := testkit.Start(t, "--port", "head="+head.Path, "--port", "hand="+hand.Path,
		"--port", "absent="+filepath.Join(t.TempDir(), "ttyACM9"), "--port", "wrong="+os.DevNull)
	waitFor := func(board, state string) {
		d.Poses.WaitPose(board+" to be "+state, func(p testkit.Pose) bool { return p.Board == board && p.State == state })
	}
	defer play(t, head, seated(0))()
	stop := play(t, hand, seated(0).Companion(2).Ideal())
	waitFor("head", "tracking")
	waitFor("hand", "tracking")
	ofHead := func(metric string) float64 { return d.Metric(metric, `board="head"`) }
	startsBefore := ofHead("trackd_filter_starts_total")

	stop()
	hand.Send([]byte(strings.Repeat("\xff\x00 garbage\n", 1000)))
	hand.Unplug()
	waitFor("hand", "lost")
	waitFor("absent", "searching")
	waitFor("wrong", "searching")
	waitFor("head", "tracking")

	hand.Plug()
	defer play(t, hand, seated(0).Companion(3).Ideal())()
	waitFor("hand", "tracking")
	restarts, reconnects := ofHead("trackd_filter_starts_total")-startsBefore, ofHead("trackd_reconnects_total")
	if restarts != 0 || reconnects != 0 {
		t.Errorf("the head's filter restarted %v times and it reconnected %v times, want neither", restarts, reconnects)
	}
}
