package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// Posterior answers questions about one model. A variance of a vector is the
// sum of its three components'.
type Posterior struct{ model model }

// Map returns the stations. The caller must not change them.
func (p Posterior) Map() *Map { return &p.model.state().stations }

// Located reports whether it has a position.
func (p Posterior) Located() bool { return !p.model.state().lost }

// Reference returns a station other than that one which stands where it is said to, the anchor if possible, or -1.
func (p Posterior) Reference(except int) (index int) {
	s := p.model.state()
	index = -1
	for i := range s.stations {
		if l := &s.stations[i]; i != except && l.Believed(s.in.Stations) && (index < 0 || l.Anchor) {
			index = i
		}
	}
	return index
}

// Staleness returns how far the estimate of a station has left its placement, in squared deviations:
// in its tilt, and in its pose as seen from another placed station.
func (p Posterior) Staleness(index int) (chi2 float64) {
	s := p.model.state()
	l := &s.stations[index]
	if !l.Believed(s.in.Stations) {
		return 0
	}
	told, toldRad := s.stationUp(index)
	up, upRad := p.Up()
	m2, rad2 := p.StationVariance(index)
	chi2 = square(told.Sub(up).Norm()) / (square(toldRad) + square(upRad) + rad2)
	if reference := p.Reference(index); reference >= 0 && !l.Anchor {
		from := &s.stations[reference]
		own, other := &s.in.Stations[l.As].Placement, &s.in.Stations[from.As].Placement
		off := from.Pose.Mul(other.WorldFromStation.Inverse()).Mul(own.WorldFromStation).StepTo(l.Pose)
		baseline := l.Pose.Position.Sub(from.Pose.Position).Norm()
		rad2 += square(own.SigmaRad) + square(other.SigmaRad) + square(s.tune.KnownLens)
		m2 += square(own.SigmaM) + square(other.SigmaM) + rad2*square(baseline)
		chi2 = max(chi2, off.Move.Dot(off.Move)/m2, off.Turn.Dot(off.Turn)/rad2)
	}
	return chi2
}

// Healthy reports whether the numbers still make sense.
func (p Posterior) Healthy() bool {
	now := p.model.motion()
	return p.model.state().cov.Healthy() && now.Pose.Finite() && now.VelocityMPerS.Add(now.AngularRadPerS).Finite()
}

// Variances returns those of the filter's own position, rotation and velocity,
// which are the IMU's if there is one.
func (p Posterior) Variances() (m2, rad2, speed2 float64) {
	c := &p.model.state().cov
	return c.Trace(iMove, 3), c.Trace(iTurn, 3), c.Trace(iVelocity, 3)
}

// PoseVariance returns those of the board's position and rotation.
func (p Posterior) PoseVariance() (m2, rad2 float64) {
	s := p.Spread(geom.Axes)
	return s.Position.Sum(), s.Rotation.Sum()
}

// SurveyVariance returns the part of the position's variance that is a fixed placement's own doubt.
// It is what the position would gain if those placements were exact.
func (p Posterior) SurveyVariance() (m2 float64) {
	s := p.model.state()
	u, given, rows := &s.mem.update, &s.mem.blends[0], 0
	u.Begin()
	for i := range s.stations {
		l := &s.stations[i]
		for k := 0; k < poseSize && l.poseAt > 0 && l.Believed(s.in.Stations) && s.in.Stations[l.As].Placement.Fixed; k++ {
			u.Measure(square(s.tune.StationWalk)).Add(l.poseAt+k, 1)
			u.Offer(0)
			rows++
		}
	}
	if rows == 0 {
		return 0
	}
	given.CopyFrom(&s.cov)
	u.Associate(given, noGate)
	u.Apply(given)
	return s.cov.Trace(iMove, 3) - given.Trace(iMove, 3)
}

// StationVariance returns those of a station's position and rotation.
func (p Posterior) StationVariance(index int) (m2, rad2 float64) {
	s := p.model.state()
	c, first := &s.cov, s.stations[index].poseAt
	if first == 0 {
		return 0, 0
	}
	return c.Trace(first, 3), c.Trace(first+3, 3)
}

// Spread holds variances along the axes of some frame.
type Spread struct {
	Position, Rotation geom.Vec
	// The position's variance dt later is Position + dt (2 Cross + dt Velocity).
	Cross, Velocity geom.Vec
}

