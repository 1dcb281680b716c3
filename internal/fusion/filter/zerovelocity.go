package filter

import (
	"time"

	"trackd/internal/fusion/imu"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// settle decides whether the board stands still. The rest detector must say so, and
// the filter's own speed and turn rate must be zero within their errors, which on
// a slider or a turntable they are not.
func (f *inertial) settle() {
	const deviations = 3
	rest, was := f.in.Rest, f.still
	f.still = rest.Resting()
	if f.still && !was {
		v, rate := f.now.VelocityMPerS, f.imu.Rate(rest.Gyro.Short)
		rateVar := f.cov.Trace(iGyroBias, 3) + 3*rest.Gyro.Variance + square(f.tune.StillRadPerS)
		slow := v.Dot(v) < square(deviations)*f.cov.Trace(iVelocity, 3)+square(f.tune.StillMPerS)
		f.still = slow && rate.Dot(rate) < square(deviations)*rateVar
	}
	switch {
	case f.still && !was:
		f.measureZeroVelocity(square(f.tune.StillMPerS / 10))
		f.stop()
	case was && !f.still: // the motion began before it could be told from noise
		f.cov.Widen(iVelocity, 3, square(f.tune.StillMPerS))
		f.cov.Widen(iGyroBias, 3, square(f.tune.StillRadPerS))
	}
}

// stop sets the motion to exactly zero.
func (f *inertial) stop() {
	f.now.VelocityMPerS, f.now.AccelMPerS2, f.now.RateRadPerS = geom.Vec{}, geom.Vec{}, geom.Vec{}
	f.cov.Forget(iVelocity, 3, 0)
}

// stand is the time update at rest. Integrating the readings would only add their
// noise to the pose, so the pose stays, and they measure the biases instead.
func (f *inertial) stand(to time.Duration) {
	dt := timing.Seconds(to - f.now.At)
	f.now.At = to
	if f.cov.Trace(iVelocity, 3) > 0 { // new optics have widened it, and light would now correct it
		f.stop()
	}
	f.cov.Widen(iMove, poseSize, square(f.tune.StationWalk)*dt)
	f.addDrift(dt)
	f.measureZeroRates(noGate)
}

// measureZeroRates says that the board neither turns nor accelerates:
//
//	(1 + G) ω̃ - b_g = 0        R ((1 + A) ã - b_a) + g = 0
func (f *inertial) measureZeroRates(missCost float64) {
	rest := f.in.Rest
	if timing.Seconds(f.now.At-f.stoodAt) < 2*rest.Tuning.ShortS { // the averages would be the same ones
		return
	}
	f.stoodAt = f.now.At
	u, rotation, gravity := &f.mem.update, f.now.MapFromIMU.Rotation.Mat(), f.imu.Gravity()
	rate, accel := f.imu.Rate(rest.Gyro.Short).Array(), rotation.Apply(f.imu.Force(rest.Accel.Short)).Add(gravity).Array()
	u.Begin()
	for i, r := range rotation.Rows() {
		row := u.Measure(rest.Gyro.Variance)
		row.Add(iGyroBias+i, -1)
		row.AddVec(iGyroGain+3*i, rest.Gyro.Long)
		u.Offer(-rate[i])
		if !f.in.IMU.Newest().NoAccel {
			felt := imu.Integral{Accel: rest.Accel.Long, Force: gravity.Scale(-1), FeltS: 1}
			f.accelRow(u.Measure(rest.Accel.Variance), i, r, &felt)
			u.Offer(-accel[i])
		}
	}
	update(f, missCost)
}

// coast stands in for light. A board that feels no change keeps its speed. One whose
// position is lost stays in its room, so its velocity is near zero on average, whereas
// a wrong tilt would make it grow without end. That lets gravity hold the tilt.
func (f *inertial) coast(sinceS float64) {
	// A hand keeps one velocity for about this long, so that much is one measurement.
	const keptS = 0.3
	if !f.lost {
		if f.in.Rest.Steady() {
			f.measureZeroRates(f.tune.MissCost)
		}
		return
	}
	if !(Posterior{f}).KnowsTilt() {
		f.regainTilt()
	}
	f.cov.Forget(iMove, 3, 0) // unknown either way, and this keeps it finite
	f.now.MapFromIMU.Position = f.lostAtM
	f.measureZeroVelocity(square(f.tune.WanderMPerS) * keptS / sinceS)
}

func (f *inertial) measureZeroVelocity(variance float64) {
	u := &f.mem.update
	u.Begin()
	for i, v := range f.now.VelocityMPerS.Array() {
		u.Measure(variance).Add(iVelocity+i, 1)
		u.Offer(-v)
	}
	update(f, noGate)
}

// regainTilt starts again from the accelerometer, with any heading, if its reading is the better guess.
func (f *inertial) regainTilt() {
	force, sigmaRad := f.in.IMU.Up()
	if f.in.IMU.Newest().At >= f.now.At && square(sigmaRad) < (Posterior{f}).TiltVariance() {
		f.standUp(force, sigmaRad)
		heading := f.mem.rows[0].Reset()
		heading.AddVec(iTurn, f.imu.MapFromLevel.Rotate(geom.Up))
		f.cov.WidenAlong(heading, square(nav.UnknownSigmaRad/2))
	}
}

// standUp tilts the board so that an accelerometer reading points up.
func (f *inertial) standUp(accelMPerS2 geom.Vec, sigmaRad float64) {
	rotation := &f.now.MapFromIMU.Rotation
	force := rotation.Rotate(f.imu.Force(accelMPerS2))
	*rotation = geom.Between(force, f.imu.MapFromLevel.Rotate(geom.Up)).Mul(*rotation).Unit()
	f.now.VelocityMPerS = geom.Vec{}
	f.head = f.now
	f.cov.Forget(iTurn, 3, sigmaRad)
	f.cov.Forget(iVelocity, 3, f.tune.HandMPerS)
}
