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
	const leastDiodes = 4
	f, now := r.frameOf(index, r.stations[index].heardAt()-maxFrameAge), m.motion()
	b := m.state()
	l := &b.stations[index]
	f.synchronize(&now, l.pose)
	if f.n < min(leastDiodes, len(r.board.DiodesM)) {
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
	u, block, ahead := &r.update, b.stationBlock(index), seconds(f.newest()-now.at)
	u.Begin()
	for i := range noise {
		var by [2]geom.Vec // move and turn, in the map frame
		by[i/3] = l.pose.Rotation.Rotate(axes[i%3])
		row := u.Measure(noise[i][i])
		m.poseRow(row, by[0], by[1], ahead)
		if !l.anchor {
			row.AddVec(block+iStationMove, by[0].Scale(-1))
			row.AddVec(block+iStationTurn, by[0].Cross(l.pose.Rotation.Rotate(predicted.Position)).Sub(by[1]))
		}
		u.Offer(innovations[i/3].Dot(axes[i%3]))
		for j := range i {
			u.Correlate(i, j, noise[i][j])
		}
		if i < 2 {
			u.Correlate(i, i, square(r.board.Noise.SweepRad*predicted.Position.Z))
		}
	}
	return r.apply(m, missCost)
}

// nearer returns which of two solutions has the rotation nearer to q.
func nearer(both *[2]solver.Solution, q geom.Quat) int {
	if both[1].StationFromBoard.Rotation.AngleTo(q) < both[0].StationFromBoard.Rotation.AngleTo(q) {
		return 1
	}
	return 0
}
