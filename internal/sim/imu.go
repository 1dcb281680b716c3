package sim

import (
	"math"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// warmUpS is the time constant with which the chip warms.
const warmUpS = 60

// inertial turns the board's motion into IMU samples.
type inertial struct {
	IMU    // a copy, whose biases wander
	path   *path
	random random
	taken  int64
	last   reading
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
			m.last = m.read(atS)
			return m.last, true
		}
	}
	return reading{}, false
}

// read returns what the chip reports.
func (m *inertial) read(atS float64) reading {
	s := m.path.at(atS - m.Accel.Delay.Seconds()).carrying(m.BoardFromIMU.Position)
	omega, force := s.AngularRadPerS, s.AccelMPerS2.Add(geom.Vec{Y: board.GravityMPerS2})
	// The two delays differ by milliseconds, over which the rate is a straight line.
	omega = omega.Add(s.AngularRadPerS2.Scale((m.Accel.Delay - m.Gyro.Delay).Seconds()))
	imuFromWorld := s.WorldFromBoard.Rotation.Mul(m.BoardFromIMU.Rotation).Inverse()
	omega, force = imuFromWorld.Rotate(omega), imuFromWorld.Rotate(force)
	for i := range m.Tones {
		if tone := &m.Tones[i]; tone.Span.Contains(duration(atS)) {
			// A mass that is shaken turns fastest where it accelerates least.
			sin, cos := math.Sincos(tone.phaseRad(atS))
			omega, force = omega.Add(tone.GyroRadPerS.Scale(cos)), force.Add(tone.AccelMPerS2.Scale(sin))
		}
	}
	r := reading{atS, m.Gyro.measure(omega, force, atS, m.random), geom.Vec{}}
	if hum := m.path.VibrationMPerS2; hum > 0 {
		force = force.Add(m.random.vec(hum))
	}
	r.accelMPerS2 = m.Accel.measure(force, force, atS, m.random)
	r.gyroRadPerS = m.Gyro.fail(r.gyroRadPerS, m.last.gyroRadPerS, atS)
	r.accelMPerS2 = m.Accel.fail(r.accelMPerS2, m.last.accelMPerS2, atS)
	if m.Late > 0 {
		r.atS += m.random.between(0, m.Late.Seconds())
	}
	return r
}

// phaseRad is the integral of 2π (Hertz + WanderHertz cos(2π t / WanderS)).
func (t *Tone) phaseRad(atS float64) float64 {
	phaseRad := t.PhaseRad + 2*math.Pi*t.Hertz*atS
	if t.WanderS > 0 {
		phaseRad += t.WanderHertz * t.WanderS * math.Sin(2*math.Pi*atS/t.WanderS)
	}
	return phaseRad
}

// wander lets the biases walk for that long.
func (m *inertial) wander(seconds float64) {
	m.Gyro.Bias = m.Gyro.Bias.Add(m.random.vec(m.Gyro.BiasWalk * math.Sqrt(seconds)))
	m.Accel.Bias = m.Accel.Bias.Add(m.random.vec(m.Accel.BiasWalk * math.Sqrt(seconds)))
}

func (s *Sensor) measure(value, force geom.Vec, atS float64, r random) geom.Vec {
	flaws := s.CrossAxis.Apply(value).Add(s.ByForce.Apply(force)).Add(s.WarmUp.Scale(-math.Expm1(-atS / warmUpS)))
	for _, shift := range s.Shifts {
		if shift.Span.Contains(duration(atS)) {
			flaws = flaws.Add(shift.Bias).Add(value.Times(shift.Scale))
		}
	}
	v, step := value.Add(value.Times(s.Scale)).Add(flaws).Add(s.Bias).Add(r.vec(s.Noise)), s.Range/(1<<15)
	digitize := func(x float64) float64 { return step * max(math.MinInt16, min(math.Round(x/step), math.MaxInt16)) }
	return geom.Vec{X: digitize(v.X), Y: digitize(v.Y), Z: digitize(v.Z)}
}

// fail returns what the sensor sends in place of a sound reading.
func (s *Sensor) fail(sound, last geom.Vec, atS float64) geom.Vec {
	switch now := duration(atS); {
	case anyContains(s.Dead, now):
		return geom.Vec{}
	case anyContains(s.Frozen, now):
		return last
	default:
		return sound
	}
}
