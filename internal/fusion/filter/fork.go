package filter

import (
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// Mirror turns a filter that has nothing but light to go by into its mirror image, as a station that saw that
// frame would confuse them.
func (f *Filter) Mirror(station int, seen *frame.Frame) {
	for i := range f.members {
		k := &f.members[i]
		mapFromStation := k.stations[station].Pose
		k.mirror(seen.MirrorIn(mapFromStation, k.now.Pose), k.now.Pose.Position.Sub(mapFromStation.Position).Unit())
	}
}

// MirrorCost returns the cost of its having just taken the wrong one of those two branches. They meet where
// the board faces the station. A tilt θ from there shortens the image by θ²/2, and perspective
// makes the twins differ by 2θ radius / range. The diodes' errors may hide both.
func (f *Filter) MirrorCost(station int, seen *frame.Frame) float64 {
	s, pose := f.model.state(), f.Motion().Pose
	turn := seen.MirrorIn(s.stations[station].Pose, pose).Rotation.Minus(pose.Rotation)
	noise, rangeM := &s.in.Board.Noise, pose.Position.Sub(s.stations[station].Pose.Position).Norm()
	hiddenM2 := s.tune.LastingShare*square(noise.HitRad*rangeM) + unmodelledDiodeM2(s, square(rangeM))
	for i := range s.diodeCount { // it takes all four corners to feign a tilt
		ownM2 := s.cov.Trace(s.diodeAt(i), 2)/2 + s.cov.Trace(s.diodeAt(i)+3, 1)*square(rangeM)
		hiddenM2 += ownM2 / float64(4*s.diodeCount)
	}
	shownM2 := square(s.in.RadiusM) * (square(turn.Dot(turn)/8) + square(turn.Norm()*s.in.RadiusM/rangeM))
	return min(turn.Dot(turn)/f.Spread([3]geom.Vec{turn.Unit()}).Rotation.X, shownM2/hiddenM2)
}

// Misread says that an inertial filter's gyro (0) or accelerometer (1) has changed, and has been leading it astray.
func (f *Filter) Misread(sensor int) {
	const biasMPerS2, strayS = 3, 0.1
	in := f.inertial
	unlearn(in, f.Struggles())
	f.strictUntil = f.Time() + in.tune.Strict
	in.still, in.noise, in.drifts = false, [2]excess{}, [2]drift{}
	in.cov.Widen(iMove, 3, square(biasMPerS2*strayS*strayS))
	in.cov.Widen(iVelocity, 3, square(biasMPerS2*strayS))
	if sensor == 0 {
		in.cov.Widen(iTurn, 3, square(wrongGain*strayS))
		in.doubtGyroGain()
	} else {
		in.cov.Widen(iAccelBias, 3, square(biasMPerS2))
	}
}

// unlearn gives up what a model that has been wrong may have learned wrongly: of the board, all since
// that was last memorized, and if it has struggled for a while, some of the room.
func unlearn(m model, struggled bool) {
	s := m.state()
	m.describe(true)
	for i := range s.stations {
		l := &s.stations[i]
		l.sway = [2]excess{}
		if struggled && l.Placed {
			s.resetLens(l)
		}
		if struggled && l.poseAt > 0 {
			s.widenStation(i, m.ownPositionM(), prior.ToldUpRad, prior.ToldUpRad)
		}
	}
	for k := 0; k < 2 && struggled; k++ {
		s.cov.Widen(m.tiltStates()[k], 1, square(prior.ToldUpRad))
	}
}
