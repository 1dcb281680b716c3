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
	briskRadPerS              float64 // the quickest turn of the last second or so
	swungRad2, levelRad2      float64 // see reckoned; the gauge's
	// triangulated says that two stations have fixed the distance, lately or since the board last moved.
	triangulated bool
	// rivalsRisk is the probability that a rival is right, and the leader's pose beyond the promise from it.
	rivalsRisk float64
}

func (u *uncertainty) measure(bank *hypothesis.Bank, gauge *world.Gauge, resting, settled bool) {
	leader, worldFromMap := bank.Leader(), gauge.WorldFromMap.Rotation
	const briskS = 1
	now, faded := leader.Motion(), timing.Gain(timing.Seconds(max(leader.Time()-u.at, 0)), briskS)
	u.briskRadPerS = max(now.AngularRadPerS.Norm(), (1-faded)*u.briskRadPerS)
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
	anchor, armM := leader.Map().Anchor(), geom.Vec{}
	if anchor >= 0 {
		armM = worldFromMap.Rotate(now.Pose.Position.Sub(leader.Map()[anchor].Pose.Position))
	}
	carried := geom.Skew(armM).Mul(geom.Diag(turn)).Mul(geom.Skew(armM).T()).Diagonal()
	u.addedM2, u.worldM2 = m2-leader.SurveyVariance(), turn.X*armM.Dot(armM)
	if gauge.Early { // an info block that is overdue may never come
		u.worldM2 = max(u.worldM2, turn.Y*armM.Dot(armM))
	}
	u.position, u.rotation = carried.Add(geom.Scalar(m2).Diagonal()), turn.Add(geom.Scalar(rad2).Diagonal())

	u.rivalsRisk = 0
	for _, rival := range bank.All()[1:] {
		if anchor < 0 || !rival.Map()[anchor].Placed {
			continue
		}
		probability, apart := 1/(1+math.Exp((rival.Cost-leader.Cost)/2)), leader.Apart(rival, anchor)
		move, turn := worldFromMap.Rotate(apart.Move), worldFromMap.Rotate(apart.Turn)
		u.position = u.position.Add(move.Times(move).Scale(probability))
		u.rotation = u.rotation.Add(turn.Times(turn).Scale(probability))
		u.rivalsRisk += probability * u.risk(u.spread.Position.Sum(), apart)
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
// If nothing else measures it, the board may meanwhile have done whatever a hand can: reverse its briskest turn too.
func (u *uncertainty) reckoned(at time.Duration, leader *hypothesis.Hypothesis, in *filter.Inputs) geom.Vec {
	const swingMPerS2, swingRadPerS2, reversalPerS = 20, 80, 12
	swung := func(accel float64, since time.Duration) float64 {
		if leader.IMU() != nil || in.Rest.Resting() {
			return 0
		}
		return geom.Square(accel * geom.Square(timing.Seconds(at-min(since, leader.Time()))) / 2)
	}
	u.swungRad2 = 0
	if in.LevelFromBoard == (geom.Quat{}) {
		u.swungRad2 = swung(max(swingRadPerS2, reversalPerS*u.briskRadPerS), leader.PosedAt)
	}
	dt, s := timing.Seconds(at-max(u.at, leader.LitAt)), &u.spread
	swungM2 := geom.Scalar(swung(swingMPerS2, leader.LitAt) / 3).Diagonal()
	return s.Position.Add(s.Cross.Scale(2 * dt)).Add(s.Velocity.Scale(dt * dt)).Add(swungM2)
}

// sigmas returns the deviations of a pose that is published at that offset from the filter's.
func (u *uncertainty) sigmas(reckonedM2 geom.Vec, off geom.Step) (positionM, rotationRad geom.Vec) {
	positionM2 := reckonedM2.Add(u.position).Add(off.Move.Times(off.Move))
	return positionM2.Sqrt(), u.spread.Rotation.Add(u.rotation).Add(off.Turn.Times(off.Turn)).Sqrt()
}
