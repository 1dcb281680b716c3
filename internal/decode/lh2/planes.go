package lh2

import (
	"math"
	"sort"
	"time"

	"trackd/internal/model/geom"
)

// This file names the plane of each 2.0 hit, which no bit tells. A hit's phase
// is how far the rotor has turned from its zero.

const (
	// Plane 0 points straight ahead a third of a turn from zero, and plane 1 two thirds.
	planeStepRad = 2 * math.Pi / 3
	// No hit is further than this from there. Real ones reach 76°, and a corner of
	// the field of view would be this.
	reachRad = 110 * geom.Degree
	// A diode's two hits are at least this far apart. Real ones come within 16°.
	leastGapRad = 10 * geom.Degree
	// A board crosses a station's view no faster than this: 3 m/s at half a metre.
	fastestRadPerS = 6
)

// crossing is a 2.0 hit whose plane is still to be named.
type crossing struct {
	at             time.Duration
	phaseRad       float64
	diode, channel int
}

// angleRad is the crossing's angle, if it is of that plane.
func (c crossing) angleRad(plane int) float64 { return c.phaseRad - float64(plane+1)*planeStepRad }

// planes remembers the phases at which a station's two planes last met the board.
type planes struct {
	phaseRad [2]float64
	at       time.Duration
}

// divide returns a phase between the planes, and whether the board is too slow
// to have carried either of them past it by then.
func (p *planes) divide(at time.Duration) (phaseRad float64, ok bool) {
	halfGap := (p.phaseRad[1] - p.phaseRad[0]) / 2
	return p.phaseRad[0] + halfGap, halfGap > fastestRadPerS*(at-p.at).Seconds()
}

// learn takes one whole turn's crossings, in order, and returns how many of them
// are of plane 0, unless that cannot be told.
func (p *planes) learn(turn []crossing) (first int, ok bool) {
	first, ok = pairUp(turn)
	if ok {
		*p = planes{[2]float64{turn[first-1].phaseRad, turn[first].phaseRad}, turn[first].at}
		return first, true
	}
	middle := turn[len(turn)/2]
	divide, known := p.divide(middle.at)
	if !known { // Only where one plane cannot reach is a lone sweep certain.
		divide = math.Pi
	}
	first = sort.Search(len(turn), func(i int) bool { return turn[i].phaseRad >= divide })
	plane := 0
	if middle.phaseRad >= divide {
		plane = 1
	}
	if !known {
		return first, math.Abs(middle.angleRad(1-plane)) > reachRad
	}
	moved := middle.phaseRad - p.phaseRad[plane]
	*p = planes{[2]float64{p.phaseRad[0] + moved, p.phaseRad[1] + moved}, middle.at}
	return first, true
}

// pairUp splits a turn at its widest gap, if some diode was hit on both sides of it.
func pairUp(turn []crossing) (first int, ok bool) {
	widest := float64(leastGapRad)
	for i := 1; i < len(turn); i++ {
		before, after := turn[i-1], turn[i]
		gap := after.phaseRad - before.phaseRad
		if gap > widest && before.angleRad(0) < reachRad && after.angleRad(1) > -reachRad {
			first, widest = i, gap
		}
	}
	return first, diodesOf(turn[:first])&diodesOf(turn[first:]) != 0
}

func diodesOf(crossings []crossing) (mask uint32) {
	for _, c := range crossings {
		mask |= 1 << c.diode
	}
	return mask
}
