package filter

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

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
	time() time.Duration
	advance(to time.Duration)
	// motion returns the board's motion at about the state's time.
	motion() nav.Motion
	// poseRow adds byMove · (the board's move) + byTurn · (its turn) to r, as a
	// function of the error state, for the pose aheadS after motion's.
	poseRow(r *kalman.Row, byMove, byTurn geom.Vec, aheadS float64)
	// correct moves an estimated error into the nominal state.
	correct(delta []float64)

	// level returns the rotation from a level frame to the map, and tiltStates its errors about the horizontal axes.
	level() *geom.Quat
	tiltStates() [2]int
	// levelRow adds byTurn · (the level frame's turn, in the map frame) to r.
	levelRow(r *kalman.Row, byTurn geom.Vec)
	// persistence returns for how many sweeps an error of its rotation lasts.
	persistence() float64
	// standing reports whether it takes the board to be at rest.
	standing() bool
	// ownPositionM returns the point whose move is the first of the error state.
	ownPositionM() geom.Vec

	// begin starts with no position and no station, in a level map, and perhaps with what earlier runs learned.
	begin(at time.Duration, remembers bool)
	// describe takes the sensors back to the board's description, or if it remembers, to what was learned earlier.
	describe(remembers bool)
	// assign makes it equal to another of its kind.
	assign(other model)
	// lose gives the position up, and putAt sets the board down again, at an unknown speed.
	lose()
	putAt(positionM geom.Vec, sigmaM float64)
	// turnTo gives it another rotation, with a seed's error.
	turnTo(mapFromBoard geom.Quat)
}

// noGate is the cost of a miss that has every row used.
var noGate = math.Inf(1)

// update corrects a model by the measurements in its scratch memory.
func update(m model, missCost float64) kalman.Fit {
	fit := associate(m, missCost)
	apply(m, &fit)
	return fit
}

// associate chooses which of them to believe.
func associate(m model, missCost float64) kalman.Fit {
	s := m.state()
	if s.mem.pending != nil {
		s.mem.update.Shift(s.mem.pending)
	}
	return s.mem.update.Associate(&s.cov, missCost)
}

// apply corrects the model by those, and returns the correction.
func apply(m model, fit *kalman.Fit) (delta []float64) {
	s := m.state()
	if fit.Used == 0 {
		return nil
	}
	delta = s.mem.update.Apply(&s.cov)
	if s.firstDiode == kinematicSize {
		s.keepScale(delta)
	}
	if s.mem.pending != nil {
		floats.Add(s.mem.pending, delta)
	} else {
		m.correct(delta)
	}
	fit.Common = s.mem.update.Common()
	return delta
}

// observeStationUp tells a model what is known of one station's tilt, and returns the misfit in squared deviations.
func observeStationUp(m model, station int) (chi2 float64) {
	const hangingCost = 8 // on each axis, for a station that was only guessed to stand upright
	s, mapFromLevel := m.state(), *m.level()
	inMap, sigmaRad := s.stationUp(station)
	turn, u, l := geom.Between(mapFromLevel.Rotate(geom.Up), inMap).Log(), &s.mem.update, &s.stations[station]
	u.Begin()
	for _, axis := range horizontal {
		axis = mapFromLevel.Rotate(axis)
		row := u.Measure(square(sigmaRad))
		m.levelRow(row, axis)
		if l.poseAt > 0 {
			row.AddVec(l.poseAt+3, axis.Scale(-1))
		}
		u.Offer(turn.Dot(axis))
	}
	if l.upKnown(s.in) {
		return update(m, noGate).Chi2
	}
	fit := update(m, hangingCost)
	return fit.Chi2 + hangingCost*float64(fit.Missed)
}
