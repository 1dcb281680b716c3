package imuaxes

import (
	"math"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// How far the right axes may be from the light. Gravity's margin allows for the
// station's vector, the accelerometer's bias and the board's own acceleration.
// One frame tells a turn about the line of sight far better than one across it.
const (
	gravityMarginRad = 18 * geom.Degree
	alongMarginRad   = 3 * geom.Degree
	acrossMarginRad  = 7 * geom.Degree
	turnMarginShare  = 0.15
)

// evidence is what one look says: directions as the IMU saw them, beside those
// of the light in the board frame, one for each choice of solutions.
type evidence struct {
	hasGravity bool
	imuUp      geom.Vec
	boardUp    [2]geom.Vec

	hasTurn      bool
	imuTurnRad   geom.Vec
	boardTurnRad [4]geom.Vec
	boardSight   [4]geom.Vec
}

func (e *evidence) addGravity(now *look, stationUp, forceMPerS2 geom.Vec) {
	e.hasGravity = stationUp != geom.Vec{} && math.Abs(forceMPerS2.Norm()/board.GravityMPerS2-1) < 0.2
	e.imuUp = forceMPerS2.Unit()
	for i, stationFromBoard := range now.stationFromBoard {
		e.boardUp[i] = stationFromBoard.Inverse().Rotate(stationUp)
	}
}

func (e *evidence) addTurn(from, to *look) {
	e.imuTurnRad = from.startFromIMU.Inverse().Mul(to.startFromIMU).Log()
	// Near a half turn, a rotation vector's direction is anyone's guess.
	e.hasTurn = e.imuTurnRad.Norm() < math.Pi/2
	for i := range e.boardTurnRad {
		boardFromStation := from.stationFromBoard[i/2].Inverse()
		e.boardTurnRad[i] = boardFromStation.Mul(to.stationFromBoard[i%2]).Log()
		e.boardSight[i] = boardFromStation.Rotate(from.sight)
	}
}

// turned reports whether the board turned by more than a frame can resolve.
func (e *evidence) turned() bool { return e.hasTurn && e.imuTurnRad.Norm() > alongMarginRad }

// objection says how strongly the look speaks against a mounting: from 0, if
// some solution puts it within the margins, to 1 at twice the margins.
func (e *evidence) objection(boardFromIMU geom.Mat) float64 {
	margins := 0.0
	if e.hasGravity {
		up := boardFromIMU.Apply(e.imuUp)
		margins = min(up.Sub(e.boardUp[0]).Norm(), up.Sub(e.boardUp[1]).Norm()) / gravityMarginRad
	}
	if e.turned() { // else it is the same for every mounting
		turn, least := boardFromIMU.Apply(e.imuTurnRad), math.Inf(1)
		slack := turnMarginShare * turn.Norm()
		for i, seen := range e.boardTurnRad {
			miss := turn.Sub(seen)
			along, across := miss.Dot(e.boardSight[i]), miss.Cross(e.boardSight[i]).Norm()
			least = min(least, max(math.Abs(along)/(alongMarginRad+slack), across/(acrossMarginRad+slack)))
		}
		margins = max(margins, least)
	}
	return max(0, min(margins-1, 1))
}
