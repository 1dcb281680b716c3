package filter

import (
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/solver"
)

const poseSize = 6

// A station's lens states are what its optics do not describe. With a the ideal
// angle of an axis, and u and w the normalized coordinates along and across it,
// that axis is off by
//
//	gain u + skew w ± depth sin 2a / 4z + Σ (s_k sin kna + c_k (cos kna - 1))
//
// where depth is how far one rotor stands behind the other, and k is 1 and 2.
const (
	iGain    = 0 // two, one for each axis
	iSkew    = 2 // two
	iDepth   = 4
	iRipple  = 5 // four for each axis
	lensSize = 13

	// rippleOrder is n. Its two harmonics span the field of view with a detail of about 10 degrees.
	rippleOrder = 4.5
)

// Map is the stations, by the decoder's index.
type Map [lighthouse.MaxStations]Landmark

// Anchor returns the index of the station that defines the map, or -1 if the map is empty.
func (m *Map) Anchor() int {
	for i := range m {
		if m[i].Anchor {
			return i
		}
	}
	return -1
}

// Landmark is a station in the map.
type Landmark struct {
	Placed bool
	Anchor bool      // it fixes the gauge, so its pose has no error
	Pose   geom.Pose // map from station

	lens [lensSize]float64
	// Where the error states of its pose and its lens begin, or 0 if it has none.
	poseAt, lensAt int
}

// lensTerms holds the lens states that one hit depends on, and its derivative by each.
type lensTerms struct {
	index [7]int
	by    [7]float64
}

// distortion returns the lens error at point p of the station's frame, and its gradient by p.
func (l *Landmark) distortion(axis int, p geom.Vec, t *lensTerms) (shiftRad float64, grad geom.Vec) {
	coords := solver.Project(p)
	u, ripple := coords[axis], iRipple+4*axis
	sin, cos := math.Sincos(rippleOrder * math.Atan(u))
	t.index = [...]int{iGain + axis, iSkew + axis, iDepth, ripple, ripple + 1, ripple + 2, ripple + 3}
	t.by = [...]float64{u, coords[1-axis], (float64(axis) - 0.5) * u / (1 + u*u) / p.Z, sin, cos - 1, 2 * sin * cos, -2 * sin * sin}
	for i, k := range &t.by {
		shiftRad += k * l.lens[t.index[i]]
	}
	var k [2]float64 // by the coordinates
	w, depth := l.lens[ripple:], (float64(axis)-0.5)*l.lens[iDepth]/p.Z
	byAngle := rippleOrder * (w[0]*cos - w[1]*sin + 2*w[2]*(1-2*sin*sin) - 4*w[3]*sin*cos)
	k[axis], k[1-axis] = l.lens[iGain+axis]+(byAngle+depth*(1-u*u)/(1+u*u))/(1+u*u), l.lens[iSkew+axis]
	grad = geom.Vec{X: k[0], Y: k[1], Z: k[0]*coords[0] + k[1]*coords[1] + depth*u/(1+u*u)}.Scale(-1 / p.Z)
	return shiftRad, grad
}

func (l *Landmark) correct(delta []float64) {
	if l.poseAt > 0 {
		l.Pose = l.Pose.Nudge(geom.VecOf(delta[l.poseAt:]), geom.VecOf(delta[l.poseAt+3:]))
	}
	if l.lensAt > 0 {
		for i := range l.lens {
			l.lens[i] += delta[l.lensAt+i]
		}
	}
}

// minus writes the correction that would turn other into l.
func (l *Landmark) minus(other *Landmark, delta []float64) {
	if l.poseAt > 0 {
		step := other.Pose.StepTo(l.Pose)
		step.Move.Put(delta[l.poseAt:])
		step.Turn.Put(delta[l.poseAt+3:])
	}
	if l.lensAt > 0 {
		for i := range l.lens {
			delta[l.lensAt+i] = l.lens[i] - other.lens[i]
		}
	}
}
