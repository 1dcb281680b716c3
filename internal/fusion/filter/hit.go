package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// NearestM is how far in front of a station a diode must be to be seen.
const NearestM = 0.02

// view is one model's picture of the board from one station.
type view struct {
	model          model
	state          *state
	motion         nav.Motion
	station        int
	landmark       *Landmark
	optics         *lighthouse.Optics
	stationFromMap geom.Quat
	// The latest hit's gradient by its diode's place, and that diode's arm from the board's origin, in the map.
	gradient, armM geom.Vec
}

func viewFrom(m model, station int) view {
	s := m.state()
	l := &s.stations[station]
	return view{
		model: m, state: s, motion: m.motion(), station: station, landmark: l,
		optics: &s.in.Stations[l.As].Optics, stationFromMap: l.Pose.Rotation.Inverse(),
	}
}

// predict returns the angle at which a diode is hit at a time, the rate at
// which that angle changes, and in row its Jacobian. The diode is at
//
//	p = R_sᵀ (p_board + R_board (d + δd) - p_s)
//
// in the station's frame, and with g the angle's gradient turned into the map
// frame, a move m and turn θ of the board change the angle by g·m + (arm × g)·θ.
// Those of the station do the same with the opposite sign and the station's arm.
func (v *view) predict(axis, diode int, at time.Duration, row *kalman.Row) (angleRad, radPerS float64, ok bool) {
	s, l := v.state, v.landmark
	diodeM := s.in.Board.DiodesM[diode]
	if diode < s.diodeCount {
		diodeM = diodeM.Add(s.diodes[diode].OffsetM)
	}
	pose := v.motion.PoseAt(at)
	arm := pose.Rotation.Rotate(diodeM)
	stationArm := pose.Position.Add(arm).Sub(l.Pose.Position)
	p := v.stationFromMap.Rotate(stationArm)
	if !(p.Z < -NearestM) {
		return 0, 0, false
	}

	angleRad, grad := l.angle(v.optics, axis, p, row, 1)
	g := l.Pose.Rotation.Rotate(grad)
	v.gradient, v.armM = g, arm
	v.model.poseRow(row, g, arm.Cross(g), timing.Seconds(at-v.motion.At))
	if diode < s.diodeCount {
		sense := v.optics.Sense(axis)
		angleRad += sense * s.diodes[diode].DelayRad
		row.AddVec(s.diodeAt(diode), pose.Rotation.Inverse().Rotate(g))
		row.Add(s.diodeAt(diode)+3, sense)
	}
	if l.poseAt > 0 {
		row.AddVec(l.poseAt, g.Scale(-1))
		row.AddVec(l.poseAt+3, g.Cross(stationArm))
	}
	return angleRad, g.Dot(v.motion.VelocityMPerS.Add(v.motion.AngularRadPerS.Cross(arm))), true
}

// relativeRow is poseRow for the board's pose as the station sees it.
func (v *view) relativeRow(row *kalman.Row, byMove, byTurn geom.Vec, aheadS float64) *kalman.Row {
	v.model.poseRow(row, byMove, byTurn, aheadS)
	if l := v.landmark; l.poseAt > 0 {
		row.AddVec(l.poseAt, byMove.Scale(-1))
		row.AddVec(l.poseAt+3, byMove.Cross(v.motion.Pose.Position.Sub(l.Pose.Position)).Sub(byTurn))
	}
	return row
}

// range2 returns the board's squared distance from the station.
func (v *view) range2() float64 {
	toBoard := v.motion.Pose.Position.Sub(v.landmark.Pose.Position)
	return max(toBoard.Dot(toBoard), square(NearestM))
}

// curvature sizes the second-order terms that linearizing a hit leaves out.
// Without them, a filter that is still unsure would close on a wrong pose.
type curvature struct {
	turn       geom.Mat // the covariance of the board's rotation as the station sees it
	sharedRad2 float64  // the variance of what they add to every hit alike
}

// curvature returns that of the model as it stands. It lasts for a number of sweeps, and so counts as that much larger.
func (v *view) curvature(sweeps float64) curvature {
	c, rows, bearing2 := &v.state.cov, v.state.mem.rows[:4], 0.0
	var turn [3][3]float64
	for i, axis := range geom.Axes {
		move := v.relativeRow(rows[3].Reset(), axis, geom.Vec{}, 0)
		bearing2 += c.Between(move, move) / v.range2()
		v.relativeRow(rows[i].Reset(), geom.Vec{}, axis, 0)
		for j := range i + 1 {
			turn[i][j] = c.Between(&rows[i], &rows[j])
			turn[j][i] = turn[i][j]
		}
	}
	_, stationRad2 := Posterior{v.model}.StationVariance(v.station)
	rotation := geom.Mat{X: geom.VecOf(turn[0][:]), Y: geom.VecOf(turn[1][:]), Z: geom.VecOf(turn[2][:])}
	rotation = rotation.Add(geom.Scalar(bearing2 / 3))
	return curvature{rotation.Scale(math.Sqrt(sweeps)), bearing2 * (bearing2/4 + stationRad2/3)}
}

