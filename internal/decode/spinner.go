package decode

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/sensor"
)

// A plane has left the board once it has hit nothing for this long: 9° of a turn.
const passGap = 500 * time.Microsecond

// spinner turns one 2.0 station's hits into sweeps, a turn of its rotor at a time.
//
// While it knows where the planes are, each sweep goes out as soon as its plane
// has left the board. Otherwise the turn is held to its end, for its pairs.
type spinner struct {
	d       *Decoder
	index   int
	channel int // 0 while there is none

	planes planes
	turn   [2 * sensor.MaxHits]crossing
	n      int
	sent   int // of those
	period time.Duration
	zeroAt time.Duration
	// divideRad parts the planes in this turn, if divided.
	divideRad float64
	divided   bool
	nextPlane int           // the first whose sweep has yet to go out
	reflected time.Duration // when a sweep last had more hits than it seemed to
}

func (s *spinner) add(c crossing, zeroAt time.Duration) {
	if (zeroAt - s.zeroAt).Abs() > s.period/2 {
		s.finish()
	}
	if s.n == 0 {
		s.zeroAt = zeroAt
		s.divideRad, s.divided = s.planes.divide(c.at)
	}
	switch {
	case s.n == len(s.turn):
		s.d.drop(device.DropTooManyHits)
		return
	case s.divided && s.planeOf(c) > s.nextPlane:
		s.send(0, s.n)
	case s.divided && s.planeOf(c) < s.nextPlane:
		s.sent, s.reflected = s.n+1, c.at
		s.d.drop(device.DropLate)
	}
	s.turn[s.n] = c
	s.n++
}

func (s *spinner) planeOf(c crossing) int {
	if c.phaseRad < s.divideRad {
		return 0
	}
	return 1
}

// advance delivers what is complete, given that no hit before then is still to come.
func (s *spinner) advance(horizon time.Duration) {
	if s.n == 0 {
		return
	}
	if horizon > s.zeroAt+s.period {
		s.finish()
		return
	}
	if open := s.turn[s.sent:s.n]; s.divided && len(open) > 0 {
		left := diodesOf(open) == s.d.description.usable || horizon > open[len(open)-1].at+passGap
		divideAt := s.zeroAt + time.Duration(float64(s.period)*s.divideRad/(2*math.Pi))
		if left && horizon-s.reflected > reflectionMemory || s.nextPlane == 0 && horizon > divideAt {
			s.send(s.nextPlane, s.n)
		}
	}
}

// finish ends the turn.
func (s *spinner) finish() {
	if s.n == 0 {
		return
	}
	switch first, named := s.planes.learn(s.turn[:s.n]); {
	case s.divided:
		s.send(s.nextPlane, s.n)
	case named:
		s.send(0, first)
		s.send(1, s.n)
	default:
		s.d.counts.Drops[device.DropNoPlane] += uint64(s.n)
	}
	s.n, s.sent, s.nextPlane = 0, 0, 0
}

// send delivers the crossings that are waiting, up to end, as a sweep of that plane.
func (s *spinner) send(plane, end int) {
	d, crossings := s.d, s.turn[s.sent:end]
	s.sent, s.nextPlane = end, plane+1
	d.sweep = sensor.Sweep{Station: s.index, Axis: plane, Hits: d.hitBuffer[:0]}
	for _, c := range crossings {
		switch {
		case math.Abs(c.angleRad(plane)) > reachRad:
			d.drop(device.DropStrayPulse)
		case len(d.sweep.Hits) == sensor.MaxHits:
			d.drop(device.DropTooManyHits)
		default:
			d.sweep.Hits, d.sweep.At = append(d.sweep.Hits, sensor.Hit{At: c.at, Diode: c.diode, AngleRad: c.angleRad(plane)}), c.at
		}
	}
	if len(d.sweep.Hits) == 0 {
		return
	}
	if bits.OnesCount32(diodesOf(crossings)) < len(crossings) {
		s.reflected = d.sweep.At
	}
	slices.SortStableFunc(d.sweep.Hits, func(a, b sensor.Hit) int { return a.Diode - b.Diode })
	d.deliverSweep()
}
