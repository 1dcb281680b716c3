package filter

import (
	"math"

	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/solver"
)

const poseSize = 6

// A station's lens states are what its optics do not describe. With a the ideal
// angle of an axis, and u and w the normalized coordinates along and across it,
// that axis is off by
//
//	gain u + skew w ± depth sin 2a / 4z + ripple + sway
//
// where depth is how far one rotor stands behind the other, and the ripple is lighthouse.RippleBasis's.
const (
	iGain    = 0 // two, one for each axis
	iSkew    = 2 // two
	iDepth   = 4
	iRipple  = 5  // four for each axis
	iSway    = 13 // two
	lensSize = 15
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
	Anchor bool      // the world hangs on it. The first has no error, since it defines the map.
	Pose   geom.Pose // map from station
	// As is the index of the prior that describes it, which is its own unless two have been exchanged.
	As int
	// Doubted says that it is not where it was, so that what is told of its place and tilt is stale.
	Doubted bool

	lens [lensSize]float64
	sway [2]excess // of each rotor
	// Where the error states of its pose and its lens begin, or 0 if it has none.
	poseAt, lensAt int
}

// Believed reports whether it is taken to stand where its prior places it.
func (l *Landmark) Believed(priors *prior.Stations) bool {
	return l.Placed && !l.Doubted && priors[l.As].Placed
}

func (l *Landmark) upKnown(in *Inputs) bool { return !l.Doubted && in.Stations[l.As].UpKnown() }

// angle returns where an axis meets point p of the station's frame, through some optics and the lens, and
// its gradient by p. It adds the Jacobian by the lens states to a row, with a sign.
func (l *Landmark) angle(
	optics *lighthouse.Optics, axis int, p geom.Vec, row *kalman.Row, sign float64,
) (float64, geom.Vec) {
	angleRad, grad := optics.Angle(axis, p)
	coords := solver.Project(p)
	u, ripple, behind := coords[axis], iRipple+lighthouse.RippleTerms*axis, (float64(axis)-0.5)/p.Z
	waves, slopes := lighthouse.RippleBasis(math.Atan(u))
	states := [...]int{iGain + axis, iSkew + axis, iDepth, ripple, ripple + 1, ripple + 2, ripple + 3, iSway + axis}
	for i, k := range [...]float64{u, coords[1-axis], behind * u / (1 + u*u), waves[0], waves[1], waves[2], waves[3], 1} {
		angleRad += k * l.lens[states[i]]
		row.Add(l.lensAt+states[i], sign*k)
	}
	var k [2]float64 // by the coordinates
	depth, byAngle := behind*l.lens[iDepth], 0.0
	for i, slope := range slopes {
		byAngle += slope * l.lens[ripple+i]
	}
	k[axis], k[1-axis] = l.lens[iGain+axis]+(byAngle+depth*(1-u*u)/(1+u*u))/(1+u*u), l.lens[iSkew+axis]
	byPoint := geom.Vec{X: k[0], Y: k[1], Z: k[0]*coords[0] + k[1]*coords[1] + depth*u/(1+u*u)}
	return angleRad, grad.Add(byPoint.Scale(-1 / p.Z))
}

func (l *Landmark) correct(delta []float64) {
	if l.poseAt > 0 {
		l.Pose = l.Pose.Nudge(geom.VecOf(delta[l.poseAt:]), geom.VecOf(delta[l.poseAt+3:]))
	}
	for i := 0; i < lensSize && l.Placed; i++ {
		l.lens[i] += delta[l.lensAt+i]
	}
}

// minus writes the correction that would turn other into l.
func (l *Landmark) minus(other *Landmark, delta []float64) {
	if l.poseAt > 0 {
		step := other.Pose.StepTo(l.Pose)
		step.Move.Put(delta[l.poseAt:])
		step.Turn.Put(delta[l.poseAt+3:])
	}
	for i := 0; i < lensSize && l.Placed; i++ {
		delta[l.lensAt+i] = l.lens[i] - other.lens[i]
	}
}