// measure enters a sweep's hits, each at its own time. It returns the variance of the
// errors that have no state and yet last, and the sum of the second-order ones.
//
// A turn θ moves a hit to second order by ½ θᵀ A θ, with A = sym(g armᵀ) - (g · arm) I.
// For θ of covariance P, the mean product of two such is ½ tr(Aᵢ P Aⱼ P) + ¼ tr(Aᵢ P) tr(Aⱼ P).
func (v *view) measure(s *sensor.Sweep, noise Noise, c curvature) (lastingRad2, bentRad2 float64) {
	const negligibleRad2 = 1e-10
	state, range2 := v.state, v.range2()
	u, bends := &state.mem.update, state.mem.bends[:0]
	unmodelled := square(s.RoundingRad) + unmodelledDiodeM2(state, range2)/range2
	curved := square(c.turn.Trace()*state.in.RadiusM)/range2 > negligibleRad2
	fastest, mostBent := 0.0, 0.0

	u.Begin()
	for candidates := range s.ByDiode() {
		first := &candidates[0]
		angle, rate, ok := v.predict(s.Axis, first.Diode, first.At, u.Measure(noise.OwnRad2+unmodelled))
		for i := 0; ok && i < len(candidates); i++ { // a row with no candidate counts as missed
			u.Offer(candidates[i].AngleRad - angle - rate*timing.Seconds(candidates[i].At-first.At))
		}
		fastest = max(fastest, math.Abs(rate))
		if curved {
			half := geom.Outer(v.gradient, v.armM).Scale(0.5)
			bend, product := half.Add(half.T()).Add(geom.Scalar(-v.gradient.Dot(v.armM))).Mul(c.turn), 0.0
			bends = append(bends, bend)
			for j, other := range bends {
				product = bend.Mul(other).Trace()/2 + bend.Trace()*other.Trace()/4
				u.Correlate(len(bends)-1, j, product)
			}
			mostBent, bentRad2 = max(mostBent, product), bentRad2+product
		}
	}
	// A late sweep is reached by extrapolating back.
	lateS := timing.Seconds(v.motion.At - s.MiddleAt())
	if !state.in.Rest.Resting() {
		noise.SharedRad2 += square(state.tune.HandMPerS2*lateS*lateS/2)/range2 + square(fastest*s.JitterS)
	}
	u.Share(noise.SharedRad2 + c.sharedRad2)
	return state.tune.LastingShare*noise.OwnRad2 + unmodelled + mostBent, bentRad2
}

// observeSweep corrects a model by one sweep, and reports whether that was news.
//
// A board at rest shows the same small errors again and again, and a filter would take them for independent
// evidence. So there a sweep is news only while the model knows it less well than those errors.
func observeSweep(m model, s *sensor.Sweep, noise Noise, believable bool) (fit kalman.Fit, news bool) {
	v, sweeps := viewFrom(m, s.Station), m.persistence()
	lastingRad2, bentRad2 := v.measure(s, noise, v.curvature(sweeps))
	fit = associate(m, v.state.tune.MissCost)
	news = !m.standing() || fit.Unknown > lastingRad2
	c, swayAt := &v.state.mem.correction, v.landmark.lensAt+iSway+s.Axis
	*c = correction{}
	if news && believable && fit.Used > fit.Missed { // a few hits among many that miss fit by chance
		c.note(v.state, swayAt, nil)
		c.note(v.state, swayAt, apply(m, &fit))
	}
	// Hypotheses differ in the noise they allow for, and allowing more has a price.
	fit.Cost += float64(fit.Used) * math.Log(noise.OwnRad2/square(v.state.in.Board.Noise.HitRad))
	// Counting the second-order terms many times is caution, and no evidence against a hypothesis. They lie
	// in the board's two directions, and in each, allowing for k times too much costs log k + 1/k - 1.
	k := (noise.OwnRad2 + bentRad2/2) / (noise.OwnRad2 + bentRad2/2/sweeps)
	fit.Cost -= 2 * (math.Log(k) + 1/k - 1)
	return fit, news
}

// unmodelledDiodeM2 is the variance of where a diode seems to be, at that
// squared distance from a station, if there are no states for that.
func unmodelledDiodeM2(s *state, range2 float64) float64 {
	if s.diodeCount > 0 {
		return 0
	}
	return square(s.in.Board.Noise.DiodeM) + square(s.in.Board.Noise.DiodeDelayRad)*range2
}
