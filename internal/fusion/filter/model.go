package filter

import (
	"math"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// Every model's error state starts with these, three numbers each and in the
// map frame. A pose error is a move and a turn, as in geom.Pose.Nudge.
const (
	iMove     = 0
	iTurn     = 3
	iVelocity = 6
)

// horizontal are a level frame's axes about which it can tilt.
var horizontal = [2]geom.Vec{{X: 1}, {Z: 1}}

func square(x float64) float64 { return x * x }

// A model is one Gaussian over the board's motion. The measurement updates see
// the inertial and the kinematic models only through this.
type model interface {
	state() *state
	// motion returns the board's motion at about the state's time.
	motion() nav.Motion
	// poseRow adds byMove · (the board's move) + byTurn · (its turn) to r, as a
	// function of the error state, for the pose aheadS after motion's.
	poseRow(r *kalman.Row, byMove, byTurn geom.Vec, aheadS float64)
	// correct moves an estimated error into the nominal state.
	correct(delta []float64)

	// level returns a rotation from a level frame to the map, if it senses gravity.
	level() (mapFromLevel geom.Quat, ok bool)
	// tiltRow adds byTurn · (the level frame's turn, in the map frame) to r.
	tiltRow(r *kalman.Row, byTurn geom.Vec)

	// unlearn forgets what was learned of the sensors under a rotation that may be wrong.
	// Unless afresh, it goes back only as far as what was verified earlier.
	unlearn(afresh bool)
	// putAt and turnTo set the board down somewhere else. The new rotation has a
	// seed's error. The level frame turns by levelTurn, and is then good to tiltRad.
	putAt(positionM, velocity geom.Vec)
	turnTo(mapFromBoard, levelTurn geom.Quat, tiltRad float64)
}

// noGate is the cost of a miss that has every row used.
var noGate = math.Inf(1)

// update corrects a model by the measurements in its scratch memory.
func update(m model, missCost float64) kalman.Fit {
	s := m.state()
	fit := s.mem.update.Associate(&s.cov, missCost)
	if fit.Used > 0 {
		m.correct(s.mem.update.Apply(&s.cov))
		fit.Common = s.mem.update.Common()
	}
	return fit
}

// observeStationUp tells a model what is known of one station's tilt.
func observeStationUp(m model, station int) kalman.Fit {
	mapFromLevel, ok := m.level()
	if !ok {
		return kalman.Fit{}
	}
	s := m.state()
	inMap, sigmaRad := s.stationUp(station)
	turn, u := geom.Between(mapFromLevel.Rotate(geom.Up), inMap).Log(), &s.mem.update
	u.Begin()
	for _, axis := range horizontal {
		axis = mapFromLevel.Rotate(axis)
		m.tiltRow(u.Measure(square(sigmaRad)), axis)
		u.Offer(turn.Dot(axis))
	}
	return update(m, noGate)
}
