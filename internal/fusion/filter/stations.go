package filter

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// ObserveStationUp takes in what a station now says of its tilt, and returns the misfit in squared deviations.
func (f *Filter) ObserveStationUp(index int) (chi2 float64) {
	for _, m := range f.models {
		chi2 += observeStationUp(m, index) / float64(len(f.models))
	}
	return chi2
}

// Trust ends the doubt of a station, once its prior no longer holds anything stale.
func (f *Filter) Trust(index int) {
	for _, m := range f.models {
		m.state().stations[index].Doubted = false
	}
}

// ChangeOptics follows a change of a station's optics from old, and returns
// how far the new ones are from what the lens states had learned, in squared deviations.
func (f *Filter) ChangeOptics(index int, old *lighthouse.Optics) (chi2 float64) {
	for _, m := range f.models {
		chi2 += changeOptics(m, index, old) / float64(len(f.models))
	}
	return chi2
}

// changeOptics takes new optics as a measurement. The light that the old optics and lens have explained
// is the same light, so around the board the two must agree, once the station is turned by some ρ:
//
//	old(p) + old lens(p) = new(Exp(-ρ) p) + new lens(p)
//
// The turn is needed because a station's phases act much like one.
func changeOptics(m model, index int, old *lighthouse.Optics) (chi2 float64) {
	const stepRad, sigmaRad, turnRad = 0.1, 2e-4, 0.05 // of the points compared; of each, and of ρ
	s := m.state()
	l := &s.stations[index]
	was, optics := *l, &s.in.Stations[l.As].Optics
	centre := l.Pose.Inverse().Apply(m.motion().Pose.Position)
	if s.lost || !(centre.Z < -NearestM) {
		centre = geom.Vec{Z: -1}
	}
	var angles [2]float64
	for axis := range angles {
		angles[axis], _ = was.angle(old, axis, centre, s.mem.rows[0].Reset(), 1)
	}
	x, y := optics.Normalize(angles)
	oldFromNew := geom.Between(geom.Vec{X: x, Y: y, Z: -1}, centre)
	l.Pose.Rotation = l.Pose.Rotation.Mul(oldFromNew)

	anchored := l.poseAt == 0
	if anchored {
		l.poseAt = s.add(poseSize)
	}
	l.lensAt = s.add(lensSize)
	s.resetLens(l)
	turnAt, u := s.add(3), &s.mem.update
	s.cov.Forget(turnAt, 3, turnRad)
	for k, axis := range geom.Axes { // ρ is also part of the station's error
		direction := s.mem.rows[k].Reset()
		direction.Add(l.poseAt+3+k, 1)
		direction.AddVec(turnAt, l.Pose.Rotation.Inverse().Rotate(axis))
	}
	s.cov.Transform(l.poseAt+3, s.mem.rows[:3], &s.mem.work)

	u.Begin()
	for k := range 2 * 9 {
		axis, p := k/9, geom.Exp(geom.Vec{X: float64(k%3 - 1), Y: float64(k/3%3 - 1)}.Scale(stepRad)).Rotate(centre)
		row, turned := u.Measure(square(sigmaRad)), oldFromNew.Inverse().Rotate(p)
		before, _ := was.angle(old, axis, p, row, -1)
		after, grad := l.angle(optics, axis, turned, row, 1)
		row.AddVec(turnAt, grad.Cross(turned))
		u.Offer(before - after)
	}
	chi2 = update(m, noGate).Chi2
	s.drop(&turnAt, 3)
	s.drop(&was.lensAt, lensSize)
	if anchored {
		anchor(m, index)
	}
	return chi2
}
