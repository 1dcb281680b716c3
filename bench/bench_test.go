//go:build linux

package main

import (
	"maps"
	"slices"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

func TestVerdicts(t *testing.T) {
	steady, slowed := series{10, 10, 10}, series{10, 20, 30}
	pair := func(ours, theirs series) comparison { return comparison{"", ours, "", theirs, scientific} }
	for name, c := range map[string]struct {
		got   result
		ratio string
		met   bool
	}{
		"within the limit":  {pair(series{12, 12, 12}, steady).atMost(1.25), "1.20× (1.20 to 1.20)", true},
		"over the limit":    {pair(series{13, 13, 12}, steady).atMost(1.25), "1.30× (1.20 to 1.30)", false},
		"a disturbed round": {pair(series{12, 90, 11}, steady).atMost(1.25), "1.20× (1.10 to 9.00)", true},
		"both slowed alike": {pair(series{12, 24, 36}, slowed).atMost(1.25), "1.20× (1.20 to 1.20)", true},
		"fast enough":       {pair(series{2}, series{10}).fasterBy(3), "5.00× faster", true},
		"too slow":          {pair(series{4}, series{10}).fasterBy(3), "2.50× faster", false},
		"nothing measured":  {pair(series{0}, series{0}).atMost(11), "NaN×", false},
	} {
		if c.got.ratio != c.ratio || c.got.met != c.met {
			t.Errorf("%s: ratio %q, met %t; want %q, %t", name, c.got.ratio, c.got.met, c.ratio, c.met)
		}
	}
}

func TestTableCountsOnlyTargets(t *testing.T) {
	var table strings.Builder
	if err := printTable(&table, []result{{target: "0", met: true}, {target: "0"}, {what: "context"}}); err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(table.String(), "1 met, 1 missed") || strings.Count(table.String(), "MISSED") != 1 {
		t.Errorf("want one target met and one missed in:\n%s", &table)
	}
}

func TestTurnsRotate(t *testing.T) {
	turn := 0
	next := func() int { turn++; return turn }
	got := takeTurns(3, next, next, next)
	if want := [][]int{{1, 6, 8}, {2, 4, 9}, {3, 5, 7}}; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("turns = %v, want %v", got, want)
	}
}

func TestBoardAllocations(t *testing.T) {
	const profile = `heap profile: 1: 8 [12: 96] @ heap/2
0: 0 [7: 56] @ 0x1 0x2 0x3
#	0x1	fmt.Sprintf+0x1			fmt/print.go:1
#	0x2	trackd/internal/track.name+0x1	track/name.go:2
#	0x3	trackd/internal/device.(*Link).Run+0x1	device/link.go:3

0: 0 [2: 16] @ 0x5 0x3
#	0x5	trackd/internal/daemon.(*monitor).tick+0x1	daemon/monitor.go:5
#	0x3	trackd/internal/device.(*Link).Run+0x1	device/link.go:3

1: 8 [5: 40] @ 0x4
#	0x4	trackd/internal/publish.scrape+0x1	publish/scrape.go:4
`
	want := map[site]int{{"track/name.go:2", false}: 7, {"daemon/monitor.go:5", true}: 2}
	if got := boardAllocations(profile); !maps.Equal(got, want) {
		t.Errorf("allocations = %v, want %v", got, want)
	}
}

// The allocation row depends on no clock, so it can be held to its target.
func TestDaemonAllocatesNothingPerSample(t *testing.T) {
	l := lab{ctx: t.Context(), trackd: testkit.Binary(t), data: testkit.Shared(t, "data"), scratch: t.TempDir()}
	results, err := l.try((*lab).allocations)
	if err != nil {
		t.Fatal(err)
	}
	if !results[0].met {
		t.Errorf("allocations = %s, want 0", results[0].trackd)
	}
}

func TestTheSolverRowFitsRealFrames(t *testing.T) {
	frames := readFrames(testkit.ReadFile(t, testkit.Shared(t, "data/vrduino/ticks.csv")))
	if got := timeSolver(frames, solveOne); len(frames) != 1770 || !(got.residual < 1.2e-4) {
		t.Errorf("%d frames gave %+v; want 1770 with a residual of 1.1e-4", len(frames), got)
	}
}

func TestAFailureEndsOnlyItsRow(t *testing.T) {
	l := lab{ctx: t.Context(), data: t.TempDir()}
	if _, err := l.try((*lab).replaySpeed); err == nil || !strings.Contains(err.Error(), "-data") {
		t.Errorf("with no recordings, the error is %v", err)
	}
}
