package filter

import (
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// observePose corrects a model by the solver's pose for a station's latest
// frame, choosing the planar solution nearer to its own. This is the loosely
// coupled filter: it needs four diodes, and near face on the solver's error is
// far from Gaussian.
func observePose(m model, station int, frames *frame.Pairer) kalman.Fit {
	s, now := m.state(), m.motion()
	f, mapFromStation := frames.Latest(frames.HeardAt()-frame.MaxAge), s.stations[station].Pose
	staleS := timing.Seconds(f.At[0] - f.At[1])
	f.Synchronize(&now, mapFromStation)
	if !f.Whole() {
		return kalman.Fit{}
	}
	both, ok := f.Solve()
	if !ok {
		return kalman.Fit{}
	}
	predicted := mapFromStation.Inverse().Mul(now.PoseAt(f.Newest()))
	solution := &both[both.Nearer(predicted.Rotation)]
	// Each axis serves in two frames, and the solver knows nothing of lens errors.
	sigma := 2 * f.Sigma
	if !s.in.Stations[station].HasOptics {
		sigma += s.tune.RawDistortion * s.in.RadiusM / predicted.Position.Norm()
	}
	noise, ok := solution.Covariance(sigma)
	if !ok {
		return kalman.Fit{}
	}

	step := predicted.StepTo(solution.StationFromBoard)
	innovations, u := [2]geom.Vec{step.Move, step.Turn}, &s.mem.update
	_, _, speed2 := Posterior{m}.Variances()
	u.Begin()
	for i := range noise {
		relativePoseRow(u.Measure(noise[i][i]), m, station, predicted.Position, i, timing.Seconds(f.Newest()-now.At))
		u.Offer(innovations[i/3].Dot(geom.Axes[i%3]))
		for j := range i {
			u.Correlate(i, j, noise[i][j])
		}
		if i < 2 { // the older axis was carried forward by the filter's own velocity
			u.Correlate(i, i, square(s.in.Board.Noise.SweepRad*predicted.Position.Z)+s.tune.Persistence*speed2*staleS*staleS)
		}
	}
	fit := update(m, s.tune.MissCost)
	fit.Common = 0 // its rows are in different units, and share nothing
	// The pose alone does not say that its twin fitted the frame better.
	fit.Cost += float64(2*len(f.Sightings)) * square(solution.Residual/sigma)
	return fit
}

// relativePoseRow is the Jacobian of one of the six parts of the board's pose
// in a station's frame, where it is at positionM.
func relativePoseRow(row *kalman.Row, m model, station int, positionM geom.Vec, part int, aheadS float64) {
	s := m.state()
	l := &s.stations[station]
	var by [2]geom.Vec // move and turn, in the map frame
	by[part/3] = l.Pose.Rotation.Rotate(geom.Axes[part%3])
	m.poseRow(row, by[0], by[1], aheadS)
	if l.poseAt > 0 {
		row.AddVec(l.poseAt, by[0].Scale(-1))
		row.AddVec(l.poseAt+3, by[0].Cross(l.Pose.Rotation.Rotate(positionM)).Sub(by[1]))
	}
}
