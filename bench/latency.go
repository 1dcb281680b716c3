//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

const (
	period = time.Millisecond
	// A turn is fed this many samples at full speed, so that the station's
	// factory correction is in force, and then settles at the real pace.
	leadIn   = 8000
	settling = 1000
)

// A load starts what runs beside a contender, and returns the way to end it.
type load func(context.Context, *rig) (stop func() error, err error)

func (l *lab) latency(ctx context.Context) ([]result, error) {
	batches, err := l.latencyBatches()
	if err != nil {
		return nil, err
	}
	relay := l.file("relay")
	if err := finish(command(ctx, "go", "build", "-o", relay, "./bench/relay")); err != nil {
		return nil, err
	}
	startRelay := func(ctx context.Context, r *rig) error {
		return r.start(ctx, command(ctx, relay, r.port, r.address), l.file("log"))
	}
	startSocat := func(ctx context.Context, r *rig) error {
		return r.start(ctx, command(ctx, "socat", "-u", "OPEN:"+r.port+",noctty", "UDP:"+r.address), l.file("log"))
	}
	turns, err := takeTurns(l.rounds,
		func() (series, error) { return timeTurn(ctx, batches, l.daemon(nil), nil) },
		func() (series, error) { return timeTurn(ctx, batches, startRelay, nil) },
		func() (series, error) { return timeTurn(ctx, batches, startSocat, nil) })
	if err != nil {
		return nil, err
	}
	median := func(i int) series { return pick(turns[i], series.median) }
	p99 := func(i int) series { return pick(turns[i], func(s series) float64 { return s.quantile(0.99) }) }
	return []result{
		comparison{"latency at 1 kHz, median", median(0), "Go relay", median(1), microseconds}.atMost(1.1),
		comparison{"latency at 1 kHz, median", median(0), "socat", median(2), microseconds}.atMost(1.6),
		comparison{"latency at 1 kHz, p99", p99(0), "Go relay", p99(1), microseconds}.atMost(2),
	}, nil
}

// latencyBatches returns the writes of one turn, which are the same for all.
func (l *lab) latencyBatches() ([][]byte, error) {
	recording, err := l.seated()
	if err != nil {
		return nil, err
	}
	batches := splitBatches(recording)
	needed := leadIn + settling + int(l.turn/period)
	if len(batches) < needed {
		return nil, fmt.Errorf("the recording has %d IMU samples, and a turn needs %d", len(batches), needed)
	}
	return batches[:needed], nil
}

// splitBatches cuts a recording after each IMU line, as the firmware flushes.
// So the pulses before a sample are part of the work that its pose waits for.
func splitBatches(recording []byte) (batches [][]byte) {
	start, end := 0, 0
	for line := range bytes.Lines(recording) {
		end += len(line)
		if bytes.HasPrefix(line, []byte("IM ")) {
			batches, start = append(batches, recording[start:end]), end
		}
	}
	return batches
}

// timeTurn runs a fresh contender, and returns the seconds from each write to
// its datagram.
func timeTurn(ctx context.Context, batches [][]byte, start starter, beside load) (_ series, err error) {
	r, err := newRig(ctx, start)
	if err != nil {
		return nil, err
	}
	defer r.close()
	if err := r.rush(ctx, bytes.Join(batches[:leadIn], nil)); err != nil {
		return nil, err
	}
	if beside != nil {
		stop, failure := beside(ctx, r)
		if failure != nil {
			return nil, failure
		}
		defer func() { err = errors.Join(err, stop()) }()
	}
	return r.pace(batches[leadIn:])
}

// pace writes a batch each period and times its datagram. It has one write in
// flight, so a datagram can only be that write's. The times would mean nothing
// if the contender sent unasked, or skipped the work of tracking.
func (r *rig) pace(batches [][]byte) (series, error) {
	latencies := make(series, 0, len(batches))
	odd := 0
	next := time.Now()
	for i, batch := range batches {
		next = next.Add(period)
		if time.Until(next) < period/2 {
			next = time.Now().Add(period / 2) // running late: no burst to catch up
		}
		sleepUntil(next)
		unasked := r.drain()
		written := time.Now()
		if err := r.write(batch); err != nil {
			return nil, err
		}
		answer, err := r.receive()
		if err != nil {
			return nil, err
		}
		if i < settling {
			continue
		}
		latencies = append(latencies, time.Since(written).Seconds())
		if unasked > 0 || !isTrackedPose(answer) && !bytes.Equal(answer, batch) {
			odd++
		}
	}
	if odd > len(latencies)/100 {
		return nil, r.fault(fmt.Sprintf("answer %d of %d writes with one tracked pose or one copy", odd, len(latencies)))
	}
	return latencies, nil
}

// sleepUntil avoids time.Sleep, which rounds up to a millisecond when idle.
func sleepUntil(t time.Time) {
	for wait := time.Until(t); wait > 0; wait = time.Until(t) {
		duration := unix.NsecToTimespec(int64(wait))
		_ = unix.Nanosleep(&duration, nil)
	}
}
