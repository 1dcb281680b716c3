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
func observePose(m model, station int) kalman.Fit {
	const staleSweeps = 30 // for which an error of the velocity lasts
	v := viewFrom(m, station)
	s, now, frames := v.state, v.motion, &v.state.in.Frames[station]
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
		sigma += s.tune.Lens * s.in.RadiusM / predicted.Position.Norm()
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
		var by [2]geom.Vec // a move or a turn
		by[i/3] = mapFromStation.Rotation.Rotate(geom.Axes[i%3])
		v.relativeRow(u.Measure(noise[i][i]), by[0], by[1], timing.Seconds(f.Newest()-now.At))
		u.Offer(innovations[i/3].Dot(geom.Axes[i%3]))
		for j := range i {
			u.Correlate(i, j, noise[i][j])
		}
		if i < 2 { // the older axis was carried forward by the filter's own velocity
			u.Correlate(i, i, square(s.in.Board.Noise.SweepRad*predicted.Position.Z)+staleSweeps*speed2*staleS*staleS)
		}
	}
	fit := update(m, s.tune.MissCost)
	// The pose alone does not say that its twin fitted the frame better.
	fit.Cost += float64(2*len(f.Sightings)) * square(solution.Residual/sigma)
	return fit
}
