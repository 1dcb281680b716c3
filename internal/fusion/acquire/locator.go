package acquire

import (
	"math"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// locator finds the position that goes with a given rotation. Each measured
// coordinate puts a diode d in a plane through its station s,
//
//	n · (p + R d - s) = 0
//
// which is linear in p. Two diodes, or one seen by two stations, are enough.
type locator struct {
	tune    *Tuning
	board   *board.Board
	pairers *Frames

	flat     bool
	n        int
	planes   [lighthouse.MaxStations * 2 * board.MaxDiodes]laserPlane
	inverse  geom.Mat // (Σ n nᵀ)⁻¹
	stations [lighthouse.MaxStations]geom.Pose
	frames   [lighthouse.MaxStations]*frame.Frame // nil for a station that is not used
}

type laserPlane struct {
	normal, diodeM geom.Vec
	station, axis  int
}

// prepare sets the locator up with the fresh frames of the placed stations, or if only
// is not negative with that station's alone. It reports whether they fix a position.
func (l *locator) prepare(layout *filter.Map, only int, at time.Duration) bool {
	l.n, l.flat = 0, l.board.Flat()
	var normal geom.Mat
	for index := range layout {
		l.frames[index], l.stations[index] = nil, layout[index].Pose
		if !layout[index].Placed || only >= 0 && index != only {
			continue
		}
		// A stale axis shears the image of a board that turns fast.
		f := l.pairers[index].Simultaneous(at - frame.MaxAge)
		if !f.Whole() {
			f = l.pairers[index].Latest(at - frame.MaxAge)
		}
		if len(f.Sightings) == 0 {
			continue
		}
		if len(f.Sightings) > 4 {
			f.Solve() // for the outliers that it removes
		}
		l.frames[index] = f
		for _, s := range f.Sightings {
			for axis, n := range [2]geom.Vec{{X: 1, Z: s.Coords[0]}, {Y: 1, Z: s.Coords[1]}} {
				n = layout[index].Pose.Rotation.Rotate(n.Unit())
				l.planes[l.n] = laserPlane{n, s.PointM, index, axis}
				l.n++
				normal = normal.Add(geom.Outer(n, n))
			}
		}
	}
	var ok bool
	l.inverse, ok = normal.Inverse()
	return ok && l.n >= 4
}

// position returns the board's position for that rotation, and the misfit of
// the image's shape in units of what is tolerable. The misfit is infinite if
// no station could have seen such a pose.
func (l *locator) position(mapFromBoard geom.Quat) (positionM geom.Vec, misfit float64) {
	rotation := mapFromBoard.Mat()
	var rhs geom.Vec
	for i := range l.planes[:l.n] {
		p := &l.planes[i]
		rhs = rhs.Add(p.normal.Scale(p.normal.Dot(l.stations[p.station].Position.Sub(rotation.Apply(p.diodeM)))))
	}
	positionM = l.inverse.Apply(rhs)

	var sums, squares [lighthouse.MaxStations][2]float64
	for i := range l.planes[:l.n] {
		p := &l.planes[i]
		off := p.normal.Dot(positionM.Add(rotation.Apply(p.diodeM)).Sub(l.stations[p.station].Position))
		sums[p.station][p.axis] += off
		squares[p.station][p.axis] += off * off
	}
	for index, f := range l.frames {
		if f == nil {
			continue
		}
		toBoard := positionM.Sub(l.stations[index].Position)
		rangeM := toBoard.Norm()
		inFront := toBoard.Dot(l.stations[index].Rotation.Rotate(geom.Vec{Z: -1})) > filter.NearestM
		if !inFront || rangeM > l.tune.FarthestM || l.flat && rotation.ApplyT(toBoard).Z > 0 {
			return positionM, math.Inf(1)
		}
		for axis, sum := range sums[index] {
			mean := sum / float64(len(f.Sightings))
			misfit += (squares[index][axis] - sum*mean) / geom.Square(rangeM*f.Tolerance(rangeM))
			misfit += geom.Square(mean / (rangeM * l.tune.CrossingRad))
		}
	}
	return positionM, math.Sqrt(max(misfit, 0) / float64(l.n))
}
