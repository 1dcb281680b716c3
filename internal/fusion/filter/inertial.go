package filter

import (
	"time"

	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
	"trackd/internal/nav"
	"trackd/internal/timing"
)

// The inertial error state, after the IMU's own move, turn and velocity.
const (
	iGyroBias    = 9
	iAccelBias   = 12
	iTilt        = 15 // two: a turn of the level frame about its x and z
	iDelay       = 17 // one
	iGyroScale   = 18
	iAccelScale  = 21
	iMountMove   = 24 // of the board, in the IMU's frame
	iMountTurn   = 27
	inertialSize = 30
)

// inertial is the error-state Kalman filter that the IMU drives.
type inertial struct {
	common
	now imu.Strapdown
	imu imu.Model
	// head is now carried on to the newest reading, without the covariance.
	head imu.Strapdown
}

func (f *inertial) likeliest() model                   { return f }
func (f *inertial) weigh(fits []kalman.Fit) kalman.Fit { return fits[0] }
func (f *inertial) time() time.Duration                { return f.now.At }

func (f *inertial) copyFrom(other *inertial) {
	f.common.copyFrom(&other.common)
	f.now, f.head, f.imu = other.now, other.head, other.imu
}

// begin starts from the newest reading alone, in a level map with an arbitrary heading.
func (f *inertial) begin(time.Duration) {
	reading := f.in.IMU.Newest()
	diodes := len(f.in.Board.DiodesM)
	if diodes > maxDiodeOffsets {
		diodes = 0
	}
	f.clear(inertialSize, diodes)
	f.imu = imu.Model{MapFromLevel: geom.Identity()}
	f.unlearn()
	f.cov.Forget(iGyroBias, 3, f.in.Board.Noise.GyroBiasRadPerS)
	// Until light checks it, the clock that stamps the samples may be wrong too,
	// as in a log whose rate was guessed. That scales all three gyros alike.
	const clockDoubt = 0.5
	alike := f.mem.rows[0].Reset()
	alike.AddVec(iGyroScale, geom.Vec{X: 1, Y: 1, Z: 1})
	f.cov.WidenAlong(alike, square(clockDoubt))
	f.now = imu.Strapdown{At: reading.At, MapFromIMU: geom.Pose{Rotation: f.in.Board.IMU.BoardFromIMU.Rotation}}
	f.standUp(reading.AccelMPerS2)
}

// unlearn takes the sensors back to the board's description, but for the gyro's bias.
func (f *inertial) unlearn() {
	told, noise, c := &f.in.Board.IMU, &f.in.Board.Noise, &f.cov
	f.imu = imu.Model{
		GyroBias: f.imu.GyroBias, MapFromLevel: f.imu.MapFromLevel,
		GyroScale: told.GyroScale, AccelScale: told.AccelScale, IMUFromBoard: told.BoardFromIMU.Inverse(),
	}
	f.diodeOffsets = [maxDiodeOffsets]geom.Vec{}
	if anchor := f.stations.Anchor(); anchor >= 0 {
		l := f.stations[anchor]
		l.gain, l.skew = [2]float64{}, [2]float64{}
		f.setStation(anchor, l, 0, 0)
	}
	c.Forget(iAccelBias, 3, noise.AccelBiasMPerS2)
	c.Forget(iDelay, 1, noise.DelayS)
	c.Forget(iGyroScale, 6, noise.Scale)
	c.Forget(iMountMove, 3, noise.IMUPositionM)
	c.Forget(iMountTurn, 3, noise.IMUAxesRad)
	c.Forget(inertialSize, 3*f.diodeCount, noise.DiodeM)
}

func (f *inertial) motion() nav.Motion { return f.now.Motion(&f.imu) }

func (f *inertial) latest() nav.Motion {
	f.head.Integrate(f.in.IMU.Newest().At, f.in.IMU, &f.imu)
	return f.head.Motion(&f.imu)
}

