package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// NearestM is how far in front of a station a diode must be to be seen.
const NearestM = 0.02

// Noise is the variance of each hit alone, and that shared by a sweep's hits.
type Noise struct{ OwnRad2, SharedRad2 float64 }

// view is one model's picture of the board from one station.
type view struct {
	model          model
	state          *state
	motion         nav.Motion
	station        int
	landmark       *Landmark
	stationFromMap geom.Quat
}

func viewFrom(m model, station int) view {
	l := &m.state().stations[station]
	return view{m, m.state(), m.motion(), station, l, l.Pose.Rotation.Inverse()}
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
	angleRad, grad := s.in.Stations[v.station].Optics.Angle(axis, p)

	if l.lensAt > 0 {
		var terms lensTerms
		shift, byPoint := l.distortion(axis, p, &terms)
		angleRad, grad = angleRad+shift, grad.Add(byPoint)
		for i, k := range &terms.by {
			row.Add(l.lensAt+terms.index[i], k)
		}
	}
	g := l.Pose.Rotation.Rotate(grad)
	v.model.poseRow(row, g, arm.Cross(g), timing.Seconds(at-v.motion.At))
	if diode < s.diodeCount {
		sense := s.in.Stations[v.station].Optics.Sense(axis)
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

// observeSweep corrects a model by one sweep, each hit at its own time.
func observeSweep(m model, s *sensor.Sweep, sensor Noise) kalman.Fit {
	v := viewFrom(m, s.Station)
	ownVar, sharedVar := v.noise(s, sensor)
	u := &v.state.mem.update
	u.Begin()
	fastest := 0.0
	for candidates := range s.ByDiode() {
		first := &candidates[0]
		angle, rate, ok := v.predict(s.Axis, first.Diode, first.At, u.Measure(ownVar))
		if !ok {
			continue // a row with no candidate counts as missed
		}
		for _, h := range candidates {
			u.Offer(h.AngleRad - angle - rate*timing.Seconds(h.At-first.At))
		}
		fastest = max(fastest, math.Abs(rate))
	}
	u.Share(sharedVar + square(fastest*s.JitterS))
	fit := update(m, v.state.tune.MissCost)
	// Hypotheses differ in the noise they allow for, and allowing more has a price.
	fit.Cost += float64(fit.Used) * math.Log(ownVar/square(v.state.in.Board.Noise.HitRad))
	return fit
}

// noise returns the variance of each hit alone and that shared by all.
//
// Beside the sensor's noise, both include what linearizing leaves out. With e
// the uncertainty of the bearing and θ that of the rotation, the second-order
// terms are about e² for the whole board and (θ + e)² of its apparent size for
// each diode. Without them a filter that starts wide closes on a wrong pose. The
// second lasts from sweep to sweep, and so counts as that many times larger.
func (v *view) noise(s *sensor.Sweep, sensor Noise) (ownVar, sharedVar float64) {
	in, tune := v.state.in, v.state.tune
	ownVar, sharedVar = sensor.OwnRad2+square(s.RoundingRad), sensor.SharedRad2
	toBoard := v.motion.Pose.Position.Sub(v.landmark.Pose.Position)
	range2 := max(toBoard.Dot(toBoard), square(NearestM))
	if !in.Stations[s.Station].HasOptics {
		distortion := tune.RawDistortion
		if v.landmark.lensAt > 0 {
			distortion = tune.LensDistortion
		}
		ownVar, sharedVar = ownVar+square(distortion*in.RadiusM)/range2, sharedVar+square(tune.UnknownSweepRad)
	}
	ownVar += unmodelledDiodeM2(v.state, range2) / range2
	boardM2, boardRad2 := Posterior{v.model}.PoseVariance()
	stationM2, stationRad2 := Posterior{v.model}.StationVariance(s.Station)
	persistence := 1.0 // without an IMU the error is a new one at each sweep
	if v.state.firstDiode == inertialSize {
		persistence = tune.Persistence
	}
	bearing2 := (boardM2+stationM2)/range2 + stationRad2
	ownVar += square(in.RadiusM) / range2 * square(boardRad2+bearing2) / 4 * persistence
	sharedVar += square(bearing2) / 4

	// A late sweep is reached by extrapolating back.
	lateS := timing.Seconds(v.motion.At - s.MiddleAt())
	return ownVar, sharedVar + square(tune.HandMPerS2*lateS*lateS/2)/range2
}

// unmodelledDiodeM2 is the variance of where a diode seems to be, at that
// squared distance from a station, if there are no states for that.
func unmodelledDiodeM2(s *state, range2 float64) float64 {
	if s.diodeCount > 0 {
		return 0
	}
	return square(s.in.Board.Noise.DiodeM) + square(s.in.Board.Noise.DiodeDelayRad)*range2
}
