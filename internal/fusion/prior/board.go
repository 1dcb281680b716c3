package prior

import (
	"trackd/internal/model/geom"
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

// CopyFrom makes b a copy of other that shares nothing, in b's own storage if that has room.
func (b *Board) CopyFrom(other *Board) {
	diodes, covariance := b.Diodes[:0], b.Covariance[:0]
	*b = *other
	b.Diodes, b.Covariance = diodes, covariance
	b.Diodes, b.Covariance = append(b.Diodes, other.Diodes...), append(b.Covariance, other.Covariance...)
}

// Clone returns a copy that shares nothing.
func (b *Board) Clone() (c Board) {
	c.CopyFrom(b)
	return c
}

// Reserve returns an empty Board with room for that many diodes.
func Reserve(diodes int) Board {
	b := Board{Diodes: make([]Diode, diodes)}
	return Board{Diodes: b.Diodes[:0], Covariance: make([]float64, 0, b.Size()*b.Size())}
}

// Size returns the number of rows that Covariance must have.
func (b *Board) Size() int { return 28 + 4*len(b.Diodes) }
