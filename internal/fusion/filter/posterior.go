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

// Level returns a rotation from a level frame to the map, if gravity is sensed.
func (p Posterior) Level() (mapFromLevel geom.Quat, ok bool) { return p.model.level() }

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
	// Once the IMU's place on the board is known, its own pose will do, and is free.
	const knownM = 0.004
	m2, rad2, _ = p.Variances()
	if m2 < square(knownM) {
		return m2, rad2
	}
	s := p.Spread(geom.Axes)
	return s.Position.Sum(), s.Rotation.Sum()
}

// StationVariance returns those of a station's position and rotation.
func (p Posterior) StationVariance(index int) (m2, rad2 float64) {
	s := p.model.state()
	c, first := &s.cov, s.stations[index].poseAt
	if first == 0 {
		return 0, 0
	}
	if s.held {
		c = &s.aside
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
		position[i], cross[i], velocity[i] = s.between(a, a), s.between(b, a), s.between(b, b)
		p.model.poseRow(a.Reset(), geom.Vec{}, d, 0)
		rotation[i] = s.between(a, a)
	}
	return Spread{geom.VecOf(position[:]), geom.VecOf(rotation[:]), geom.VecOf(cross[:]), geom.VecOf(velocity[:])}
}

// SystematicVariance returns what the covariance lacks on each axis: errors that
// it treats as noise, but that no number of sweeps averages out. The world may be
// turned about the anchor by a variance of gaugeRad2.
func (p Posterior) SystematicVariance(gaugeRad2 float64) (m2, rad2 float64) {
	s := p.model.state()
	anchor := s.stations.Anchor()
	if anchor < 0 {
		return 0, 0
	}
	toBoard := p.model.motion().Pose.Position.Sub(s.stations[anchor].Pose.Position)
	rad2 = unmodelledDiodeM2(s, toBoard.Dot(toBoard)) / square(s.in.RadiusM) / 2
	share2 := rad2 / float64(len(s.in.Board.DiodesM))
	if !s.in.Stations[anchor].HasOptics {
		share2, rad2 = share2+square(s.tune.UnknownOpticsShare), rad2+square(s.tune.UnknownOpticsRad)
	} else if s.stations[anchor].lensAt == 0 {
		share2 += square(s.tune.KnownLens) + square(2*rippleOrder*s.tune.RippleRad)
	}
	return (share2 + gaugeRad2) * toBoard.Dot(toBoard), rad2 + gaugeRad2
}

// TiltVariance returns that of the board's rotation about one horizontal axis.
func (p Posterior) TiltVariance() float64 {
	mapFromLevel, _ := p.model.level()
	c, vertical := &p.model.state().cov, mapFromLevel.Rotate(geom.Up).Array()
	variance := c.Trace(iTurn, 3)
	for i, a := range vertical {
		for j, b := range vertical {
			variance -= a * b * c.At(iTurn+i, iTurn+j)
		}
	}
	return max(variance/2, 0)
}

// KnowsTilt reports whether a linear correction can still mend the board's tilt.
func (p Posterior) KnowsTilt() bool {
	return p.TiltVariance() < square(p.model.state().tune.MaxTurnRad/2)
}

// KnowsRotation is KnowsTilt for the whole rotation.
func (p Posterior) KnowsRotation() bool {
	s := p.model.state()
	return !(s.cov.Trace(iTurn, 3) > square(s.tune.MaxTurnRad))
}

// Up returns the direction against gravity in the map and its deviation on each axis, if it is sensed.
func (p Posterior) Up() (inMap geom.Vec, sigmaRad float64, ok bool) {
	mapFromLevel, ok := p.model.level()
	if !ok {
		return geom.Vec{}, 0, false
	}
	s, variance := p.model.state(), 0.0
	for _, axis := range horizontal {
		row := s.mem.rows[0].Reset()
		p.model.tiltRow(row, mapFromLevel.Rotate(axis))
		variance += s.between(row, row) / 2
	}
	return mapFromLevel.Rotate(geom.Up), math.Sqrt(variance), true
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
