package filter

import (
	"math"

	"trackd/internal/fusion/frame"
	"trackd/internal/geom"
)

// Seed is a pose from which a filter may start again.
type Seed struct {
	MapFromBoard geom.Pose
	// Turned says that the rotation is new. Otherwise it is the filter's own, and stays as sure as it was.
	Turned bool
	// NewMap replaces the filter's stations if it is not nil. They are as uncertain as their placements.
	NewMap *Map
}

// Reseed sets the board down at a seed, and returns how badly that agrees with
// what the anchor says of gravity, in squared deviations.
func (f *Filter) Reseed(seed Seed, velocityMPerS geom.Vec) (chi2 float64) {
	for _, m := range f.models {
		s := m.state()
		if seed.NewMap != nil {
			anchor := &s.in.Stations[seed.NewMap.Anchor()]
			for i, l := range seed.NewMap {
				sigmaM, sigmaRad := s.in.Stations[i].Placement.SigmaFrom(&anchor.Placement)
				place(m, i, l, sigmaM, sigmaRad)
			}
		}
		if seed.Turned {
			m.turnTo(seed.MapFromBoard.Rotation, tiltDoubt(m, seed.MapFromBoard.Rotation))
		}
		m.putAt(seed.MapFromBoard.Position, velocityMPerS)
		anchor := s.stations.Anchor()
		s.cov.Forget(iMove, 3, s.tune.SeedShare*seed.MapFromBoard.Position.Sub(s.stations[anchor].Pose.Position).Norm())
		s.cov.Forget(iVelocity, 3, s.tune.HandMPerS)
		if seed.Turned {
			chi2 = observeStationUp(m, anchor).Chi2
		}
	}
	return chi2
}

// tiltDoubt returns how far a model's sense of up is to be trusted if its board
// is given a new rotation. If that would contradict the station outright, the
// IMU may have been overwhelmed, and the station is believed instead.
func tiltDoubt(m model, mapFromBoard geom.Quat) float64 {
	const contradictionRad = 30 * geom.Degree
	s := m.state()
	mapFromLevel, _ := m.level()
	told, sigmaRad := s.stationUp(s.stations.Anchor())
	carried := mapFromBoard.Mul(m.motion().Pose.Rotation.Inverse()).Mul(mapFromLevel).Rotate(geom.Up)
	off := geom.Between(carried, told).Log().Norm()
	if off < contradictionRad+3*sigmaRad {
		off = 0
	}
	return max(s.tune.CarriedTiltRad, math.Sqrt(Posterior{m}.TiltVariance()), off)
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
