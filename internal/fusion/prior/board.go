package prior

import (
	"slices"

	"trackd/internal/geom"
)

// Board is what a filter has learned of one board. It holds only for the
// description that it was learned under.
type Board struct {
	// The true value is (1 + gain) × the reading - bias, in the IMU's axes.
	GyroBiasRadPerS, AccelBiasMPerS2 geom.Vec
	GyroGain, AccelGain              geom.Mat // the second is symmetric
	DelayS                           float64  // beyond the description's
	IMUFromBoard                     geom.Pose
	Diodes                           []Diode // empty for a board with too many to learn

	// Covariance is the square matrix of the errors, row by row, in this order: gyro
	// bias 3, accelerometer bias 3, delay 1, gyro gain 9 (row by row), accelerometer
	// gain 6 (xx, yy, zz, yz, zx, xy), the board's move 3 and turn 3 in the IMU's
	// frame, and for each diode its offset 3 and delay 1.
	Covariance []float64
}

// Diode is how one photodiode differs from the description.
type Diode struct {
	OffsetM  geom.Vec
	DelayRad float64 // its amplifier's, as the angle that a rotor turns meanwhile
}

// Clone returns a copy that shares nothing.
func (b *Board) Clone() Board {
	c := *b
	c.Diodes, c.Covariance = slices.Clone(b.Diodes), slices.Clone(b.Covariance)
	return c
}

// Size returns the number of rows that Covariance must have.
func (b *Board) Size() int { return 28 + 4*len(b.Diodes) }
