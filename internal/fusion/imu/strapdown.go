package imu

import (
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// Model is what turns readings into motion.
type Model struct {
	GyroBias, AccelBias geom.Vec
	GyroGain, AccelGain geom.Mat // minus the identity
	DelayS              float64  // beyond the board's description
	IMUFromBoard        geom.Pose
	MapFromLevel        geom.Quat // gravity points along the level frame's -y
}

// Gravity returns its acceleration in the map frame.
func (m *Model) Gravity() geom.Vec { return m.MapFromLevel.Rotate(geom.Vec{Y: -board.GravityMPerS2}) }

// Rate corrects a gyro reading.
func (m *Model) Rate(gyro geom.Vec) geom.Vec {
	return gyro.Add(m.GyroGain.Apply(gyro)).Sub(m.GyroBias)
}

// Force corrects an accelerometer reading.
func (m *Model) Force(accel geom.Vec) geom.Vec {
	return accel.Add(m.AccelGain.Apply(accel)).Sub(m.AccelBias)
}

// Strapdown is the IMU's dead-reckoned motion.
type Strapdown struct {
	At                         time.Duration
	MapFromIMU                 geom.Pose
	VelocityMPerS, AccelMPerS2 geom.Vec // map frame
	RateRadPerS                geom.Vec // IMU frame
}

// Integral sums what a covariance needs to know of the readings integrated.
type Integral struct {
	FeltS       float64  // the time for which the accelerometer drove the motion
	Gyro, Accel geom.Vec // ∫ reading dt
	Force       geom.Vec // ∫ specific force dt, in the map frame
	// The variances of the turn and of the speed: by how rough the readings are, and by what they do not show.
	Rough, Blind [2]float64
	Clipped      [2]geom.Vec // the same, along the IMU's own axes
}

// Integrate carries the motion forward to a time, by the midpoint rule on
// readings interpolated linearly.
func (s *Strapdown) Integrate(to time.Duration, log *Log, m *Model) (sum Integral) {
	gravity, t := m.Gravity(), &log.Tuning
	for i := log.after(s.At); s.At < to; i++ {
		if i >= log.count && s.At >= log.Newest().At+t.Gap {
			s.drift(to, t, &sum)
			break
		}
		a, b := log.at(max(min(i, log.count)-1, log.oldest())), log.at(min(i, log.count-1))
		end, spanS, k := min(to, b.At), timing.Seconds(b.At-a.At), 0.0
		if i >= log.count {
			end = min(to, b.At+t.Gap)
		}
		if end <= s.At {
			continue // two readings with one timestamp
		}
		if spanS > 0 {
			k = timing.Seconds(s.At-a.At+(end-s.At)/2) / spanS
		}
		dt := timing.Seconds(end - s.At)
		gyro, accel := a.GyroRadPerS.Lerp(b.GyroRadPerS, k), a.AccelMPerS2.Lerp(b.AccelMPerS2, k)
		turn, force := m.Rate(gyro).Scale(dt), m.Force(accel)
		force = s.MapFromIMU.Rotation.Rotate(force.Add(turn.Cross(force).Scale(0.5)))
		if a.NoAccel || b.NoAccel {
			s.step(end, turn, geom.Vec{})
		} else {
			s.step(end, turn, force.Add(gravity))
			sum.FeltS, sum.Accel, sum.Force = sum.FeltS+dt, sum.Accel.Add(accel.Scale(dt)), sum.Force.Add(force.Scale(dt))
		}
		s.RateRadPerS = m.Rate(a.GyroRadPerS.Lerp(b.GyroRadPerS, min(1, k+dt/2/max(spanS, dt))))

		sum.Gyro = sum.Gyro.Add(gyro.Scale(dt))
		t.addNoise(&sum, a, b, spanS, dt)
	}
	s.MapFromIMU.Rotation = s.MapFromIMU.Rotation.Renormalize()
	return sum
}

// drift goes on at constant velocity where there are no readings.
func (s *Strapdown) drift(to time.Duration, t *Tuning, sum *Integral) {
	dt := timing.Seconds(to - s.At)
	s.RateRadPerS = s.RateRadPerS.Scale(1 - timing.Gain(dt, t.BlindFadeS))
	s.step(to, s.RateRadPerS.Scale(dt), geom.Vec{})
	sum.Blind[0], sum.Blind[1] = sum.Blind[0]+t.BlindGyro2*dt, sum.Blind[1]+t.BlindAccel2*dt
}

func (s *Strapdown) step(to time.Duration, turn, accel geom.Vec) {
	dt := timing.Seconds(to - s.At)
	s.MapFromIMU.Position = s.MapFromIMU.Position.Add(s.VelocityMPerS.Add(accel.Scale(dt / 2)).Scale(dt))
	s.MapFromIMU.Rotation = s.MapFromIMU.Rotation.Mul(geom.Exp(turn))
	s.At, s.VelocityMPerS, s.AccelMPerS2 = to, s.VelocityMPerS.Add(accel.Scale(dt)), accel
}

// Motion returns the motion of the board that carries the IMU.
func (s *Strapdown) Motion(m *Model) nav.Motion {
	angular := s.MapFromIMU.Rotation.Rotate(s.RateRadPerS)
	pose := s.MapFromIMU.Mul(m.IMUFromBoard)
	return nav.Motion{
		At: s.At - timing.Duration(m.DelayS), Pose: pose, AngularRadPerS: angular, AccelMPerS2: s.AccelMPerS2,
		VelocityMPerS: s.VelocityMPerS.Add(angular.Cross(pose.Position.Sub(s.MapFromIMU.Position))),
	}
}
