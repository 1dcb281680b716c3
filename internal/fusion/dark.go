package fusion

import (
	"trackd/internal/geom"
	"trackd/internal/nav"
)

// inTheDark stands in for light while there is too little. A board at rest shows
// its gyro's bias and does not drift, and gravity holds the tilt of one whose position is lost.
func (f *inertial) inTheDark(lost bool, sinceS float64) {
	if lost {
		f.wake()
		if tiltVariance(f) > square(maxSpinRad/2) { // beyond a linear correction
			f.regainTilt()
			return
		}
	}
	f.update.Begin()
	if f.rest.resting() {
		f.measureNoTurn()
		if !lost {
			f.measureNoSpeed()
		}
	}
	if lost {
		f.measureNoTravel(sinceS)
		f.cov.Forget(iMove, 3, 0) // unknown either way, and this keeps it finite
		f.nav.mapFromIMU.Position = geom.Vec{}
	}
	f.applyAll(f)
}

// measureNoTurn takes a steady reading for the gyro's bias, unless it is too
// large for one, as on a turntable.
func (f *inertial) measureNoTurn() {
	rate := f.errors.rate(f.rest.shortGyro)
	if rate.Dot(rate) > 9*(f.cov.Trace(iGyroBias, 3)+square(restGyroRadPerS)) {
		return
	}
	for i, v := range rate.Array() {
		f.update.Measure(square(restGyroRadPerS)).Add(iGyroBias+i, 1)
		f.update.Offer(v)
	}
}

// measureNoTravel says that the board stays in its room, so that its velocity
// is near zero on average. A wrong tilt would make it grow without end.
func (f *inertial) measureNoTravel(sinceS float64) {
	// A hand keeps one velocity for about this long, so that much is one measurement.
	const usualMPerS, keptS = 0.35, 0.3
	variance := square(usualMPerS) * keptS / sinceS
	if f.rest.resting() {
		variance /= 100
	}
	f.measureZeroVelocity(variance)
}

// measureNoSpeed takes a board that feels no change to be still, unless it is known not to be.
func (f *inertial) measureNoSpeed() {
	const stillMPerS = 0.01
	if v := f.nav.velocity; v.Dot(v) < 9*(f.cov.Trace(iVelocity, 3)+square(stillMPerS)) {
		f.measureZeroVelocity(square(stillMPerS))
	}
}

func (f *inertial) measureZeroVelocity(variance float64) {
	for i, v := range f.nav.velocity.Array() {
		f.update.Measure(variance).Add(iVelocity+i, 1)
		f.update.Offer(-v)
	}
}

// regainTilt starts again from the accelerometer, with any heading.
func (f *inertial) regainTilt() {
	if reading := f.imu.newest(); !reading.clipped && reading.at >= f.nav.at {
		f.standUp(reading.accel)
		heading := f.rows[0].Reset()
		heading.AddVec(iTurn, f.errors.mapFromLevel.Rotate(up))
		f.cov.WidenAlong(heading, square(nav.UnknownSigmaRad/2))
	}
}

// standUp tilts the board so that an accelerometer reading points up.
func (f *inertial) standUp(accel geom.Vec) {
	const firstTiltRad = 0.15 // the reading may include 1.5 m/s² of motion
	rotation := &f.nav.mapFromIMU.Rotation
	*rotation = geom.Between(rotation.Rotate(accel), f.errors.mapFromLevel.Rotate(up)).Mul(*rotation).Unit()
	f.nav.velocity = geom.Vec{}
	f.head = f.nav
	f.cov.Forget(iTurn, 3, firstTiltRad)
	f.cov.Forget(iVelocity, 3, handSpeedMPerS)
}
