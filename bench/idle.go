//go:build linux

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"time"
)

// idle measures what trackd costs before it does any work: its size, its start,
// and its wait for a board.
func (l *lab) idle() []result {
	const sizeLimit, wakeLimit, watched = 16e6, 80, 5 * time.Second
	binary := must(os.Stat(must(exec.LookPath(l.trackd))))
	starts := takeTurns(l.rounds, l.timed(l.trackd, "version"))
	r := l.newRig()
	defer r.close()
	r.startTrackd()
	_ = r.board.Close() // which unplugs it
	time.Sleep(time.Second)
	before := wakeUps(r.contender.Process.Pid)
	time.Sleep(watched)
	perS := (wakeUps(r.contender.Process.Pid) - before) / watched.Seconds()
	if !(perS > 0) {
		r.fail("wait for its board")
	}
	return []result{
		under("the binary", float64(binary.Size()), sizeLimit, megabytes),
		under("wake-ups a second with no board", perS, wakeLimit, func(n float64) string { return fmt.Sprintf("%.0f", n) }),
		{what: "trackd version, CPU", trackd: milliseconds(series(starts[0]).median())},
	}
}

// wakeUps returns how often a process's threads have gone to sleep.
func wakeUps(pid int) (sum float64) {
	threads, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/status", pid))
	for _, status := range threads {
		n, _ := strconv.ParseFloat(procField(status, "voluntary_ctxt_switches"), 64)
		sum += n
	}
	return sum
}
