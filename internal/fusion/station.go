package fusion

import (
	"math"
	"math/bits"
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

// How far from its true up a station's is taken to be.
const (
	toldUpRad     = 1.5 * geom.Degree // by its own accelerometer or an earlier estimate
	unphasedUpRad = 3 * geom.Degree   // if its light is also turned by an unknown phase
	uprightUpRad  = 25 * geom.Degree  // if it is only assumed to stand upright
)

// With two stations the axes of one are 25 ms apart, and the stock firmware
// may skip one more sweep.
const maxFrameAge = 45 * time.Millisecond

// Placement is where a station stands, as known from outside the estimator.
type Placement struct {
	WorldFromStation geom.Pose
	SigmaM, SigmaRad float64
	// Fixed says that the world is this placement's: a survey's, a calibration's
	// or another board's. Otherwise it is a memory, to be improved on.
	Fixed bool
}

// Station is what the estimator is told about one base station.
type Station struct {
	ID        uint32
	HasID     bool
	Optics    decode.Optics
	HasOptics bool
	Up        geom.Vec // in the station frame; zero if unknown
	Placement Placement
	Placed    bool
}

// station adds what has been seen of it.
type station struct {
	Station
	excess float64 // the leader's, for frames
	views  [2]view
	ghosts [2][board.MaxDiodes]ghost
}

// view is the latest sweep of one axis, without the diodes that had several hits.
type view struct {
	at          time.Duration
	seen        uint32
	angles      [board.MaxDiodes]float64
	roundingRad float64
}

func (st *station) forgetLight() {
	st.views, st.ghosts = [2]view{{at: never}, {at: never}}, [2][board.MaxDiodes]ghost{}
}

func (st *station) remember(s *decode.Sweep) {
	v := &st.views[s.Axis]
	v.at, v.seen, v.roundingRad = sweepTime(s), 0, s.RoundingRad
	for hits := s.Hits; len(hits) > 0; {
		var own []decode.Hit
		if own, hits = splitDiode(hits); len(own) == 1 {
			v.seen |= 1 << own[0].Diode
			v.angles[own[0].Diode] = own[0].AngleRad
		}
	}
}

func (st *station) heardAt() time.Duration { return max(st.views[0].at, st.views[1].at) }

// up returns the best guess at up in the station's frame, and its deviation.
func (st *station) up() (geom.Vec, float64) {
	switch {
	case st.Placed && (st.Placement.Fixed || st.Up == geom.Vec{}):
		return st.Placement.WorldFromStation.Rotation.Inverse().Rotate(up), toldUpRad
	case st.Up != geom.Vec{} && st.HasOptics:
		return st.Up, toldUpRad
	case st.Up != geom.Vec{}:
		return st.Up, unphasedUpRad
	default:
		return up, uprightUpRad
	}
}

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
