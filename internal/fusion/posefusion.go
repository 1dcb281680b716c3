package fusion

import (
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

// observePose corrects a model by the solver's pose for a station's latest
// frame, choosing the planar solution nearer to its own. This is the loosely
// coupled filter: it needs four diodes, and near face on the solver's error is
// far from Gaussian.
func (r *rig) observePose(m model, index int) kalman.Fit {
	f, now := r.frameOf(index, r.stations[index].heardAt()-maxFrameAge), m.motion()
	l := &m.state().landmarks[index]
	f.synchronize(&now, l.pose)
	if !r.whole(f) {
		return kalman.Fit{}
	}
	both, ok := r.solve(f)
	if !ok {
		return kalman.Fit{}
	}
	predicted := l.pose.Inverse().Mul(now.poseAt(f.newest()))
	solution := &both[nearer(&both, predicted.Rotation)]
	// Each axis serves in two frames, and the solver knows nothing of lens errors.
	sigma := 2 * f.sigma
	if !r.stations[index].HasOptics {
		sigma += rawDistortion * r.radiusM / predicted.Position.Norm()
	}
	noise, ok := solution.Covariance(sigma)
	if !ok {
		return kalman.Fit{}
	}

	measured := solution.StationFromBoard
	innovations := [2]geom.Vec{measured.Position.Sub(predicted.Position), measured.Rotation.Minus(predicted.Rotation)}
	u, ahead := &r.update, seconds(f.newest()-now.at)
	u.Begin()
	for i := range noise {
		relativePoseRow(u.Measure(noise[i][i]), m, index, predicted.Position, i, ahead)
		u.Offer(innovations[i/3].Dot(axes[i%3]))
		for j := range i {
			u.Correlate(i, j, noise[i][j])
		}
		if i < 2 {
			u.Correlate(i, i, square(r.board.Noise.SweepRad*predicted.Position.Z))
		}
	}
	fit := r.apply(m, missCost)
	// The pose alone does not say that its twin fitted the frame better.
	fit.Cost += float64(2*f.n) * square(solution.Residual/sigma)
	return fit
}

// relativePoseRow is the Jacobian of one of the six parts of the board's pose
// in a station's frame, where it is at positionM.
func relativePoseRow(row *kalman.Row, m model, station int, positionM geom.Vec, part int, aheadS float64) {
	b := m.state()
	mapFromStation := b.landmarks[station].pose.Rotation
	var by [2]geom.Vec // move and turn, in the map frame
	by[part/3] = mapFromStation.Rotate(axes[part%3])
	m.poseRow(row, by[0], by[1], aheadS)
	if !b.landmarks[station].anchor {
		row.AddVec(b.stationBlock(station)+iStationMove, by[0].Scale(-1))
		row.AddVec(b.stationBlock(station)+iStationTurn, by[0].Cross(mapFromStation.Rotate(positionM)).Sub(by[1]))
	}
}

// nearer returns which of two solutions has the rotation nearer to q.
func nearer(both *[2]solver.Solution, q geom.Quat) int {
	if both[1].StationFromBoard.Rotation.AngleTo(q) < both[0].StationFromBoard.Rotation.AngleTo(q) {
		return 1
	}
	return 0
}
