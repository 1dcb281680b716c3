package fusion

import (
	"time"

	"trackd/internal/board"
	"trackd/internal/geom"
)

// What the IMU cannot vouch for, as noise densities squared.
const (
	// The motion between two readings is unknown in proportion to how much they
	// differ. This covers vibration, knocks and slow sample rates with no tuning.
	roughness = 0.1
	// In a gap, or while a sensor clips, the board may do anything that a hand can.
	blindGyro2  = 0.05 // (rad/s)² s
	blindAccel2 = 2.0  // (m/s²)² s
	clippedGain = 100
	// With no readings the turn rate is taken to fade over this time.
	blindFadeS = 0.1
)

// imuErrors is what is believed about the IMU, beyond the board's description.
type imuErrors struct {
	gyroBias, accelBias   geom.Vec
	gyroScale, accelScale geom.Vec
	delayS                float64
	imuFromBoard          geom.Pose
	mapFromLevel          geom.Quat // gravity points along the level frame's -y
}

func (e *imuErrors) gravity() geom.Vec {
	return e.mapFromLevel.Rotate(geom.Vec{Y: -board.GravityMPerS2})
}

func (e *imuErrors) rate(gyro geom.Vec) geom.Vec {
	return gyro.Add(gyro.Times(e.gyroScale)).Sub(e.gyroBias)
}

func (e *imuErrors) force(accel geom.Vec) geom.Vec {
	return accel.Add(accel.Times(e.accelScale)).Sub(e.accelBias)
}

// strapdown is the IMU's dead-reckoned motion.
type strapdown struct {
	at         time.Duration
	mapFromIMU geom.Pose
	velocity   geom.Vec // map frame, as is acc
	acc        geom.Vec
	rate       geom.Vec // IMU frame
}

// stretch sums what the covariance needs to know of the readings integrated.
type stretch struct {
	gyro, accel       geom.Vec // ∫ reading dt
	force             geom.Vec // ∫ specific force dt, in the map frame
	turnVar, speedVar float64  // noise beyond the sensors' own
}

// integrate carries the motion forward to a time, by the midpoint rule on
// readings interpolated linearly.
func (s *strapdown) integrate(to time.Duration, log *imuLog, e *imuErrors) (sum stretch) {
	gravity := e.gravity()
	for i := log.after(s.at); s.at < to; i++ {
		if i >= log.count && (s.at >= log.newest().at+imuGap || log.newest().clipped) {
			s.drift(to, gravity, &sum)
			break
		}
		a, b := log.at(max(min(i, log.count)-1, log.oldest())), log.at(min(i, log.count-1))
		end, spanS, k := min(to, b.at), seconds(b.at-a.at), 0.0
		if i >= log.count {
			end = min(to, b.at+imuGap)
		}
		if end <= s.at {
			continue // two readings with one timestamp
		}
		if spanS > 0 {
			k = seconds(s.at-a.at+(end-s.at)/2) / spanS
		}
		dt := seconds(end - s.at)
		gyro, accel := a.gyro.Lerp(b.gyro, k), a.accel.Lerp(b.accel, k)
		turn := e.rate(gyro).Scale(dt)
		force := e.force(accel)
		force = s.mapFromIMU.Rotation.Rotate(force.Add(turn.Cross(force).Scale(0.5)))
		s.step(end, turn, force.Add(gravity))
		s.rate = e.rate(a.gyro.Lerp(b.gyro, min(1, k+dt/2/max(spanS, dt))))

		sum.gyro, sum.accel = sum.gyro.Add(gyro.Scale(dt)), sum.accel.Add(accel.Scale(dt))
		sum.force = sum.force.Add(force.Scale(dt))
		gyro2, accel2 := doubt(a, b, spanS)
		sum.turnVar, sum.speedVar = sum.turnVar+gyro2*dt, sum.speedVar+accel2*dt
	}
	s.mapFromIMU.Rotation = s.mapFromIMU.Rotation.Unit()
	return sum
}

// doubt returns the squared noise densities to add between two readings.
func doubt(a, b *imuReading, spanS float64) (gyro2, accel2 float64) {
	if a.clipped || b.clipped {
		return clippedGain * blindGyro2, clippedGain * blindAccel2
	}
	dGyro, dAccel := b.gyro.Sub(a.gyro), b.accel.Sub(a.accel)
	gyro2, accel2 = roughness*spanS*dGyro.Dot(dGyro)/3, roughness*spanS*dAccel.Dot(dAccel)/3
	if spanS > seconds(imuGap) {
		blind := min(1, square(spanS/0.3))
		gyro2, accel2 = gyro2+blind*blindGyro2, accel2+blind*blindAccel2
	}
	return gyro2, accel2
}

// drift goes on at constant velocity where there are no readings.
func (s *strapdown) drift(to time.Duration, gravity geom.Vec, sum *stretch) {
	dt := seconds(to - s.at)
	s.rate = s.rate.Scale(1 - gain(dt, blindFadeS))
	s.step(to, s.rate.Scale(dt), geom.Vec{})
	sum.force = sum.force.Sub(gravity.Scale(dt))
	sum.turnVar, sum.speedVar = sum.turnVar+blindGyro2*dt, sum.speedVar+blindAccel2*dt
}

func (s *strapdown) step(to time.Duration, turn, acc geom.Vec) {
	dt := seconds(to - s.at)
	s.mapFromIMU.Position = s.mapFromIMU.Position.Add(s.velocity.Add(acc.Scale(dt / 2)).Scale(dt))
	s.mapFromIMU.Rotation = s.mapFromIMU.Rotation.Mul(geom.Exp(turn))
	s.at, s.velocity, s.acc = to, s.velocity.Add(acc.Scale(dt)), acc
}

// motion returns the motion of the board that carries the IMU.
func (s *strapdown) motion(e *imuErrors) motion {
	angular := s.mapFromIMU.Rotation.Rotate(s.rate)
	pose := s.mapFromIMU.Mul(e.imuFromBoard)
	return motion{
		at: s.at - duration(e.delayS), pose: pose, angular: angular, acc: s.acc,
		velocity: s.velocity.Add(angular.Cross(pose.Position.Sub(s.mapFromIMU.Position))),
	}
}
