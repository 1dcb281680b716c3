//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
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
func (l *lab) allocations(ctx context.Context) ([]result, error) {
	recording, err := l.seated()
	if err != nil {
		return nil, err
	}
	batches := splitBatches(recording)
	if len(batches) <= leadIn {
		return nil, errors.New("the recording is too short")
	}
	r, err := newRig(ctx, l.daemon([]string{"GODEBUG=memprofilerate=1"}, "--pprof"))
	if err != nil {
		return nil, err
	}
	defer r.close()

	var counts [2]map[site]int
	var poses [2]float64
	for i, part := range [][][]byte{batches[:leadIn], batches[leadIn:]} {
		if err := r.rush(ctx, bytes.Join(part, nil)); err != nil {
			return nil, err
		}
		profile, err := r.get(ctx, "/debug/pprof/heap?gc=1&debug=1")
		if err != nil {
			return nil, err
		}
		counts[i] = boardAllocations(profile)
		if poses[i], err = r.metric(ctx, "trackd_poses_total"); err != nil {
			return nil, err
		}
	}
	if len(counts[0]) == 0 || poses[1] == poses[0] {
		return nil, r.fault("send poses from under " + readingFrame)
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
	}, nil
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
