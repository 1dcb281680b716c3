package fusion

import (
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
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

// The covariance is carried in steps no longer than this, over which the
// rotation and the specific force count as constant.
const maxStep = 20 * time.Millisecond

// inertial is the error-state Kalman filter that the IMU drives.
type inertial struct {
	belief
	*rig
	nav    strapdown
	errors imuErrors
	// head is nav carried on to the newest reading, without the covariance.
	head strapdown
	self [1]model
}

func newInertial(r *rig) *inertial {
	f := &inertial{rig: r}
	f.self[0] = f
	return f
}

func (f *inertial) models() []model { return f.self[:] }

func (f *inertial) likeliest() model { return f }

func (f *inertial) weigh(fits []kalman.Fit) kalman.Fit { return fits[0] }

func (f *inertial) time() time.Duration { return f.nav.at }

func (f *inertial) copyFrom(from filter) {
	if other, ok := from.(*inertial); ok {
		f.belief.copyFrom(&other.belief)
		f.nav, f.head, f.errors = other.nav, other.head, other.errors
	}
}

// begin starts from the newest reading alone, in a level map with an arbitrary heading.
func (f *inertial) begin(time.Duration) {
	reading, imu := f.imu.newest(), &f.board.IMU
	diodes := len(f.board.DiodesM)
	if diodes > maxDiodeOffsets {
		diodes = 0
	}
	f.clear(inertialSize, diodes)
	f.errors = imuErrors{mapFromLevel: geom.Identity()}
	f.unlearn()
	f.cov.Forget(iGyroBias, 3, f.board.Noise.GyroBiasRadPerS)
	// Until light checks it, the clock that stamps the samples may be wrong too,
	// as in a log whose rate was guessed. That scales all three gyros alike.
	const clockDoubt = 0.5
	common := f.rows[0].Reset()
	common.AddVec(iGyroScale, geom.Vec{X: 1, Y: 1, Z: 1})
	f.cov.WidenAlong(common, square(clockDoubt))
	f.nav = strapdown{at: reading.at, mapFromIMU: geom.Pose{Rotation: imu.BoardFromIMU.Rotation}}
	f.standUp(reading.accel)
}

// unlearn takes the sensors back to the board's description, but for the gyro's bias.
func (f *inertial) unlearn() {
	imu, noise, c := &f.board.IMU, &f.board.Noise, &f.cov
	f.errors = imuErrors{
		gyroBias: f.errors.gyroBias, mapFromLevel: f.errors.mapFromLevel,
		gyroScale: imu.GyroScale, accelScale: imu.AccelScale, imuFromBoard: imu.BoardFromIMU.Inverse(),
	}
	f.diodeOffsets = [maxDiodeOffsets]geom.Vec{}
	if anchor := f.anchor(); anchor >= 0 {
		l := f.landmarks[anchor]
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

func (f *inertial) motion() motion { return f.nav.motion(&f.errors) }

func (f *inertial) latest() motion {
	f.head.integrate(f.imu.newest().at, &f.imu, &f.errors)
	return f.head.motion(&f.errors)
}

func (f *inertial) advance(to time.Duration) {
	if f.sameView() <= exhaustedTime {
		f.wake()
	}
	for f.nav.at < to {
		before := f.nav
		sum := f.nav.integrate(min(to, f.nav.at+maxStep), &f.imu, &f.errors)
		dt := seconds(f.nav.at - before.at)
		if f.rest.resting() {
			// The readings' noise would pass for motion in Φ, and seem to tell scale from bias.
			sum.gyro, sum.accel, sum.force = f.rest.longGyro.Scale(dt), f.rest.longAccel.Scale(dt), f.errors.gravity().Scale(-dt)
		}
		f.cov.Transform(iMove, f.transition(&before, &sum), &f.work)
		f.addNoise(dt, &sum)
	}
	f.head = f.nav
}

// transition returns Φ's rows for the move, turn and velocity over the step
// from before to nav. With R the rotation halfway, F = ∫ R f dt, and ω and a
// the readings:
//
//	Δθ = R (diag(∫ω) δs_g - dt δb_g)
//	Δv = (δθ + Δθ/2) × F + R (diag(∫a) δs_a - dt δb_a) + dt δg
//	Δp = dt (δv + Δv/2)
//
// Δθ/2 is kept for the gyro's bias alone, the only part of it that can be large.
func (f *inertial) transition(before *strapdown, sum *stretch) []kalman.Row {
	dt := seconds(f.nav.at - before.at)
	rotation := before.mapFromIMU.Rotation.Mul(geom.Exp(f.errors.rate(sum.gyro.Scale(1 / dt)).Scale(dt / 2))).Mat()
	gravity := f.errors.gravity()
	var byTilt [2][3]float64
	for k, axis := range horizontal {
		byTilt[k] = f.errors.mapFromLevel.Rotate(axis).Cross(gravity).Scale(dt).Array()
	}
	rows := f.rows[:iGyroBias]
	for i, r := range rotation.Rows() {
		move, turn, velocity := rows[iMove+i].Reset(), rows[iTurn+i].Reset(), rows[iVelocity+i].Reset()
		turn.Add(iTurn+i, 1)
		turn.AddVec(iGyroBias, r.Scale(-dt))
		turn.AddVec(iGyroScale, r.Times(sum.gyro))

		byTurn := sum.force.Cross(axes[i])
		addSpeedUp := func(row *kalman.Row, k float64) {
			row.AddVec(iTurn, byTurn.Scale(k))
			row.AddVec(iAccelBias, r.Scale(-k*dt))
			row.AddVec(iAccelScale, r.Times(sum.accel).Scale(k))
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

func (f *inertial) addNoise(dt float64, sum *stretch) {
	noise := &f.board.Noise
	addDriven(&f.cov, iMove, iVelocity, square(noise.AccelDensity)*dt+sum.speedVar, dt)
	f.cov.Widen(iTurn, 3, square(noise.GyroDensity)*dt+sum.turnVar)
	f.cov.Widen(iGyroBias, 3, square(noise.GyroBiasWalk)*dt)
	f.cov.Widen(iAccelBias, 3, square(noise.AccelBiasWalk)*dt)
	f.addCreep(dt)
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
	mapFromIMU := f.nav.mapFromIMU.Rotation
	imuFromMap := mapFromIMU.Inverse()
	byIMUTurn := byTurn.Add(mapFromIMU.Rotate(f.errors.imuFromBoard.Position).Cross(byMove))
	r.AddVec(iMove, byMove)
	r.AddVec(iTurn, byIMUTurn)
	r.AddVec(iVelocity, byMove.Scale(aheadS))
	r.AddVec(iMountMove, imuFromMap.Rotate(byMove))
	r.AddVec(iMountTurn, imuFromMap.Rotate(byTurn))
	r.Add(iDelay, byMove.Dot(f.nav.velocity)+byIMUTurn.Dot(mapFromIMU.Rotate(f.nav.rate)))
}

func (f *inertial) correct(delta []float64) {
	vec := func(i int) geom.Vec { return geom.VecOf(delta[i:]) }
	f.nav.mapFromIMU = f.nav.mapFromIMU.Nudge(vec(iMove), vec(iTurn))
	f.nav.velocity = f.nav.velocity.Add(vec(iVelocity))
	e := &f.errors
	e.gyroBias, e.accelBias = e.gyroBias.Add(vec(iGyroBias)), e.accelBias.Add(vec(iAccelBias))
	e.gyroScale, e.accelScale = e.gyroScale.Add(vec(iGyroScale)), e.accelScale.Add(vec(iAccelScale))
	e.mapFromLevel = e.mapFromLevel.Mul(geom.Exp(geom.Vec{X: delta[iTilt], Z: delta[iTilt+1]})).Unit()
	e.delayS += delta[iDelay]
	e.imuFromBoard = e.imuFromBoard.Nudge(vec(iMountMove), vec(iMountTurn))
	f.belief.correct(delta)
	f.head = f.nav
}

func (f *inertial) level() (geom.Quat, bool) { return f.errors.mapFromLevel, true }

func (f *inertial) tiltRow(r *kalman.Row, byTurn geom.Vec) {
	inLevel := f.errors.mapFromLevel.Inverse().Rotate(byTurn)
	r.Add(iTilt, inLevel.X)
	r.Add(iTilt+1, inLevel.Z)
}

func (f *inertial) putAt(positionM, velocity geom.Vec) {
	f.nav.mapFromIMU.Position = positionM.Sub(f.nav.mapFromIMU.Rotation.Rotate(f.errors.imuFromBoard.Position))
	f.nav.velocity = velocity
	f.head = f.nav
}

func (f *inertial) turnTo(mapFromBoard geom.Quat, tiltRad float64) {
	// If the old rotation was wrong, so is what was learned under it.
	const gyroDoubtRadPerS = 0.3 * geom.Degree
	f.unlearn()
	f.cov.Widen(iGyroBias, 3, square(gyroDoubtRadPerS))

	turn := mapFromBoard.Mul(f.motion().pose.Rotation.Inverse())
	f.nav.mapFromIMU.Rotation = turn.Mul(f.nav.mapFromIMU.Rotation).Unit()
	f.nav.acc = turn.Rotate(f.nav.acc)
	f.errors.mapFromLevel = turn.Mul(f.errors.mapFromLevel).Unit()
	f.head = f.nav

	f.cov.Forget(iTurn, 3, seedRad)
	f.cov.Forget(iTilt, 2, tiltRad)
	for k, axis := range horizontal {
		f.rows[k].Reset().Add(iTilt+k, 1)
		f.rows[k].AddVec(iTurn, f.errors.mapFromLevel.Rotate(axis))
	}
	f.cov.Transform(iTilt, f.rows[:2], &f.work)
}
