//go:build linux

package main

import (
	"bytes"
	"fmt"
	"os"
	"strconv"
	"strings"
)

const (
	// readingFrame is on the stack of all that a board's goroutine does.
	readingFrame = "trackd/internal/device.(*Link).Run"
	// Below reportingFrame is the status report, which follows the datagrams
	// twenty times a second, and puts a fault into words when it finds one.
	reportingFrame = "trackd/internal/daemon.(*monitor).tick"
)

// allocations has the real daemon profile every allocation, and counts those of
// the board's goroutine once tracking has settled.
func (l *lab) allocations() []result {
	batches := l.batches(leadIn + 1)
	r := l.newRig()
	defer r.close()
	r.startDaemon([]string{"GODEBUG=memprofilerate=1"}, "--pprof")
	var counts [2]map[site]int
	var poses [2]float64
	for i, part := range [][][]byte{batches[:leadIn], batches[leadIn:]} {
		r.rush(bytes.Join(part, nil))
		counts[i] = boardAllocations(must(r.get("/debug/pprof/heap?gc=1&debug=1")))
		poses[i] = r.metric("trackd_poses_total")
	}
	if len(counts[0]) == 0 || poses[1] == poses[0] {
		r.fail("send poses from under " + readingFrame)
	}
	sending, reporting := 0, 0
	for at, count := range counts[1] {
		count -= counts[0][at]
		if at.reporting {
			reporting += count
		} else if count > 0 {
			fmt.Fprintf(os.Stderr, "  %d allocations at %s\n", count, at.line)
			sending += count
		}
	}
	found := fmt.Sprintf("%d in %.0f samples", sending, poses[1]-poses[0])
	return []result{
		{what: "allocations, from read to datagram", trackd: found, target: "0", met: sending == 0},
		{what: "in the status reports between them", trackd: strconv.Itoa(reporting)},
	}
}

// A site is the innermost line of trackd's own on an allocation's stack.
type site struct {
	line      string
	reporting bool
}

// boardAllocations reads a heap profile in text form, whose records are
//
//	live: bytes [allocated: bytes] @ addresses
//	#	address	function+offset	file:line
//
// and sums those of the board's goroutine.
func boardAllocations(profile string) map[site]int {
	counts := map[site]int{}
	_, records, _ := strings.Cut(profile, "\n") // after the totals
	for record := range strings.SplitSeq(records, "\n\n") {
		var live, liveBytes, allocated int
		_, err := fmt.Sscanf(record, "%d: %d [%d:", &live, &liveBytes, &allocated)
		if err != nil || !strings.Contains(record, readingFrame) {
			continue
		}
		for line := range strings.Lines(record) {
			if fields := strings.Fields(line); len(fields) > 3 && strings.HasPrefix(fields[2], "trackd/") {
				counts[site{fields[len(fields)-1], strings.Contains(record, reportingFrame)}] += allocated
				break
			}
		}
	}
	return counts
}
