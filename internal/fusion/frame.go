package fusion

import (
	"math"
	"math/bits"
	"time"

	"trackd/internal/board"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

// With two stations the axes of one are 25 ms apart, and the stock firmware
// may skip one more sweep.
const maxFrameAge = 45 * time.Millisecond

// frame is the diodes that one station has lately seen on both axes.
type frame struct {
	n         int
	sightings [board.MaxDiodes]solver.Sighting
	at        [2]time.Duration // of each axis
	sigma     float64          // of each coordinate
}

func (f *frame) all() []solver.Sighting { return f.sightings[:f.n] }
func (f *frame) newest() time.Duration  { return max(f.at[0], f.at[1]) }

// frameOf pairs a station's latest sweeps, if neither is older than oldest.
// The frame is valid until the next call for that station.
func (r *rig) frameOf(index int, oldest time.Duration) *frame {
	st, f := &r.stations[index], &r.frames[index]
	h, v := &st.views[0], &st.views[1]
	f.n, f.at = 0, [2]time.Duration{h.at, v.at}
	f.sigma = r.board.Noise.HitRad*math.Sqrt(1+st.excess) + h.roundingRad
	if min(h.at, v.at) < oldest {
		return f
	}
	for seen := h.seen & v.seen; seen != 0; seen &= seen - 1 {
		d := bits.TrailingZeros32(seen)
		x, y := st.Optics.Normalize([2]float64{h.angles[d], v.angles[d]})
		f.sightings[f.n] = solver.Sighting{PointM: r.board.DiodesM[d], Coords: [2]float64{x, y}}
		f.n++
	}
	return f
}

// synchronize carries the older axis forward to the newer one's time by a
// known motion. A stale axis shears the image, which a solver reads as tilt.
func (f *frame) synchronize(m *motion, mapFromStation geom.Pose) {
	older := 0
	if f.at[1] < f.at[0] {
		older = 1
	}
	stationFromMap := mapFromStation.Inverse()
	then, now := stationFromMap.Mul(m.poseAt(f.at[older])), stationFromMap.Mul(m.poseAt(f.newest()))
	for i := range f.all() {
		s := &f.sightings[i]
		s.Coords[older] += solver.Project(now.Apply(s.PointM))[older] - solver.Project(then.Apply(s.PointM))[older]
	}
	f.at[older] = f.newest()
}

// mirror returns the other pose that fits the frame.
func (f *frame) mirror(stationFromBoard geom.Pose) geom.Pose {
	centre, normal := geom.Vec{}, axes[2] // two diodes have no plane of their own
	for _, s := range f.all() {
		centre = centre.Add(s.PointM.Scale(1 / float64(f.n)))
	}
	if a := f.sightings[0].PointM; f.n >= 3 {
		if n := f.sightings[1].PointM.Sub(a).Cross(f.sightings[2].PointM.Sub(a)).Unit(); n != (geom.Vec{}) {
			normal = n
		}
	}
	return solver.Mirror(stationFromBoard, centre, normal)
}

// mirrorIn is mirror for a pose in a map.
func (f *frame) mirrorIn(mapFromStation, mapFromBoard geom.Pose) geom.Pose {
	return mapFromStation.Mul(f.mirror(mapFromStation.Inverse().Mul(mapFromBoard)))
}

// whole reports whether a frame has the diodes for a pose on its own: four, or all of three.
func (r *rig) whole(f *frame) bool { return f.n >= min(4, len(r.board.DiodesM)) }

// tolerance is the largest residual of a pose that explains the frame from
// that far away. Unknown optics and a stale axis each distort the image by
// about a hundredth of its size.
func (r *rig) tolerance(f *frame, rangeM float64) float64 {
	return 4*f.sigma + 0.02*r.radiusM/rangeM
}

// solve returns the poses that explain a frame. Where diodes can be spared,
// those that fit worst are removed from it, since a reflection can come alone.
func (r *rig) solve(f *frame) (both [2]solver.Solution, ok bool) {
	const leastKept, mostRemoved = 5, 3
	for removed := 0; ; removed++ {
		if both, ok = solver.Solve(f.all(), r.solver); !ok {
			return both, false
		}
		pose := both[0].StationFromBoard
		if both[0].Residual < r.tolerance(f, pose.Position.Norm()) {
			return both, true
		}
		if f.n <= leastKept || removed == mostRemoved {
			return both, false
		}
		worst, most := 0, 0.0
		for i := range f.n {
			if e := solver.Residual(f.sightings[i:i+1], pose); e > most {
				worst, most = i, e
			}
		}
		f.n--
		f.sightings[worst] = f.sightings[f.n]
	}
}
