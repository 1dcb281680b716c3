package filter

import (
	"math"

	"trackd/internal/fusion/frame"
	"trackd/internal/model/geom"
)

// Seed is a pose from which a filter may start again.
type Seed struct {
	MapFromBoard geom.Pose
	// Turned says that the rotation is new. Otherwise it is the filter's own, and stays as sure as it was.
	Turned bool
	// Afresh makes a turned filter disregard what was learned of the board earlier, as that may be its trouble.
	Afresh bool
	// Cost is -2 log of its prior probability, relative to the other seeds.
	Cost float64
	// NewMap replaces the filter's stations if it is not nil. They are as uncertain as their placements.
	NewMap *Map
}

// Reseed sets the board down at a seed, and returns how badly that agrees with
// what the anchor says of gravity, in squared deviations.
func (f *Filter) Reseed(seed Seed, velocityMPerS geom.Vec) (chi2 float64) {
	for _, m := range f.models {
		s := m.state()
		var levelTurn geom.Quat
		var tiltRad float64
		if seed.NewMap != nil {
			anchor := &s.in.Stations[seed.NewMap.Anchor()]
			for i, l := range seed.NewMap {
				sigmaM, sigmaRad := s.in.Stations[i].Placement.SigmaFrom(&anchor.Placement)
				place(m, i, l, sigmaM, sigmaRad)
			}
		}
		if seed.Turned {
			m.unlearn(seed.Afresh)
			levelTurn, tiltRad, chi2 = reconcileUp(m, seed.MapFromBoard.Rotation)
			m.turnTo(seed.MapFromBoard.Rotation, levelTurn, tiltRad)
		}
		m.putAt(seed.MapFromBoard.Position, velocityMPerS)
		anchor := s.stations.Anchor()
		s.cov.Forget(iMove, 3, s.tune.SeedShare*seed.MapFromBoard.Position.Sub(s.stations[anchor].Pose.Position).Norm())
		s.cov.Forget(iVelocity, 3, s.tune.HandMPerS)
		if seed.Turned && (chi2 == 0 || s.in.Stations[anchor].UpKnown()) {
			chi2 += observeStationUp(m, anchor).Chi2
		}
	}
	return chi2
}

// reconcileUp returns how a model's level frame turns when its board is given a new
// rotation, how sure it then is, and the cost of any outright contradiction.
//
// Gravity goes with the board. But a board that is being swung, or whose IMU was
// overwhelmed, has no sense of it, and then starts from what the station says.
// A station that is only assumed to stand upright does not overrule one that has.
func reconcileUp(m model, mapFromBoard geom.Quat) (levelTurn geom.Quat, tiltRad, chi2 float64) {
	const contradictionRad, contradictionCost = 30 * geom.Degree, 20
	s := m.state()
	anchor := s.stations.Anchor()
	mapFromLevel, sensed := m.level()
	told, toldRad := s.stationUp(anchor)
	levelTurn, tiltRad = mapFromBoard.Mul(m.motion().Pose.Rotation.Inverse()), max(s.tune.CarriedTiltRad, math.Sqrt(Posterior{m}.TiltVariance()))
	toTold := geom.Between(levelTurn.Mul(mapFromLevel).Rotate(geom.Up), told)
	switch contradicted := toTold.Log().Norm() > contradictionRad+3*toldRad; {
	case !sensed:
	case tiltRad > max(toldRad, s.tune.MaxTurnRad/2):
		return toTold.Mul(levelTurn), tiltRad, 0
	case contradicted && s.in.Stations[anchor].UpKnown():
		return toTold.Mul(levelTurn), s.tune.MaxTurnRad, contradictionCost
	case contradicted:
		return levelTurn, tiltRad, contradictionCost
	}
	return levelTurn, tiltRad, 0
}

// Mirror turns a filter that has nothing but light to go by into its mirror
// image, as a station that saw that frame would confuse them.
func (f *Filter) Mirror(station int, seen *frame.Frame) {
	for i := range f.imm.members {
		k := &f.imm.members[i]
		mapFromStation := k.stations[station].Pose
		k.mirror(seen.MirrorIn(mapFromStation, k.now.Pose), k.now.Pose.Position.Sub(mapFromStation.Position).Unit())
	}
}
