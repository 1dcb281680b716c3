//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"time"

	"trackd/internal/sim"
)

const (
	scrapeInterval = 15 * time.Second // of simulated time
	residentLimit  = 20e6
	// flat allows for the heap's swing between garbage collections.
	flat = 1.05
)

// memory feeds the daemon a long stream at full speed, with two stations and
// occlusions, and scrapes it as often as Prometheus would in that time.
func (l *lab) memory(ctx context.Context) ([]result, error) {
	r, err := newRig(ctx, l.daemon(nil))
	if err != nil {
		return nil, err
	}
	defer r.close()
	pid := r.contender.Process.Pid

	scene := sim.Demo(1).Ideal()
	board := sim.New(scene)
	var resident series
	var poses float64
	for until := scrapeInterval; until <= l.soak; until += scrapeInterval {
		if err := r.rush(ctx, streamUntil(board, until)); err != nil {
			return nil, err
		}
		if poses, err = r.metric(ctx, "trackd_poses_total"); err != nil {
			return nil, err
		}
		now, err := residentBytes(pid, "VmRSS")
		if err != nil {
			return nil, err
		}
		resident = append(resident, now)
	}
	if poses < 0.95*scene.IMU.RateHz*(time.Duration(len(resident))*scrapeInterval).Seconds() {
		return nil, r.fault(fmt.Sprintf("track throughout: it sent %.0f poses", poses))
	}
	peak, err := residentBytes(pid, "VmHWM")
	if err != nil {
		return nil, err
	}
	// The first quarter is left out: the heap grows until its first collections.
	quarter := len(resident) / 4
	early, late := resident[quarter:2*quarter].median(), resident[3*quarter:].median()
	return []result{
		under(fmt.Sprintf("resident memory over %v, peak", l.soak), peak, residentLimit, megabytes),
		comparison{"in the last quarter of that", series{late}, "second quarter", series{early}, megabytes}.atMost(flat),
	}, nil
}

// streamUntil returns the board's lines up to the first that arrives that late.
func streamUntil(board *sim.Sim, until time.Duration) []byte {
	var stream bytes.Buffer
	for line, ok := board.Next(); ok; line, ok = board.Next() {
		stream.Write(line.Text)
		stream.WriteByte('\n')
		if line.Arrival >= until {
			break
		}
	}
	return stream.Bytes()
}
