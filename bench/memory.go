//go:build linux

package main

import (
	"bytes"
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
func (l *lab) memory() []result {
	r := l.newRig()
	defer r.close()
	r.startTrackd()
	pid := r.contender.Process.Pid

	scene := sim.Demo(1).Ideal()
	board := sim.New(scene)
	var resident series
	var poses float64
	for until := scrapeInterval; until <= l.soak; until += scrapeInterval {
		r.rush(streamUntil(board, until))
		poses = r.metric("trackd_poses_total")
		resident = append(resident, must(residentBytes(pid, "VmRSS")))
	}
	if poses < 0.95*scene.IMU.RateHz*(time.Duration(len(resident))*scrapeInterval).Seconds() {
		r.fail(fmt.Sprintf("track throughout: it sent %.0f poses", poses))
	}
	peak := must(residentBytes(pid, "VmHWM"))
	// The first quarter is left out: the heap grows until its first collections.
	quarter := len(resident) / 4
	early, late := resident[quarter:2*quarter].median(), resident[3*quarter:].median()
	return []result{
		under(fmt.Sprintf("resident memory over %v, peak", l.soak), peak, residentLimit, megabytes),
		comparison{"in the last quarter of that", series{late}, "second quarter", series{early}, megabytes}.atMost(flat),
	}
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
