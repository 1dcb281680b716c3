package adjust

import (
	"math"
	"slices"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// boardModel is the board's diodes and IMU. Tracking learns the lags and the
// cross-axis gains by itself, so no calibration stores them. They are fitted so
// that they do not bend the values that it does store.
type boardModel struct {
	diodes                []triple
	lags                  []parameter // how late each diode's hits are, as an angle of the rotor
	imuPosition           triple
	imuAxes               rotation
	gyroScale, accelScale triple
	gyroCross, accelCross crossGains
	gyroDelay, accelDelay parameter
	// pull is how fast the stock firmware's filter turns towards its accelerometer, per second.
	pull parameter
}

// crossGains is how much each axis of a sensor reads of the other two: the
// entries off the diagonal of a matrix, row by row.
type crossGains [6]parameter

// crossAxes holds the row and column of each.
var crossAxes = [len(crossGains{})][2]int{{0, 1}, {0, 2}, {1, 0}, {1, 2}, {2, 0}, {2, 1}}

func newCrossGains(sigma float64) crossGains {
	return crossGains(slices.Repeat([]parameter{prior(0, sigma)}, len(crossAxes)))
}

// mixing returns the identity plus the gains.
func (c *crossGains) mixing() geom.Mat {
	return geom.Mat{
		X: geom.Vec{X: 1, Y: c[0].value, Z: c[1].value},
		Y: geom.Vec{X: c[2].value, Y: 1, Z: c[3].value},
		Z: geom.Vec{X: c[4].value, Y: c[5].value, Z: 1},
	}
}

// What is known of the stock firmware's filter, whose gain the students choose.
const (
	pullPerS, pullSigmaPerS = 3, 10
	// arrivalSigmaS is how differently the host may stamp its attitudes and its light.
	arrivalSigmaS = 5e-3
)

// apparentDiodeM is how far a diode may seem to be from its place, however
// exactly it was mounted: its receiver's timing shifts it too.
const apparentDiodeM = 1e-4

// newBoardModel frees the parameters that these sensors bear on.
func newBoardModel(b *board.Board, has [sensors]bool) boardModel {
	when := func(observed bool, sigma float64) float64 {
		if observed {
			return sigma
		}
		return 0
	}
	turns, n := has[gyro] || has[attitude], &b.Noise
	gyroDelayS := math.Hypot(3*n.DelayS, when(has[attitude], arrivalSigmaS))
	m := boardModel{
		imuPosition: priors(b.IMU.BoardFromIMU.Position, when(has[accel] || has[attitude], n.IMUPositionM)),
		imuAxes:     rotation{b.IMU.BoardFromIMU.Rotation, priors(geom.Vec{}, when(turns || has[accel], 3*n.IMUAxesRad))},
		gyroScale:   priors(b.IMU.GyroScale, when(turns, n.Scale)),
		accelScale:  priors(b.IMU.AccelScale, when(has[accel], n.Scale)),
		gyroCross:   newCrossGains(when(turns, n.CrossAxis)),
		accelCross:  newCrossGains(when(has[accel], n.CrossAxis)),
		gyroDelay:   prior(b.IMU.GyroDelay.Seconds(), when(turns, gyroDelayS)),
		accelDelay:  prior(b.IMU.AccelDelay.Seconds(), when(has[accel], 3*n.DelayS)),
		pull:        prior(pullPerS, when(has[attitude], pullSigmaPerS)),
	}
	for _, diode := range b.DiodesM {
		m.diodes = append(m.diodes, priors(diode, max(n.DiodeM, apparentDiodeM)))
		m.lags = append(m.lags, prior(0, n.DiodeDelayRad))
	}
	return m
}

func (m *boardModel) parameters() []*parameter {
	all := pointers(m.imuPosition[:], m.imuAxes.turn[:], m.gyroScale[:], m.accelScale[:],
		m.gyroCross[:], m.accelCross[:], m.lags)
	for i := range m.diodes {
		all = append(all, pointers(m.diodes[i][:])...)
	}
	return append(all, &m.gyroDelay, &m.accelDelay, &m.pull)
}