func (f *inertial) advance(to time.Duration) {
	if !f.in.Rest.Exhausted() {
		f.release()
	}
	for f.now.At < to {
		before := f.now
		sum := f.now.Integrate(min(to, f.now.At+f.tune.MaxStep), f.in.IMU, &f.imu)
		dt := timing.Seconds(f.now.At - before.At)
		if f.in.Rest.Resting() {
			// The readings' noise would pass for motion in Φ, and seem to tell scale from bias.
			sum.Gyro, sum.Accel, sum.Force = f.in.Rest.Long.GyroRadPerS.Scale(dt), f.in.Rest.Long.AccelMPerS2.Scale(dt), f.imu.Gravity().Scale(-dt)
		}
		f.cov.Transform(iMove, f.transition(&before, &sum), &f.mem.work)
		f.addNoise(dt, &sum)
	}
	f.head = f.now
}

// transition returns Φ's rows for the move, turn and velocity over the step
// from before to now. With R the rotation halfway, F = ∫ R f dt, and ω and a
// the readings:
//
//	Δθ = R (diag(∫ω) δs_g - dt δb_g)
//	Δv = (δθ + Δθ/2) × F + R (diag(∫a) δs_a - dt δb_a) + dt δg
//	Δp = dt (δv + Δv/2)
//
// Δθ/2 is kept for the gyro's bias alone, the only part of it that can be large.
func (f *inertial) transition(before *imu.Strapdown, sum *imu.Integral) []kalman.Row {
	dt := timing.Seconds(f.now.At - before.At)
	rotation := before.MapFromIMU.Rotation.Mul(geom.Exp(f.imu.Rate(sum.Gyro.Scale(1 / dt)).Scale(dt / 2))).Mat()
	gravity := f.imu.Gravity()
	var byTilt [2][3]float64
	for k, axis := range horizontal {
		byTilt[k] = f.imu.MapFromLevel.Rotate(axis).Cross(gravity).Scale(dt).Array()
	}
	rows := f.mem.rows[:iGyroBias]
	for i, r := range rotation.Rows() {
		move, turn, velocity := rows[iMove+i].Reset(), rows[iTurn+i].Reset(), rows[iVelocity+i].Reset()
		turn.Add(iTurn+i, 1)
		turn.AddVec(iGyroBias, r.Scale(-dt))
		turn.AddVec(iGyroScale, r.Times(sum.Gyro))

		byTurn := sum.Force.Cross(geom.Axes[i])
		addSpeedUp := func(row *kalman.Row, k float64) {
			row.AddVec(iTurn, byTurn.Scale(k))
			row.AddVec(iAccelBias, r.Scale(-k*dt))
			row.AddVec(iAccelScale, r.Times(sum.Accel).Scale(k))
			row.Add(iTilt, k*byTilt[0][i])
			row.Add(iTilt+1, k*byTilt[1][i])
		}
		velocity.Add(iVelocity+i, 1)
		velocity.AddVec(iGyroBias, rotation.ApplyT(byTurn).Scale(-dt/2))
		addSpeedUp(velocity, 1)
		move.Add(iMove+i, 1)
		move.Add(iVelocity+i, dt)
		addSpeedUp(move, dt/2)
	}
	return rows
}

func (f *inertial) addNoise(dt float64, sum *imu.Integral) {
	noise := &f.in.Board.Noise
	addDriven(&f.cov, iMove, iVelocity, square(noise.AccelDensity)*dt+sum.SpeedVar, dt)
	f.cov.Widen(iTurn, 3, square(noise.GyroDensity)*dt+sum.TurnVar)
	f.cov.Widen(iGyroBias, 3, square(noise.GyroBiasWalk)*dt)
	f.cov.Widen(iAccelBias, 3, square(noise.AccelBiasWalk)*dt)
	f.addStationNoise(dt)
}

// addDriven adds white noise that changes three rates by that variance in dt,
// and so also the three values that integrate them.
func addDriven(c *kalman.Covariance, values, rates int, variance, dt float64) {
	c.Widen(rates, 3, variance)
	c.Widen(values, 3, variance*dt*dt/3)
	for i := range 3 {
		c.Add(values+i, rates+i, variance*dt/2)
	}
}

