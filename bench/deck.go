//go:build linux

package main

import (
	"bytes"
	"context"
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

func (l *lab) deckLatency(ctx context.Context) ([]result, error) {
	sweeps, err := deckSweeps(deckLeadIn + int(l.turn/sweepPeriod))
	if err != nil {
		return nil, err
	}
	turns, err := takeTurns(l.rounds, func() (series, error) {
		r, err := newRig(ctx, l.daemon(nil, "--profile", board.Deck))
		if err != nil {
			return nil, err
		}
		defer r.close()
		if err := r.rush(ctx, bytes.Join(sweeps[:deckLeadIn], nil)); err != nil {
			return nil, err
		}
		return r.paceSweeps(sweeps[deckLeadIn:])
	})
	if err != nil {
		return nil, err
	}
	medianS := pick(turns[0], series.median).median()
	return []result{under("a deck's last byte to its datagram, median", medianS, 1e-3, microseconds)}, nil
}

// deckSweeps returns the bytes of a deck under one station, cut after each fourth pulse.
func deckSweeps(n int) (sweeps [][]byte, err error) {
	const frameBytes, diodes = 12, 4
	scene := sim.Deck(1).OnDeck()
	scene.Stations, scene.Duration = scene.Stations[:1], time.Duration(n+1)*sweepPeriod*21/20
	scene.Light.IncidenceRad = math.Pi // so that every sweep has four
	stream, err := io.ReadAll(sim.New(scene))
	var sweep []byte
	pulses := 0
	for frame := range slices.Chunk(stream, frameBytes) {
		sweep = append(sweep, frame...)
		if isSync := bytes.Count(frame, []byte{0xFF}) == frameBytes; !isSync {
			pulses++
		}
		if pulses == diodes {
			sweeps, sweep, pulses = append(sweeps, sweep), nil, 0
		}
	}
	return sweeps[:min(n, len(sweeps))], err
}

// paceSweeps times each sweep's datagram. All but its last byte go ahead, as
// they do on a wire. One that is not answered before the next counts as a whole period.
func (r *rig) paceSweeps(sweeps [][]byte) (latencies series, err error) {
	for _, sweep := range sweeps {
		last := len(sweep) - 1
		if err := r.write(sweep[:last]); err != nil {
			return nil, err
		}
		sleepUntil(time.Now().Add(sweepPeriod))
		r.drain()
		written := time.Now()
		if err := r.write(sweep[last:]); err != nil {
			return nil, err
		}
		_, _ = unix.Poll([]unix.PollFd{{Fd: int32(r.socket), Events: unix.POLLIN}}, int(sweepPeriod.Milliseconds()))
		latency := time.Since(written)
		if r.drain() == 0 {
			latency = sweepPeriod
		}
		latencies = append(latencies, latency.Seconds())
	}
	return latencies, nil
}
