package filter

import (
	"trackd/internal/decode"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

// A station's block of the error state.
const (
	iStationMove = 0
	iStationTurn = 3
	iStationGain = 6 // two, one for each axis
	iStationSkew = 8 // two
	stationSize  = 10
	lensSize     = stationSize - iStationGain
)

// Map is the stations, by the decoder's index.
type Map [decode.MaxStations]Landmark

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
	// Until its factory terms are known, a station's error is taken as linear
	// in its own angle a and the other axis's angle o: gain a + skew o.
	freeLens   bool
	gain, skew [2]float64
}

// uncertain reports whether the station has any error states in use.
func (l *Landmark) uncertain() bool { return l.Placed && (!l.Anchor || l.freeLens) }

// lens returns that error for point p in the station's frame, its gradient by
// p, and the normalized coordinates that stand for a and o.
func (l *Landmark) lens(axis int, p geom.Vec) (shiftRad float64, grad geom.Vec, coords [2]float64) {
	coords = solver.Project(p)
	var k [2]float64
	k[axis], k[1-axis] = l.gain[axis], l.skew[axis]
	shiftRad = k[0]*coords[0] + k[1]*coords[1]
	return shiftRad, geom.Vec{X: k[0], Y: k[1], Z: shiftRad}.Scale(-1 / p.Z), coords
}

func (l *Landmark) correct(delta []float64) {
	if !l.Anchor {
		l.Pose = l.Pose.Nudge(geom.VecOf(delta[iStationMove:]), geom.VecOf(delta[iStationTurn:]))
	}
	for axis := range l.gain {
		l.gain[axis] += delta[iStationGain+axis]
		l.skew[axis] += delta[iStationSkew+axis]
	}
}

// minus writes the correction that would turn other into l.
func (l *Landmark) minus(other *Landmark, delta []float64) {
	step := other.Pose.StepTo(l.Pose)
	step.Move.Put(delta[iStationMove:])
	step.Turn.Put(delta[iStationTurn:])
	for axis := range l.gain {
		delta[iStationGain+axis], delta[iStationSkew+axis] = l.gain[axis]-other.gain[axis], l.skew[axis]-other.skew[axis]
	}
}
