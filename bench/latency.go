//go:build linux

package main

import (
	"bytes"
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

func (l *lab) latency() []result {
	batches, relay := l.latencyBatches(), l.file("relay")
	check(finish(l.command("go", "build", "-o", relay, "./bench/relay")))
	startRelay := func(r *rig) { r.start(l.command(relay, r.port, r.address)) }
	startSocat := func(r *rig) { r.start(l.command("socat", "-u", "OPEN:"+r.port+",noctty", "UDP:"+r.address)) }
	turns := takeTurns(l.rounds,
		l.latencyTurn(batches, (*rig).startTrackd), l.latencyTurn(batches, startRelay), l.latencyTurn(batches, startSocat))
	median := func(i int) series { return pick(turns[i], series.median) }
	p99 := func(i int) series { return pick(turns[i], func(s series) float64 { return s.quantile(0.99) }) }
	return []result{
		comparison{"latency at 1 kHz, median", median(0), "Go relay", median(1), microseconds}.atMost(1.1),
		comparison{"latency at 1 kHz, median", median(0), "socat", median(2), microseconds}.atMost(1.6),
		comparison{"latency at 1 kHz, p99", p99(0), "Go relay", p99(1), microseconds}.atMost(2),
	}
}

// latencyBatches returns the writes of one turn, which are the same for all.
func (l *lab) latencyBatches() [][]byte {
	needed := leadIn + settling + int(l.turn/period)
	return l.batches(needed)[:needed]
}

// batches cuts the seated recording after each IMU line, as the firmware flushes.
// So the pulses before a sample are part of the work that its pose waits for.
func (l *lab) batches(fewest int) (batches [][]byte) {
	recording, start, end := l.reference(seated), 0, 0
	for line := range bytes.Lines(recording) {
		end += len(line)
		if bytes.HasPrefix(line, []byte("IM ")) {
			batches, start = append(batches, recording[start:end]), end
		}
	}
	if len(batches) < fewest {
		check(fmt.Errorf("the recording has %d IMU samples, and a turn needs %d", len(batches), fewest))
	}
	return batches
}

// latencyTurn returns a contender that starts afresh. Its outcome is the seconds
// from each write to its datagram.
func (l *lab) latencyTurn(batches [][]byte, start func(*rig)) func() series {
	return func() series {
		r := l.newRig()
		defer r.close()
		start(r)
		r.rush(bytes.Join(batches[:leadIn], nil))
		return r.pace(batches[leadIn:])
	}
}

// pace writes a batch each period and times its datagram. It has one write in
// flight, so a datagram can only be that write's. The times would mean nothing
// if the contender sent unasked, or skipped the work of tracking.
func (r *rig) pace(batches [][]byte) series {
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
		r.write(batch)
		answer := r.receive()
		if i < settling {
			continue
		}
		latencies = append(latencies, time.Since(written).Seconds())
		if unasked > 0 || !isTrackedPose(answer) && !bytes.Equal(answer, batch) {
			odd++
		}
	}
	if odd > len(latencies)/100 {
		r.fail(fmt.Sprintf("answer %d of %d writes with one tracked pose or one copy", odd, len(latencies)))
	}
	return latencies
}

// sleepUntil avoids time.Sleep, which rounds up to a millisecond when idle.
func sleepUntil(t time.Time) {
	for wait := time.Until(t); wait > 0; wait = time.Until(t) {
		duration := unix.NsecToTimespec(int64(wait))
		_ = unix.Nanosleep(&duration, nil)
	}
}