// poseRow follows from mapFromBoard = mapFromIMU · imuFromBoard. With R the
// IMU's rotation and l the board's origin seen from the IMU, in the map frame:
//
//	move = δp + δθ × l + R δp_mount + v δτ + ahead δv
//	turn = δθ + R δθ_mount + ω δτ
func (f *inertial) poseRow(r *kalman.Row, byMove, byTurn geom.Vec, aheadS float64) {
	mapFromIMU := f.now.MapFromIMU.Rotation
	imuFromMap := mapFromIMU.Inverse()
	byIMUTurn := byTurn.Add(mapFromIMU.Rotate(f.imu.IMUFromBoard.Position).Cross(byMove))
	r.AddVec(iMove, byMove)
	r.AddVec(iTurn, byIMUTurn)
	r.AddVec(iVelocity, byMove.Scale(aheadS))
	r.AddVec(iMountMove, imuFromMap.Rotate(byMove))
	r.AddVec(iMountTurn, imuFromMap.Rotate(byTurn))
	r.Add(iDelay, byMove.Dot(f.now.VelocityMPerS)+byIMUTurn.Dot(mapFromIMU.Rotate(f.now.RateRadPerS)))
}

func (f *inertial) correct(delta []float64) {
	vec := func(i int) geom.Vec { return geom.VecOf(delta[i:]) }
	f.now.MapFromIMU = f.now.MapFromIMU.Nudge(vec(iMove), vec(iTurn))
	f.now.VelocityMPerS = f.now.VelocityMPerS.Add(vec(iVelocity))
	e := &f.imu
	e.GyroBias, e.AccelBias = e.GyroBias.Add(vec(iGyroBias)), e.AccelBias.Add(vec(iAccelBias))
	e.GyroScale, e.AccelScale = e.GyroScale.Add(vec(iGyroScale)), e.AccelScale.Add(vec(iAccelScale))
	e.MapFromLevel = e.MapFromLevel.Mul(geom.Exp(geom.Vec{X: delta[iTilt], Z: delta[iTilt+1]})).Unit()
	e.DelayS += delta[iDelay]
	e.IMUFromBoard = e.IMUFromBoard.Nudge(vec(iMountMove), vec(iMountTurn))
	f.common.correct(delta)
	f.head = f.now
}

func (f *inertial) level() (geom.Quat, bool) { return f.imu.MapFromLevel, true }

func (f *inertial) tiltRow(r *kalman.Row, byTurn geom.Vec) {
	inLevel := f.imu.MapFromLevel.Inverse().Rotate(byTurn)
	r.Add(iTilt, inLevel.X)
	r.Add(iTilt+1, inLevel.Z)
}

func (f *inertial) putAt(positionM, velocity geom.Vec) {
	f.now.MapFromIMU.Position = positionM.Sub(f.now.MapFromIMU.Rotation.Rotate(f.imu.IMUFromBoard.Position))
	f.now.VelocityMPerS = velocity
	f.head = f.now
}

func (f *inertial) turnTo(mapFromBoard geom.Quat, tiltRad float64) {
	// If the old rotation was wrong, so is what was learned under it.
	const gyroDoubtRadPerS = 0.3 * geom.Degree
	f.unlearn()
	f.cov.Widen(iGyroBias, 3, square(gyroDoubtRadPerS))

	turn := mapFromBoard.Mul(f.motion().Pose.Rotation.Inverse())
	f.now.MapFromIMU.Rotation = turn.Mul(f.now.MapFromIMU.Rotation).Unit()
	f.now.AccelMPerS2 = turn.Rotate(f.now.AccelMPerS2)
	f.imu.MapFromLevel = turn.Mul(f.imu.MapFromLevel).Unit()
	f.head = f.now

	f.cov.Forget(iTurn, 3, f.tune.SeedRad)
	f.cov.Forget(iTilt, 2, tiltRad)
	for k, axis := range horizontal {
		f.mem.rows[k].Reset().Add(iTilt+k, 1)
		f.mem.rows[k].AddVec(iTurn, f.imu.MapFromLevel.Rotate(axis))
	}
	f.cov.Transform(iTilt, f.mem.rows[:2], &f.mem.work)
}
