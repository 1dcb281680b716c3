//go:build linux

package main

import (
	"bytes"
	"io"
	"math"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"trackd/internal/model/board"
	"trackd/internal/sim"
)

const (
	// One station sweeps a deck about this often.
	sweepPeriod = 10 * time.Millisecond
	// A turn is fed this many sweeps at full speed, so that the station's info block has been heard.
	deckLeadIn = 2000
)

func (l *lab) deckLatency() []result {
	sweeps := deckSweeps(deckLeadIn + int(l.turn/sweepPeriod))
	medians := takeTurns(l.rounds, func() float64 {
		r := l.newRig()
		defer r.close()
		r.startDaemon(nil, "--profile", board.Deck)
		r.rush(bytes.Join(sweeps[:deckLeadIn], nil))
		return r.paceSweeps(sweeps[deckLeadIn:]).median()
	})
	return []result{under("a deck's last byte to its datagram, median", series(medians[0]).median(), 1e-3, microseconds)}
}

// deckSweeps returns the bytes of a deck under one station, cut after each fourth pulse.
func deckSweeps(n int) (sweeps [][]byte) {
	const frameBytes, diodes = 12, 4
	scene := sim.Deck(1).OnDeck()
	scene.Stations, scene.Duration = scene.Stations[:1], time.Duration(n+1)*sweepPeriod*21/20
	scene.Light.IncidenceRad = math.Pi // so that every sweep has four
	var sweep []byte
	pulses := 0
	for frame := range slices.Chunk(must(io.ReadAll(sim.New(scene))), frameBytes) {
		sweep = append(sweep, frame...)
		if isSync := bytes.Count(frame, []byte{0xFF}) == frameBytes; !isSync {
			pulses++
		}
		if pulses == diodes {
			sweeps, sweep, pulses = append(sweeps, sweep), nil, 0
		}
	}
	return sweeps[:min(n, len(sweeps))]
}

// paceSweeps times each sweep's datagram. All but its last byte go ahead, as
// they do on a wire. One that is not answered before the next counts as a whole period.
func (r *rig) paceSweeps(sweeps [][]byte) (latencies series) {
	for _, sweep := range sweeps {
		last := len(sweep) - 1
		r.write(sweep[:last])
		sleepUntil(time.Now().Add(sweepPeriod))
		r.drain()
		written := time.Now()
		r.write(sweep[last:])
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(r.socket), Events: unix.POLLIN}}, int(sweepPeriod.Milliseconds()))
		latency := time.Since(written)
		if r.drain() == 0 {
			latency = sweepPeriod
		}
		latencies = append(latencies, latency.Seconds())
	}
	return latencies
}
