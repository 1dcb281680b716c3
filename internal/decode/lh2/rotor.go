package lh2

import (
	"math"
	"math/bits"
	"time"

	"trackd/internal/decode/sink"
	"trackd/internal/device"
	"trackd/internal/model/sensor"
)

const (
	// A plane has left the board once it has hit nothing for this long: 9° of a turn.
	passGap = 500 * time.Microsecond
	// After a reflection, sweeps wait for others for this long.
	reflectionMemory = 2 * time.Second
)

// rotor turns one 2.0 station's hits into sweeps, a turn of its rotor at a time.
//
// While it knows where the planes are, each sweep goes out as soon as its plane
// has left the board. Otherwise the turn is held to its end, for its pairs.
type rotor struct {
	out   *sink.Sink
	index int
	of    *channel // nil while there is none
	sweep sensor.Sweep

	planes planes
	turn   [2 * sensor.MaxHits]crossing
	n      int
	sent   int // of those
	zeroAt time.Duration
	// divideRad parts the planes in this turn, if divided.
	divideRad float64
	divided   bool
	nextPlane int           // the first whose sweep has yet to go out
	reflected time.Duration // when a sweep last had more hits than it seemed to
}

func (r *rotor) add(c crossing, zeroAt time.Duration) {
	if (zeroAt - r.zeroAt).Abs() > r.of.period/2 {
		r.finish()
	}
	if r.n == 0 {
		r.zeroAt = zeroAt
		r.divideRad, r.divided = r.planes.divide(c.at)
	}
	switch {
	case r.n == len(r.turn):
		r.out.Drops[device.DropTooManyHits]++
		return
	case r.divided && r.planeOf(c) > r.nextPlane:
		r.send(0, r.n)
	case r.divided && r.planeOf(c) < r.nextPlane:
		r.sent, r.reflected = r.n+1, c.at
		r.out.Drops[device.DropLate]++
	}
	r.turn[r.n] = c
	r.n++
}

func (r *rotor) planeOf(c crossing) int {
	if c.phaseRad < r.divideRad {
		return 0
	}
	return 1
}

// advance delivers what is complete, given that no hit before then is still to come.
func (r *rotor) advance(horizon time.Duration) {
	if r.n == 0 {
		return
	}
	if horizon > r.zeroAt+r.of.period {
		r.finish()
		return
	}
	if open := r.turn[r.sent:r.n]; r.divided && len(open) > 0 {
		left := diodesOf(open) == r.out.Board.Usable || horizon > open[len(open)-1].at+passGap
		divideAt := r.zeroAt + time.Duration(float64(r.of.period)*r.divideRad/(2*math.Pi))
		if left && horizon-r.reflected > reflectionMemory || r.nextPlane == 0 && horizon > divideAt {
			r.send(r.nextPlane, r.n)
		}
	}
}

// finish ends the turn.
func (r *rotor) finish() {
	if r.n == 0 {
		return
	}
	switch first, named := r.planes.learn(r.turn[:r.n]); {
	case r.divided:
		r.send(r.nextPlane, r.n)
	case named:
		r.send(0, first)
		r.send(1, r.n)
	default:
		r.out.Drops[device.DropNoPlane] += uint64(r.n)
	}
	r.n, r.sent, r.nextPlane = 0, 0, 0
}

// send delivers the crossings that are waiting, up to end, as a sweep of that plane.
func (r *rotor) send(plane, end int) {
	crossings := r.turn[r.sent:end]
	r.sent, r.nextPlane = end, plane+1
	r.sweep.Begin(r.index, plane)
	for _, c := range crossings {
		switch {
		case math.Abs(c.angleRad(plane)) > reachRad:
			r.out.Drops[device.DropStrayPulse]++
		case len(r.sweep.Hits) == sensor.MaxHits:
			r.out.Drops[device.DropTooManyHits]++
		default:
			r.sweep.Add(sensor.Hit{At: c.at, Diode: c.diode, AngleRad: c.angleRad(plane)})
		}
	}
	if len(r.sweep.Hits) > 0 && bits.OnesCount32(diodesOf(crossings)) < len(crossings) {
		r.reflected = r.sweep.At
	}
	r.out.Sweep(&r.sweep)
}
