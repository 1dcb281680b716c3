package filter

import (
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// PlaceStation adds a station to the map, with those deviations on each axis.
func (f *Filter) PlaceStation(index int, mapFromStation geom.Pose, sigmaM, sigmaRad float64) {
	for _, m := range f.models {
		place(m, index, Landmark{Placed: true, Pose: mapFromStation}, sigmaM, sigmaRad)
	}
}

func place(m model, index int, l Landmark, sigmaM, sigmaRad float64) {
	// Only a gyro can tell a stretched image from a tilted board, and an attitude only a grossly stretched one.
	s := m.state()
	_, hasGyro := m.level()
	s.setStation(index, l, s.firstDiode == inertialSize || hasGyro && !s.in.Stations[index].HasOptics, sigmaM, sigmaRad)
}

// RemoveStation takes one of several stations out of the map. If it was the anchor, another becomes that.
func (f *Filter) RemoveStation(index int) {
	for _, m := range f.models {
		s := m.state()
		s.setStation(index, Landmark{}, false, 0, 0)
		if heir := slices.IndexFunc(s.stations[:], func(l Landmark) bool { return l.Placed }); heir >= 0 && s.stations.Anchor() < 0 {
			s.drop(&s.stations[heir].poseAt, poseSize)
			s.stations[heir].Anchor = true
		}
	}
}

// ObserveStationUp takes in what a station now says of its tilt, and returns
// the misfit in squared deviations.
func (f *Filter) ObserveStationUp(index int) (chi2 float64) {
	for _, m := range f.models {
		m.state().release()
		chi2 += observeStationUp(m, index).Chi2 / float64(len(f.models))
	}
	return chi2
}

// ChangeOptics follows a change of a station's optics from old. The phase terms
// act much like a turn of the station, so the station is turned to keep the board
// where it is in the map. What remains is left to the next sweeps, by widening.
func (f *Filter) ChangeOptics(index int, old *lighthouse.Optics, located bool) {
	for _, m := range f.models {
		s := m.state()
		l := s.stations[index]
		was := l.Pose.Inverse().Apply(m.motion().Pose.Position)
		if !located || !(was.Z < -NearestM) {
			was = geom.Vec{Z: -1}
		}
		var angles [2]float64
		for axis := range angles {
			angles[axis], _ = old.Angle(axis, was)
			shift, _ := l.distortion(axis, was, new(lensTerms))
			angles[axis] += shift
		}
		x, y := s.in.Stations[index].Optics.Normalize(angles)
		l.Pose.Rotation = l.Pose.Rotation.Mul(geom.Between(geom.Vec{X: x, Y: y, Z: -1}, was))

		sigmaM, sigmaRad := s.tune.NewOpticsShare*was.Norm(), s.tune.NewOpticsRad
		place(m, index, Landmark{Placed: true, Anchor: l.Anchor, Pose: l.Pose}, 2*sigmaM, sigmaRad)
		if l.Anchor {
			s.cov.Widen(iMove, 3, square(sigmaM))
			s.cov.Widen(iVelocity, 3, square(s.tune.NewOpticsShare*s.tune.HandMPerS))
			widenTurn(m, sigmaRad)
			s.widenStations(square(2*sigmaM), square(sigmaRad))
		}
	}
}

// WidenTurn admits that the board and gravity may both be turned in the map, by
// one unknown rotation with that deviation about each axis.
func (f *Filter) WidenTurn(sigmaRad float64) { widenTurn(f.model, sigmaRad) }

func widenTurn(m model, sigmaRad float64) {
	s := m.state()
	s.release()
	for _, axis := range geom.Axes {
		row := s.mem.rows[0].Reset()
		row.AddVec(iTurn, axis)
		if _, ok := m.level(); ok {
			m.tiltRow(row, axis)
		}
		s.cov.WidenAlong(row, square(sigmaRad))
	}
}
