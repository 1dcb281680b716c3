package fusion

import (
	"time"

	"trackd/internal/geom"
	"trackd/internal/nav"
)

// Unknown optics leave an error of this share of the distance, and this angle.
const unknownOpticsShare, unknownOpticsRad = 0.0035, 1 * geom.Degree

// spread holds variances along the axes of some frame.
type spread struct {
	position, rotation geom.Vec
	// The position's variance dt later is position + dt (2 cross + dt velocity).
	cross, velocity geom.Vec
}

// spreadOf returns the variances of the board's motion along three directions in the map.
func (r *rig) spreadOf(m model, directions [3]geom.Vec) spread {
	c := m.state()
	a, b := &r.rows[0], &r.rows[1]
	var position, rotation, cross, velocity [3]float64
	for i, d := range directions {
		m.poseRow(a.Reset(), d, geom.Vec{}, 0)
		b.Reset().AddVec(iVelocity, d)
		position[i], cross[i], velocity[i] = c.between(a, a), c.between(b, a), c.between(b, b)
		m.poseRow(a.Reset(), geom.Vec{}, d, 0)
		rotation[i] = c.between(a, a)
	}
	return spread{geom.VecOf(position[:]), geom.VecOf(rotation[:]), geom.VecOf(cross[:]), geom.VecOf(velocity[:])}
}

// measureSpread takes the variances that are published until the next call.
func (t *tracker) measureSpread() {
	leader := t.bank.leader()
	worldAxes := t.world.fromMap.Rotation.Mat().Rows()
	t.spread, t.spreadAt = t.spreadOf(leader.likeliest(), worldAxes), leader.time()
	position, rotation := t.bank.dissent(worldAxes)
	lastingM2, lastingRad2 := t.lastingVariance(leader.likeliest())
	t.spread.position = t.spread.position.Add(position).Add(geom.Scalar(lastingM2).Diagonal())
	t.spread.rotation = t.spread.rotation.Add(rotation).Add(geom.Scalar(lastingRad2).Diagonal())
}

// lastingVariance returns what the filter's covariance lacks: errors that it
// treats as noise, but that no number of sweeps averages out.
func (t *tracker) lastingVariance(m model) (m2, rad2 float64) {
	anchor := m.state().anchor()
	if anchor < 0 {
		return 0, 0
	}
	rad2 = square(t.unmodelledDiodeM(m)/t.radiusM) / 2
	share2 := rad2 / float64(len(t.board.DiodesM))
	if !t.stations[anchor].HasOptics {
		share2, rad2 = share2+square(unknownOpticsShare), rad2+square(unknownOpticsRad)
	}
	if t.hasIMU() && t.world.young(t.bank.leader().time()) { // the world itself has yet to settle
		unsettledRad2 := square(t.world.levelRad)
		if !t.stations[anchor].HasOptics {
			unsettledRad2 += square(unphasedUpRad)
		}
		share2, rad2 = share2+unsettledRad2, rad2+unsettledRad2
	}
	toBoard := m.motion().pose.Position.Sub(m.state().landmarks[anchor].pose.Position)
	return share2 * toBoard.Dot(toBoard), rad2
}

// sigmas returns the deviations of a pose that is published at that offset from the estimate.
func (t *tracker) sigmas(at time.Duration, off offset) (positionM, rotationRad geom.Vec) {
	dt, s := seconds(at-max(t.spreadAt, t.bank.leader().litAt)), &t.spread
	grown := s.position.Add(s.cross.Scale(2 * dt)).Add(s.velocity.Scale(dt * dt))
	positionM, rotationRad = roots(grown.Add(off.move.Times(off.move))), roots(s.rotation.Add(off.turn.Times(off.turn)))
	if !t.world.founded {
		rotationRad.Y = nav.UnknownSigmaRad
	}
	return positionM, rotationRad
}
