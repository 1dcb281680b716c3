package fusion

import (
	"math"
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
)

// The planes of two stations may miss each other by this much: their sweeps
// are up to 25 ms apart, and a survey is no better.
const crossingRad = 0.03

// locator finds the position that goes with a given rotation. Each measured
// coordinate puts a diode d in a plane through its station s,
//
//	n · (p + R d - s) = 0
//
// which is linear in p. Two diodes, or one seen by two stations, are enough.
type locator struct {
	n        int
	planes   [decode.MaxStations * 2 * board.MaxDiodes]laserPlane
	inverse  geom.Mat // (Σ n nᵀ)⁻¹
	stations [decode.MaxStations]geom.Pose
	frames   [decode.MaxStations]*frame // nil for a station that is not used
}

type laserPlane struct {
	normal, diodeM geom.Vec
	station, axis  int
}

// locate sets the locator up with the fresh frames of the placed stations, and
// reports whether they fix a position.
func (r *rig) locate(layout *[decode.MaxStations]landmark, at time.Duration) bool {
	l := &r.locator
	l.n = 0
	var normal geom.Mat
	for index := range layout {
		l.frames[index], l.stations[index] = nil, layout[index].pose
		f := r.frameOf(index, at-maxFrameAge)
		if !layout[index].placed || f.n == 0 {
			continue
		}
		if f.n > 4 {
			r.solve(f) // for the outliers that it removes
		}
		l.frames[index] = f
		for _, s := range f.all() {
			for axis, n := range [2]geom.Vec{{X: 1, Z: s.Coords[0]}, {Y: 1, Z: s.Coords[1]}} {
				n = layout[index].pose.Rotation.Rotate(n.Unit())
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
func (r *rig) position(mapFromBoard geom.Quat) (positionM geom.Vec, misfit float64) {
	const farthestM = 10
	l, rotation := &r.locator, mapFromBoard.Mat()
	var rhs geom.Vec
	for i := range l.planes[:l.n] {
		p := &l.planes[i]
		rhs = rhs.Add(p.normal.Scale(p.normal.Dot(l.stations[p.station].Position.Sub(rotation.Apply(p.diodeM)))))
	}
	positionM = l.inverse.Apply(rhs)

	var sums, squares [decode.MaxStations][2]float64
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
		inFront := toBoard.Dot(l.stations[index].Rotation.Rotate(geom.Vec{Z: -1})) > nearestM
		if !inFront || rangeM > farthestM || r.facesZ && rotation.ApplyT(toBoard).Z > 0 {
			return positionM, math.Inf(1)
		}
		for axis, sum := range sums[index] {
			mean := sum / float64(f.n)
			misfit += (squares[index][axis] - sum*mean) / square(rangeM*r.tolerance(f, rangeM))
			misfit += square(mean / (rangeM * crossingRad))
		}
	}
	return positionM, math.Sqrt(max(misfit, 0) / float64(l.n))
}
