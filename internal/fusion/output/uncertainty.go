package output

import (
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/world"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// uncertainty is that of the leader's pose, as last measured.
type uncertainty struct {
	at time.Duration
	// along the world's axes: the filter's own, and all that is added to it
	spread             filter.Spread
	position, rotation geom.Vec
	// summed over the axes, without the world's: the leader's own, and what its rivals add
	ownM2, ownRad2, rivalsM2, rivalsRad2 float64
	// disputed says that the leader's errors are absurd, or its world in doubt.
	disputed bool
}

func (u *uncertainty) measure(bank *hypothesis.Bank, gauge *world.Gauge) {
	leader, worldAxes := bank.Leader(), gauge.WorldFromMap.Rotation.Mat().Rows()
	u.spread, u.at = leader.Spread(worldAxes), leader.Time()
	u.disputed = leader.Located && (leader.Implausible() || gauge.InDoubt(leader))
	position, rotation := bank.Dissent(worldAxes)
	m2, rad2 := leader.SystematicVariance(0)
	u.ownM2, u.ownRad2 = u.spread.Position.Sum()+m2, u.spread.Rotation.Sum()+rad2
	u.rivalsM2, u.rivalsRad2 = position.Sum(), rotation.Sum()
	m2, rad2 = leader.SystematicVariance(gauge.Variance(leader))
	u.position, u.rotation = position.Add(geom.Scalar(m2).Diagonal()), rotation.Add(geom.Scalar(rad2).Diagonal())
}

// reckoned returns the variances of the filter's position, grown since it was measured or last had light.
func (u *uncertainty) reckoned(at, litAt time.Duration) geom.Vec {
	dt, s := timing.Seconds(at-max(u.at, litAt)), &u.spread
	return s.Position.Add(s.Cross.Scale(2 * dt)).Add(s.Velocity.Scale(dt * dt))
}

// sigmas returns the deviations of a pose that is published at that offset from the filter's.
func (u *uncertainty) sigmas(reckonedM2 geom.Vec, off geom.Step) (positionM, rotationRad geom.Vec) {
	return reckonedM2.Add(u.position).Add(off.Move.Times(off.Move)).Sqrt(), u.spread.Rotation.Add(u.rotation).Add(off.Turn.Times(off.Turn)).Sqrt()
}
