package filter

import (
	"trackd/internal/geom"
	"trackd/internal/nav"
)

// coast applies zero-velocity updates while there is too little light. A board at rest shows
// its gyro's bias and does not drift, and gravity holds the tilt of one whose position is lost.
func (f *inertial) coast(lost bool, sinceS float64) {
	if lost {
		f.release()
		if !(Posterior{f}).KnowsTilt() {
			f.regainTilt()
			return
		}
	}
	f.mem.update.Begin()
	if f.in.Rest.Resting() {
		f.measureZeroRate()
		if !lost {
			f.measureStillness()
		}
	}
	if lost {
		f.measureZeroMeanVelocity(sinceS)
		f.cov.Forget(iMove, 3, 0) // unknown either way, and this keeps it finite
		f.now.MapFromIMU.Position = geom.Vec{}
	}
	update(f, noGate)
}

// measureZeroRate takes a steady reading for the gyro's bias, unless it is too
// large for one, as on a turntable.
func (f *inertial) measureZeroRate() {
	rate := f.imu.Rate(f.in.Rest.Short.GyroRadPerS)
	if rate.Dot(rate) > 9*(f.cov.Trace(iGyroBias, 3)+square(f.tune.StillRadPerS)) {
		return
	}
	for i, v := range rate.Array() {
		f.mem.update.Measure(square(f.tune.StillRadPerS)).Add(iGyroBias+i, 1)
		f.mem.update.Offer(v)
	}
}

// measureZeroMeanVelocity says that the board stays in its room, so that its velocity
// is near zero on average. A wrong tilt would make it grow without end.
func (f *inertial) measureZeroMeanVelocity(sinceS float64) {
	// A hand keeps one velocity for about this long, so that much is one measurement.
	const keptS = 0.3
	variance := square(f.tune.WanderMPerS) * keptS / sinceS
	if f.in.Rest.Resting() {
		variance /= 100
	}
	f.measureZeroVelocity(variance)
}

// measureStillness takes a board that feels no change to be still, unless it is known not to be.
func (f *inertial) measureStillness() {
	if v := f.now.VelocityMPerS; v.Dot(v) < 9*(f.cov.Trace(iVelocity, 3)+square(f.tune.StillMPerS)) {
		f.measureZeroVelocity(square(f.tune.StillMPerS))
	}
}

func (f *inertial) measureZeroVelocity(variance float64) {
	for i, v := range f.now.VelocityMPerS.Array() {
		f.mem.update.Measure(variance).Add(iVelocity+i, 1)
		f.mem.update.Offer(-v)
	}
}

func (f *inertial) moving() bool {
	rest := f.in.Rest
	return f.imu.Rate(rest.Short.GyroRadPerS).Norm() > rest.Tuning.SteadyRadPerS || f.now.VelocityMPerS.Norm() > rest.Tuning.SteadyMPerS
}

// regainTilt starts again from the accelerometer, with any heading.
func (f *inertial) regainTilt() {
	if reading := f.in.IMU.Newest(); !reading.Clipped && reading.At >= f.now.At {
		f.standUp(reading.AccelMPerS2)
		heading := f.mem.rows[0].Reset()
		heading.AddVec(iTurn, f.imu.MapFromLevel.Rotate(geom.Up))
		f.cov.WidenAlong(heading, square(nav.UnknownSigmaRad/2))
	}
}

// standUp tilts the board so that an accelerometer reading points up.
func (f *inertial) standUp(accel geom.Vec) {
	const firstTiltRad = 0.15 // the reading may include 1.5 m/s² of motion
	rotation := &f.now.MapFromIMU.Rotation
	*rotation = geom.Between(rotation.Rotate(accel), f.imu.MapFromLevel.Rotate(geom.Up)).Mul(*rotation).Unit()
	f.now.VelocityMPerS = geom.Vec{}
	f.head = f.now
	f.cov.Forget(iTurn, 3, firstTiltRad)
	f.cov.Forget(iVelocity, 3, f.tune.HandMPerS)
}