// Spread returns the variances of the board's motion along three directions in the map.
func (p Posterior) Spread(directions [3]geom.Vec) Spread {
	s := p.model.state()
	a, b := &s.mem.rows[0], &s.mem.rows[1]
	var position, rotation, cross, velocity [3]float64
	for i, d := range directions {
		p.model.poseRow(a.Reset(), d, geom.Vec{}, 0)
		b.Reset().AddVec(iVelocity, d)
		position[i], cross[i], velocity[i] = s.cov.Between(a, a), s.cov.Between(b, a), s.cov.Between(b, b)
		p.model.poseRow(a.Reset(), geom.Vec{}, d, 0)
		rotation[i] = s.cov.Between(a, a)
	}
	return Spread{geom.VecOf(position[:]), geom.VecOf(rotation[:]), geom.VecOf(cross[:]), geom.VecOf(velocity[:])}
}

// SystematicVariance returns what the covariance lacks on each axis: errors that
// it treats as noise, but that no number of sweeps averages out.
func (p Posterior) SystematicVariance(triangulated bool) (m2, rad2 float64) {
	s := p.model.state()
	anchor := s.stations.Anchor()
	if anchor < 0 {
		return 0, 0
	}
	range2 := square(p.model.motion().Pose.Position.Sub(s.stations[anchor].Pose.Position).Norm())
	rad2 = unmodelledDiodeM2(s, range2) / square(s.in.RadiusM) / 2
	share2 := rad2 / float64(len(s.in.Board.DiodesM))
	if !triangulated && s.firstDiode == kinematicSize { // nothing but the size of the image gives the range
		share2 += s.tune.LastingShare * square(s.in.Board.Noise.HitRad) * range2 / square(s.in.RadiusM)
	}
	if !s.in.Precise { // rows are timed at the leading edge, and their lens is never told
		rad2 += square(2 * s.tune.Lens)
	}
	if s.in.Loose {
		share2 += square(2 * s.tune.KnownLens) // with the slope of the ripple
	}
	return share2 * range2, rad2
}

// TiltVariance returns that of the board's rotation against gravity, about one horizontal axis.
func (p Posterior) TiltVariance() float64 { return p.levelVariance(1) }

// levelVariance returns that of the level frame's turn minus a share of the board's, about one horizontal axis.
func (p Posterior) levelVariance(share float64) (rad2 float64) {
	s := p.model.state()
	for _, axis := range horizontal {
		axis = p.model.level().Rotate(axis)
		row := s.mem.rows[0].Reset()
		p.model.levelRow(row, axis)
		row.AddVec(iTurn, axis.Scale(-share))
		rad2 += s.cov.Between(row, row) / 2
	}
	return max(rad2, 0)
}

// KnowsTilt reports whether a linear correction can still mend the board's tilt.
func (p Posterior) KnowsTilt() bool {
	return p.TiltVariance() < square(p.model.state().tune.MaxTurnRad/2)
}

// KnowsRotation is KnowsTilt for the whole rotation.
func (p Posterior) KnowsRotation() bool {
	s := p.model.state()
	if s.firstDiode == kinematicSize { // with no gyro, it could as well close on the mirror image
		return !(s.cov.Trace(iTurn, 3) > 2*square(s.tune.SeedRad))
	}
	return !(s.cov.Trace(iTurn, 3) > square(s.tune.MaxTurnRad))
}

// Up returns the direction against gravity in the map, and its deviation on each axis.
func (p Posterior) Up() (inMap geom.Vec, sigmaRad float64) {
	return p.model.level().Rotate(geom.Up), math.Sqrt(p.levelVariance(0))
}

// Diodes returns how the diodes differ from the board's description, if that is being learned.
func (p Posterior) Diodes() []prior.Diode {
	s := p.model.state()
	return s.diodes[:s.diodeCount]
}

// PredictHit returns the angle at which a placed station hits a diode at a time, and its rate.
func (p Posterior) PredictHit(station, axis, diode int, at time.Duration) (angleRad, radPerS float64, ok bool) {
	v := viewFrom(p.model, station)
	return v.predict(axis, diode, at, v.state.mem.rows[0].Reset())
}
