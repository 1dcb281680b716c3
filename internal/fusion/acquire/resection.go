package acquire

import (
	"math"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
	"trackd/internal/solver"
)

// ResectionTuning says when a station's pose has been found.
type ResectionTuning struct {
	// Frames are taken Interval apart, and forgotten after Life with no new one.
	Interval, Life time.Duration
	// The rotation must be known to SureRad, and the other planar solution must fit Margin times worse.
	SureRad, Margin float64
	// A fit worse than this is of a wrong pose, or of a station that moved meanwhile.
	MaxResidual float64
}

// resectionSize is the number of coordinates kept.
const resectionSize = 320

// Resection finds a new station's pose. The board's tracked diodes trace a
// cloud of known points in the map, far larger than the board and not flat, and
// the solver finds the pose from which the station sees that cloud.
// Reset must be called first.
type Resection struct {
	Tuning ResectionTuning
	Solver solver.Options

	at                 time.Duration
	originM            geom.Vec // of the points, which keeps the problem well conditioned
	count              int      // ever added
	sightings, inliers [resectionSize]solver.Sighting
}

// Reset forgets the points.
func (r *Resection) Reset() { r.at = timing.Never }

// Due reports whether a frame at that time would add anything.
func (r *Resection) Due(at time.Duration) bool { return at-r.at >= r.Tuning.Interval }

// Add takes the station's frame of a board whose motion in the map is known. Once
// the station's pose is sure, it returns that, and how far from the points it is.
func (r *Resection) Add(f *frame.Frame, board *nav.Motion, at time.Duration) (mapFromStation geom.Pose, rangeM float64, ok bool) {
	both, ok := f.Solve()
	if !ok {
		return mapFromStation, 0, false
	}
	if at-r.at > r.Tuning.Life {
		r.count, r.originM = 0, board.Pose.Position
	}
	r.at = at
	r.file(f, board)

	mapFromBoard := board.PoseAt(f.Newest())
	mapFromBoard.Position = mapFromBoard.Position.Sub(r.originM)
	var found frame.Solutions
	for i := range both {
		found[i], ok = r.refine(both[i].StationFromBoard.Mul(mapFromBoard.Inverse()))
		if !ok {
			found[i].Residual = math.Inf(1)
		}
	}
	if found[1].Residual < found[0].Residual {
		found[0], found[1] = found[1], found[0]
	}
	mapFromStation = found[0].StationFromBoard.Inverse()
	rangeM = mapFromStation.Position.Norm()
	mapFromStation.Position = mapFromStation.Position.Add(r.originM)
	return mapFromStation, rangeM, r.convincing(&found, f.Sigma, f.Tolerance(rangeM)/2)
}

// file keeps each coordinate with the place where its diode was at the time.
func (r *Resection) file(f *frame.Frame, board *nav.Motion) {
	for axis, at := range f.At {
		pose := board.PoseAt(at)
		for _, seen := range f.Sightings {
			seen.PointM, seen.Unseen[1-axis] = pose.Apply(seen.PointM).Sub(r.originM), true
			r.sightings[r.count%resectionSize] = seen
			r.count++
		}
	}
}

// refine fits a pose to all points, then again without the outliers.
func (r *Resection) refine(stationFromMap geom.Pose) (solver.Solution, bool) {
	all := r.sightings[:min(r.count, resectionSize)]
	rough, ok := solver.Refine(all, stationFromMap, r.Solver)
	if !ok {
		return rough, false
	}
	inliers := r.inliers[:0]
	for i := range all {
		if solver.Residual(all[i:i+1], rough.StationFromBoard) < 3*rough.Residual {
			inliers = append(inliers, all[i])
		}
	}
	return solver.Refine(inliers, rough.StationFromBoard, r.Solver)
}

// convincing reports whether the first of two poses is sure and has no rival.
// The board's own flaws can make either of two planar solutions fit better by up to flaws.
func (r *Resection) convincing(found *frame.Solutions, sigma, flaws float64) bool {
	// Errors last over many frames, so there are fewer independent ones than it seems.
	const correlation = 3
	best, other, t := &found[0], &found[1], &r.Tuning
	c, ok := best.Covariance(correlation * max(best.Residual, sigma))
	if !ok || best.Residual > t.MaxResidual || c[3][3]+c[4][4]+c[5][5] > geom.Square(t.SureRad) {
		return false
	}
	return other.Residual > t.Margin*max(best.Residual, flaws) || other.StationFromBoard.Rotation.AngleTo(best.StationFromBoard.Rotation) < t.SureRad
}
