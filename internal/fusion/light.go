package fusion

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

const (
	// missCost is what it costs to call a hit an outlier. A lone hit passes up
	// to about 5.5 deviations; hits that agree with each other pass further out.
	missCost = 30
	// An unknown factory correction distorts the image by this share of its size,
	// or by less where lens states take some of it out, and it shifts the image.
	rawDistortion, lensDistortion, unknownSweepRad = 0.005, 0.0015, 2e-4
	// Nothing nearer than this to a station's face can be seen by it.
	nearestM = 0.02
	// The acceleration allowed for when a late sweep is reached by extrapolating back.
	lateAccelMPerS2 = 5.0
)

// sight is one model's view of the board from one station.
type sight struct {
	model          model
	motion         motion
	index          int
	landmark       *landmark
	optics         *decode.Optics
	stationFromMap geom.Quat
}

func (r *rig) sightOf(m model, index int) sight {
	l := &m.state().landmarks[index]
	return sight{m, m.motion(), index, l, &r.stations[index].Optics, l.pose.Rotation.Inverse()}
}

// predict returns the angle at which a diode is hit at a time, the rate at
// which that angle changes, and in row its Jacobian. The diode is at
//
//	p = R_sᵀ (p_board + R_board (d + δd) - p_s)
//
// in the station's frame, and with g the angle's gradient turned into the map
// frame, a move m and turn θ of the board change the angle by g·m + (arm × g)·θ.
// Those of the station do the same with the opposite sign and the station's arm.
func (v *sight) predict(diode int, diodeM geom.Vec, axis int, at time.Duration, row *kalman.Row) (angleRad, radPerS float64, ok bool) {
	b, l := v.model.state(), v.landmark
	if diode < b.diodeCount {
		diodeM = diodeM.Add(b.diodeOffsets[diode])
	}
	pose := v.motion.poseAt(at)
	arm := pose.Rotation.Rotate(diodeM)
	stationArm := pose.Position.Add(arm).Sub(l.pose.Position)
	p := v.stationFromMap.Rotate(stationArm)
	if !(p.Z < -nearestM) {
		return 0, 0, false
	}
	angleRad, grad := v.optics.Angle(axis, p)

	block := b.stationBlock(v.index)
	if l.freeLens {
		shift, byPoint, coords := l.lens(axis, p)
		angleRad, grad = angleRad+shift, grad.Add(byPoint)
		row.Add(block+iStationGain+axis, coords[axis])
		row.Add(block+iStationSkew+axis, coords[1-axis])
	}
	g := l.pose.Rotation.Rotate(grad)
	v.model.poseRow(row, g, arm.Cross(g), seconds(at-v.motion.at))
	if diode < b.diodeCount {
		row.AddVec(b.diodeBlock(diode), pose.Rotation.Inverse().Rotate(g))
	}
	if !l.anchor {
		row.AddVec(block+iStationMove, g.Scale(-1))
		row.AddVec(block+iStationTurn, g.Cross(stationArm))
	}
	return angleRad, g.Dot(v.motion.velocity.Add(v.motion.angular.Cross(arm))), true
}

// observeSweep corrects a model by one sweep, each hit at its own time.
func (r *rig) observeSweep(m model, s *decode.Sweep, excess float64) kalman.Fit {
	view := r.sightOf(m, s.Station)
	ownVar, sharedVar := r.sweepNoise(&view, s, excess)
	u, row := &r.update, &r.rows[0]
	u.Begin()
	fastest := 0.0
	for hits := s.Hits; len(hits) > 0; {
		var candidates []decode.Hit
		candidates, hits = splitDiode(hits)
		first := &candidates[0]
		angle, rate, ok := view.predict(first.Diode, r.board.DiodesM[first.Diode], s.Axis, first.At, row.Reset())
		measured := u.Measure(ownVar)
		if !ok {
			continue // a row with no candidate counts as missed
		}
		*measured = *row
		for _, h := range candidates {
			u.Offer(h.AngleRad - angle - rate*seconds(h.At-first.At))
		}
		fastest = max(fastest, math.Abs(rate))
	}
	u.Share(sharedVar + square(fastest*s.JitterS))
	fit := r.apply(m, missCost)
	// Hypotheses differ in the noise they allow for, and allowing more has a price.
	fit.Cost += float64(fit.Used) * math.Log(ownVar/square(r.board.Noise.HitRad))
	return fit
}

// splitDiode returns the hits of the first diode, and the rest.
func splitDiode(hits []decode.Hit) (first, rest []decode.Hit) {
	n := 1
	for n < len(hits) && hits[n].Diode == hits[0].Diode {
		n++
	}
	return hits[:n], hits[n:]
}

// sweepNoise returns the variance of each hit alone and that shared by all.
//
// Beside the sensor's noise, both include what linearizing leaves out. With e
// the uncertainty of the bearing and θ that of the rotation, the second-order
// terms are about e² for the whole board and (θ + e)² of its apparent size for
// each diode. Without them a filter that starts wide closes on a wrong pose.
func (r *rig) sweepNoise(v *sight, s *decode.Sweep, excess float64) (ownVar, sharedVar float64) {
	noise := &r.board.Noise
	scale := 1 + excess
	ownVar, sharedVar = scale*square(noise.HitRad)+square(s.RoundingRad), scale*square(noise.SweepRad)
	toBoard := v.motion.pose.Position.Sub(v.landmark.pose.Position)
	range2 := max(toBoard.Dot(toBoard), square(nearestM))
	if !r.stations[s.Station].HasOptics {
		distortion := rawDistortion
		if v.landmark.freeLens {
			distortion = lensDistortion
		}
		ownVar, sharedVar = ownVar+square(distortion*r.radiusM)/range2, sharedVar+square(unknownSweepRad)
	}
	ownVar += square(r.unmodelledDiodeM(v.model)) / range2
	boardM2, boardRad2 := r.poseVariance(v.model)
	stationM2, stationRad2 := v.model.state().stationVariance(s.Station)
	bearing2 := (boardM2+stationM2)/range2 + stationRad2
	ownVar += square(r.radiusM) / range2 * square(boardRad2+bearing2) / 4
	sharedVar += square(bearing2) / 4

	lateS := seconds(v.motion.at - sweepTime(s))
	return ownVar, sharedVar + square(lateAccelMPerS2*lateS*lateS/2)/range2
}

// sweepTime is the time of the middle hit.
func sweepTime(s *decode.Sweep) time.Duration {
	if len(s.Hits) == 0 {
		return s.At
	}
	return s.Hits[len(s.Hits)/2].At
}

// unmodelledDiodeM is how far out of place the diodes may be, if a model has no states for that.
func (r *rig) unmodelledDiodeM(m model) float64 {
	if m.state().diodeCount > 0 {
		return 0
	}
	return r.board.Noise.DiodeM
}
