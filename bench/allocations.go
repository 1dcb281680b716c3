//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
)

// readingFrame is on the stack of all that a board's goroutine does, from the
// read to the datagram and the status reports between them.
const readingFrame = "trackd/internal/device.(*Link).Run"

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

	var counts [2]map[string]int
	var poses [2]float64
	for i, part := range [][][]byte{batches[:leadIn], batches[leadIn:]} {
		if err := r.rush(ctx, bytes.Join(part, nil)); err != nil {
			return nil, err
		}
		profile, err := r.get(ctx, "/debug/pprof/heap?gc=1&debug=1")
		if err != nil {
			return nil, err
		}
		counts[i] = allocationsUnder(profile, readingFrame)
		if poses[i], err = r.metric(ctx, "trackd_poses_total"); err != nil {
			return nil, err
		}
	}
	if len(counts[0]) == 0 || poses[1] == poses[0] {
		return nil, r.fault("send poses from under " + readingFrame)
	}
	total := 0
	for site, count := range counts[1] {
		if count -= counts[0][site]; count > 0 {
			fmt.Fprintf(os.Stderr, "  %d allocations at %s\n", count, site)
			total += count
		}
	}
	perSample := fmt.Sprintf("%.2g (%d in %.0f)", float64(total)/(poses[1]-poses[0]), total, poses[1]-poses[0])
	return []result{{what: "allocations a sample", trackd: perSample, target: "0", met: total == 0}}, nil
}

// allocationsUnder reads a heap profile in text form, whose records are
//
//	live: bytes [allocated: bytes] @ addresses
//	#	address	function+offset	file:line
//
// and sums those with frame on their stack, by the innermost line of trackd's.
func allocationsUnder(profile, frame string) map[string]int {
	counts := map[string]int{}
	_, records, _ := strings.Cut(profile, "\n") // after the totals
	for record := range strings.SplitSeq(records, "\n\n") {
		var live, liveBytes, allocated int
		if _, err := fmt.Sscanf(record, "%d: %d [%d:", &live, &liveBytes, &allocated); err != nil || !strings.Contains(record, frame) {
			continue
		}
		for line := range strings.Lines(record) {
			if fields := strings.Fields(line); len(fields) > 3 && strings.HasPrefix(fields[2], "trackd/") {
				counts[fields[len(fields)-1]] += allocated
				break
			}
		}
	}
	return counts
}
