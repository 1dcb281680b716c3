package sim

import (
	"math"

	"trackd/internal/board"
	"trackd/internal/geom"
)

// inertial turns the board's motion into IMU samples.
type inertial struct {
	IMU    // a copy, whose biases wander
	path   *path
	random random
	taken  int64
}

// reading is one sample, and the second of the run at which it was read.
type reading struct {
	atS                      float64
	gyroRadPerS, accelMPerS2 geom.Vec
}

// next returns the next sample that is read before that second, if there is one.
func (m *inertial) next(beforeS float64) (reading, bool) {
	for m.RateHz > 0 && float64(m.taken)/m.RateHz < beforeS {
		atS := float64(m.taken) / m.RateHz
		m.taken++
		if !anyContains(m.Gaps, duration(atS)) {
			return m.read(atS), true
		}
	}
	return reading{}, false
}

// read returns what the chip reports. At the end of an arm r it feels
//
//	f = a + g + α × r + ω × (ω × r)
func (m *inertial) read(atS float64) reading {
	s := m.path.at(atS - m.Accel.Delay.Seconds())
	arm, omega := s.WorldFromBoard.Rotation.Rotate(m.BoardFromIMU.Position), s.AngularRadPerS
	force := s.AccelMPerS2.Add(geom.Vec{Y: board.GravityMPerS2}).Add(s.AngularRadPerS2.Cross(arm)).Add(omega.Cross(omega.Cross(arm)))
	// The two delays differ by milliseconds, over which the rate is a straight line.
	omega = omega.Add(s.AngularRadPerS2.Scale((m.Accel.Delay - m.Gyro.Delay).Seconds()))
	imuFromWorld := s.WorldFromBoard.Rotation.Mul(m.BoardFromIMU.Rotation).Inverse()
	return reading{atS, m.Gyro.measure(imuFromWorld.Rotate(omega), m.random), m.Accel.measure(imuFromWorld.Rotate(force), m.random)}
}

// wander lets the biases walk for that long.
func (m *inertial) wander(seconds float64) {
	m.Gyro.Bias = m.Gyro.Bias.Add(m.random.vec(m.Gyro.BiasWalk * math.Sqrt(seconds)))
	m.Accel.Bias = m.Accel.Bias.Add(m.random.vec(m.Accel.BiasWalk * math.Sqrt(seconds)))
}

func (s *Sensor) measure(value geom.Vec, r random) geom.Vec {
	v, step := value.Add(value.Times(s.Scale)).Add(s.Bias).Add(r.vec(s.Noise)), s.Range/(1<<15)
	digitize := func(x float64) float64 { return step * max(math.MinInt16, min(math.Round(x/step), math.MaxInt16)) }
	return geom.Vec{X: digitize(v.X), Y: digitize(v.Y), Z: digitize(v.Z)}
}
