package frame

import (
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/solver"
)

// Frame is the diodes that one station has lately seen on both axes.
type Frame struct {
	Sightings []solver.Sighting
	At        [2]time.Duration // of each axis
	Sigma     float64          // of each coordinate

	diodesM   []geom.Vec
	radiusM   float64
	solver    solver.Options
	optics    *lighthouse.Optics
	anglesRad [board.MaxDiodes][2]float64 // of each sighting, until Solve removes one
	storage   [board.MaxDiodes]solver.Sighting
}

// Newest returns the time of the newer axis.
func (f *Frame) Newest() time.Duration { return max(f.At[0], f.At[1]) }

// Whole reports whether the frame has the diodes for a pose on its own: four, or all of three.
func (f *Frame) Whole() bool { return len(f.Sightings) >= min(4, len(f.diodesM)) }

// Synchronize carries the older axis forward to the newer one's time by a
// known motion. A stale axis shears the image, which a solver reads as tilt.
func (f *Frame) Synchronize(inMap *nav.Motion, mapFromStation geom.Pose) {
	older := 0
	if f.At[1] < f.At[0] {
		older = 1
	}
	stationFromMap := mapFromStation.Inverse()
	then, now := stationFromMap.Mul(inMap.PoseAt(f.At[older])), stationFromMap.Mul(inMap.PoseAt(f.Newest()))
	for i := range f.Sightings {
		s := &f.Sightings[i]
		from, _ := f.optics.Angle(older, then.Apply(s.PointM))
		to, _ := f.optics.Angle(older, now.Apply(s.PointM))
		f.anglesRad[i][older] += to - from
		s.Coords[0], s.Coords[1] = f.optics.Normalize(f.anglesRad[i])
	}
	f.At[older] = f.Newest()
}

// MirrorIn returns the other pose in a map that fits the frame.
func (f *Frame) MirrorIn(mapFromStation, mapFromBoard geom.Pose) geom.Pose {
	centre, normal := geom.Vec{}, geom.Axes[2] // two diodes have no plane of their own
	for _, s := range f.Sightings {
		centre = centre.Add(s.PointM.Scale(1 / float64(len(f.Sightings))))
	}
	if s := f.Sightings; len(s) >= 3 {
		if n := s[1].PointM.Sub(s[0].PointM).Cross(s[2].PointM.Sub(s[0].PointM)).Unit(); n != (geom.Vec{}) {
			normal = n
		}
	}
	return mapFromStation.Mul(solver.Mirror(mapFromStation.Inverse().Mul(mapFromBoard), centre, normal))
}

// Tolerance is the largest residual of a pose that explains the frame from
// that far away. Unknown optics and a stale axis each distort the image by
// about a hundredth of its size.
func (f *Frame) Tolerance(rangeM float64) float64 { return 4*f.Sigma + 0.02*f.radiusM/rangeM }

// Refine returns the least-squares pose nearest a start.
func (f *Frame) Refine(stationFromBoard geom.Pose) (solver.Solution, bool) {
	return solver.Refine(f.Sightings, stationFromBoard, f.solver)
}

// Place returns the pose with that rotation which fits the frame best. Each coordinate puts
// a diode d in a plane through the station, n · (p + R d) = 0, which is linear in the position p.
func (f *Frame) Place(stationFromBoard geom.Quat) (geom.Pose, bool) {
	var normal geom.Mat
	var rhs geom.Vec
	for _, s := range f.Sightings {
		for _, n := range [2]geom.Vec{{X: 1, Z: s.Coords[0]}, {Y: 1, Z: s.Coords[1]}} {
			normal, rhs = normal.Add(geom.Outer(n, n)), rhs.Sub(n.Scale(n.Dot(stationFromBoard.Rotate(s.PointM))))
		}
	}
	inverse, ok := normal.Inverse()
	return geom.Pose{Rotation: stationFromBoard, Position: inverse.Apply(rhs)}, ok && len(f.Sightings) > 1
}

// Solutions are the two poses that explain a flat body's image, the better first.
type Solutions [2]solver.Solution

// Nearer returns the index of the one whose rotation is nearer to q.
func (s *Solutions) Nearer(q geom.Quat) int {
	if s[1].StationFromBoard.Rotation.AngleTo(q) < s[0].StationFromBoard.Rotation.AngleTo(q) {
		return 1
	}
	return 0
}

// Solve returns the poses that explain the frame. Where diodes can be spared,
// those that fit worst are removed from it, since a reflection can come alone.
func (f *Frame) Solve() (both Solutions, ok bool) {
	const leastKept, mostRemoved = 5, 3
	for removed := 0; ; removed++ {
		both, ok = solver.Solve(f.Sightings, f.solver)
		if !ok {
			return both, false
		}
		pose := both[0].StationFromBoard
		if both[0].Residual < f.Tolerance(pose.Position.Norm()) {
			return both, true
		}
		if len(f.Sightings) <= leastKept || removed == mostRemoved {
			return both, false
		}
		worst, most, last := 0, 0.0, len(f.Sightings)-1
		for i := range f.Sightings {
			if e := solver.Residual(f.Sightings[i:i+1], pose); e > most {
				worst, most = i, e
			}
		}
		f.Sightings[worst] = f.Sightings[last]
		f.Sightings = f.Sightings[:last]
	}
}
