package fusion

import (
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
)

// How far from its true up a station's is taken to be.
const (
	toldUpRad     = 1.5 * geom.Degree // by its own accelerometer or an earlier estimate
	unphasedUpRad = 3 * geom.Degree   // if its light is also turned by an unknown phase
	uprightUpRad  = 25 * geom.Degree  // if it is only assumed to stand upright
)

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

// upIn returns the same in the frame of a map that has the station at that pose.
func (st *station) upIn(mapFromStation geom.Pose) (geom.Vec, float64) {
	inStation, sigmaRad := st.up()
	return mapFromStation.Rotation.Rotate(inStation), sigmaRad
}
