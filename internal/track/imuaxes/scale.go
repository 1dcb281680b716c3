package imuaxes

import (
	"math"

	"trackd/internal/model/geom"
)

// line is a least-squares fit of y = slope × x + offset, in which older points
// fade. The offset takes up the gyro's bias, which in a steady turn looks like a scale.
type line struct{ points, x, y, xx, xy, yy float64 }

// kept is the share of its weight that a point keeps at the next. Soon after
// a gyro's scale changes, the points from before must not widen the error.
const kept = 0.85

func (l *line) add(x, y float64) {
	*l = line{kept*l.points + 1, kept*l.x + x, kept*l.y + y, kept*l.xx + x*x, kept*l.xy + x*y, kept*l.yy + y*y}
}

// slope returns the slope and its standard error. For fading weights, Σ w² is Σ w / (1 + kept).
func (l *line) slope() (slope, sigma float64) {
	xx, xy, yy := l.xx-l.x*l.x/l.points, l.xy-l.x*l.y/l.points, l.yy-l.y*l.y/l.points
	slope = xy / xx
	return slope, math.Sqrt(max(0, yy-slope*xy) / ((l.points - 2) * xx * (1 + kept)))
}

// scaleTest regresses the turns that the light shows on those that the gyro felt.
type scaleTest struct {
	// A frame gives the turn about the line of sight well. The whole turn's size
	// is rougher, but the same for every mounting, so wrong axes do not pass for a wrong scale.
	along, size line
	// The test is made at every look, so a gain is believed only once two running have found one.
	latest, gain float64
}

func (t *scaleTest) add(e *evidence, boardFromIMU geom.Mat) {
	felt, nearest := boardFromIMU.Apply(e.imuTurnRad), 0
	for i, seen := range e.boardTurnRad {
		if seen.Unit().Dot(felt) > e.boardTurnRad[nearest].Unit().Dot(felt) {
			nearest = i
		}
	}
	seen, sight := e.boardTurnRad[nearest], e.boardSight[nearest]
	t.along.add(felt.Dot(sight), seen.Dot(sight))
	t.size.add(felt.Norm(), seen.Norm())
	before := t.latest
	t.latest, t.gain = t.test(), 0
	if before != 0 {
		t.gain = t.latest
	}
}

// test returns what the gyro reads for a turn of 1, if a t-test puts that beyond any working chip's, and else 0.
func (t *scaleTest) test() float64 {
	const enough, tolerance, deviations = 5, 0.04, 3.5
	if t.along.points < enough {
		return 0
	}
	slope, sigma := t.along.slope()
	rough := t.size.y / t.size.x
	if slope > 0 && math.Abs(slope-1) > tolerance+deviations*sigma && math.Abs(rough-slope) < math.Abs(rough-1) {
		return 1 / slope
	}
	return 0
}
