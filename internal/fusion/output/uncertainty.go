package output

import (
	"math"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/prior"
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
	// summed over the axes: what the promise adds to the filter's position, its whole
	// rotation, and how far the world may yet carry the board
	addedM2, ownRad2, worldM2 float64
	swungRad2, levelRad2      float64 // see reckoned; the gauge's
	// triangulated says that two stations have fixed the distance, lately or since the board last moved.
	triangulated bool
	// rivalsRisk is the probability that a rival is right, and the leader's pose beyond the promise from it.
	rivalsRisk float64
	rivals     []hypothesis.Rival
}

func (u *uncertainty) measure(bank *hypothesis.Bank, gauge *world.Gauge, resting, settled bool) {
	leader, worldFromMap := bank.Leader(), gauge.WorldFromMap.Rotation
	u.spread, u.at = leader.Spread(worldFromMap.Mat().Rows()), leader.Time()
	u.triangulated = leader.Triangulated(u.at) || u.triangulated && resting
	m2, rad2 := leader.SystematicVariance(u.triangulated)
	u.ownRad2 = u.spread.Rotation.Sum() + rad2

	// The world turns about its anchor: by its level, and until the info block comes, by the station's phase.
	if settled || !gauge.Settled { // else the published pose is still on its way there
		u.levelRad2 = gauge.Rad2
	}
	turn := geom.Vec{X: u.levelRad2, Z: u.levelRad2}
	if gauge.Waiting {
		turn.Y = geom.Square(prior.PhaseRad)
	}
	var carried geom.Vec
	var range2 float64
	if anchor := leader.Map().Anchor(); anchor >= 0 {
		arm := geom.Skew(worldFromMap.Rotate(leader.Motion().Pose.Position.Sub(leader.Map()[anchor].Pose.Position)))
		carried, range2 = arm.Mul(geom.Diag(turn)).Mul(arm.T()).Diagonal(), arm.Mul(arm.T()).Trace()/2
	}
	u.addedM2 = m2 - leader.SurveyVariance()
	u.worldM2 = max(turn.X, turn.Y) * range2
	u.position, u.rotation = carried.Add(geom.Scalar(m2).Diagonal()), turn.Add(geom.Scalar(rad2).Diagonal())

	u.rivals, u.rivalsRisk = bank.Rivals(u.rivals[:0]), 0
	for _, r := range u.rivals {
		move, turn := worldFromMap.Rotate(r.Apart.Move), worldFromMap.Rotate(r.Apart.Turn)
		u.position = u.position.Add(move.Times(move).Scale(r.Probability))
		u.rotation = u.rotation.Add(turn.Times(turn).Scale(r.Probability))
		u.rivalsRisk += r.Probability * u.risk(u.spread.Position.Sum(), r.Apart)
	}
}

// risk returns the probability that a pose is beyond the promise, if it is that far from a filter's which is right.
// The whole variance is taken to lie along the step, as it mostly does lie along one direction.
func (u *uncertainty) risk(filterM2 float64, off geom.Step) float64 {
	beyond := func(limit, off, variance float64) float64 {
		if spare := limit - off; spare < 0 || spare*spare < 25*variance {
			return math.Erfc(spare/math.Sqrt(2*variance)) / 2
		}
		return 0
	}
	moved := beyond(promiseM, off.Move.Norm(), max(filterM2+u.addedM2, 0))
	return max(moved, beyond(promiseRad, off.Turn.Norm(), u.ownRad2+u.swungRad2))
}

// reckoned returns the variances of the filter's position, grown since it was measured or last had light.
// With no IMU, the board may meanwhile have done whatever a hand can, which also turns it.
func (u *uncertainty) reckoned(at time.Duration, leader *hypothesis.Hypothesis, resting bool) geom.Vec {
	const swingMPerS2, swingM = 20, 0.25
	dt, s, swungM2 := timing.Seconds(at-max(u.at, leader.LitAt)), &u.spread, 0.0
	if leader.IMU() == nil && !resting {
		swungM2 = geom.Square(swingMPerS2 * geom.Square(timing.Seconds(at-min(leader.LitAt, leader.Time()))) / 2)
	}
	u.swungRad2 = swungM2 / geom.Square(swingM)
	return s.Position.Add(s.Cross.Scale(2 * dt)).Add(s.Velocity.Scale(dt * dt)).Add(geom.Scalar(swungM2 / 3).Diagonal())
}

// sigmas returns the deviations of a pose that is published at that offset from the filter's.
func (u *uncertainty) sigmas(reckonedM2 geom.Vec, off geom.Step) (positionM, rotationRad geom.Vec) {
	positionM2 := reckonedM2.Add(u.position).Add(off.Move.Times(off.Move))
	return positionM2.Sqrt(), u.spread.Rotation.Add(u.rotation).Add(off.Turn.Times(off.Turn)).Sqrt()
}
