package filter

import (
	"time"

	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// The inertial error state, after the IMU's own move, turn and velocity.
const (
	iGyroBias    = 9
	iAccelBias   = 12
	iWarming     = 15 // six: the rates at which the two biases change as the chip warms up
	iTilt        = 21 // two: a turn of the level frame about its x and z
	iDelay       = 23 // one
	iGyroGain    = 24 // nine, row by row
	iAccelScale  = 33 // the diagonal of the accelerometer's gain
	iAccelCross  = 36 // its yz, zx and xy. It is symmetric, since its axes define the IMU's frame.
	iMountMove   = 39 // of the board, in the IMU's frame
	iMountTurn   = 42
	inertialSize = 45
)

// inertial is the error-state Kalman filter that the IMU drives.
type inertial struct {
	common
	inertialState
}

type inertialState struct {
	now imu.Strapdown
	imu imu.Model
	// head is now carried on to the newest reading, without the covariance.
	head imu.Strapdown

	warming      [2]geom.Vec // of the gyro and the accelerometer
	driftS       float64     // the time since the biases last drifted
	restlessness float64     // the process noise over the description's; see Filter.AdaptProcessNoise
	still        bool
	stoodAt      time.Duration // of the last update at rest
}

func (f *inertial) likeliest() model                   { return f }
func (f *inertial) weigh(fits []kalman.Fit) kalman.Fit { return fits[0] }
func (f *inertial) time() time.Duration                { return f.now.At }
func (f *inertial) motion() nav.Motion                 { return f.now.Motion(&f.imu) }
func (f *inertial) level() (geom.Quat, bool)           { return f.imu.MapFromLevel, true }

// begin starts from the newest reading alone, in a level map with an arbitrary heading.
func (f *inertial) begin(time.Duration) {
	reading := f.in.IMU.Newest()
	f.clear(inertialSize, true)
	f.inertialState = inertialState{
		now: imu.Strapdown{At: reading.At, MapFromIMU: geom.Pose{Rotation: f.in.Board.IMU.BoardFromIMU.Rotation}},
		imu: imu.Model{MapFromLevel: geom.Identity()},
	}
	describe(f)
	if !recall(f) {
		f.cov.Forget(iGyroBias, 3, f.in.Board.Noise.GyroBiasRadPerS)
		// Until light checks it, the clock that stamps the samples may be wrong too,
		// as in a log whose rate was guessed. That scales all three gyros alike.
		const clockDoubt = 0.5
		alike := f.mem.rows[0].Reset()
		for i := range 3 {
			alike.Add(iGyroGain+4*i, 1)
		}
		f.cov.WidenAlong(alike, square(clockDoubt))
	}
	f.standUp(reading)
}

func (f *inertial) latest() nav.Motion {
	if to := f.in.IMU.Newest().At; !f.still || !f.in.Rest.Resting() {
		f.head.Integrate(to, f.in.IMU, &f.imu)
	}
	return f.head.Motion(&f.imu)
}

func (f *inertial) advance(to time.Duration) {
	if !f.in.Rest.Exhausted() {
		f.release()
	}
	f.settle()
	if f.still && f.now.At < to {
		f.stand(to)
	}
	for f.now.At < to {
		before := f.now
		sum := f.now.Integrate(min(to, f.now.At+f.tune.MaxStep), f.in.IMU, &f.imu)
		dt := timing.Seconds(f.now.At - before.At)
		if rest := f.in.Rest; rest.Steady() {
			// The readings' noise would pass for motion in Φ, and seem to tell gain from bias.
			sum.Gyro, sum.Accel, sum.Force = rest.Gyro.Long.Scale(dt), rest.Accel.Long.Scale(sum.FeltS), f.imu.Gravity().Scale(-sum.FeltS)
		}
		f.cov.Transform(iMove, f.transition(&before, &sum), &f.mem.work)
		f.addNoise(dt, &sum)
	}
	f.head = f.now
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
	f.warming = [2]geom.Vec{f.warming[0].Add(vec(iWarming)), f.warming[1].Add(vec(iWarming + 3))}
	e.GyroGain = e.GyroGain.Add(geom.Mat{X: vec(iGyroGain), Y: vec(iGyroGain + 3), Z: vec(iGyroGain + 6)})
	e.AccelGain = e.AccelGain.Add(geom.Diag(vec(iAccelScale))).Add(offDiagonal(vec(iAccelCross)))
	e.MapFromLevel = e.MapFromLevel.Mul(geom.Exp(geom.Vec{X: delta[iTilt], Z: delta[iTilt+1]})).Unit()
	e.DelayS += delta[iDelay]
	e.IMUFromBoard = e.IMUFromBoard.Nudge(vec(iMountMove), vec(iMountTurn))
	f.common.correct(delta)
	f.head = f.now
}

func (f *inertial) tiltRow(r *kalman.Row, byTurn geom.Vec) {
	inLevel := f.imu.MapFromLevel.Inverse().Rotate(byTurn)
	r.Add(iTilt, inLevel.X)
	r.Add(iTilt+1, inLevel.Z)
}

func (f *inertial) putAt(positionM, velocity geom.Vec) {
	f.now.MapFromIMU.Position = positionM.Sub(f.now.MapFromIMU.Rotation.Rotate(f.imu.IMUFromBoard.Position))
	f.now.VelocityMPerS, f.still = velocity, false
	f.head = f.now
}

func (f *inertial) unlearn(afresh bool) {
	bias := f.imu.AccelBias
	describe(f)
	if afresh || !recall(f) {
		// On the mirror image, a filter takes twice the turn rate for a bias.
		sigma := f.in.Board.Noise.GyroBiasRadPerS
		f.cov.Forget(iGyroBias, 3, sigma)
		if f.imu.GyroBias.Exceeds(3 * sigma) {
			f.imu.GyroBias = geom.Vec{}
		}
	}
	// Gravity takes up what the accelerometer's bias no longer explains.
	gravity := f.imu.Gravity()
	felt := gravity.Sub(f.now.MapFromIMU.Rotation.Rotate(bias.Sub(f.imu.AccelBias)))
	f.imu.MapFromLevel = geom.Between(gravity, felt).Mul(f.imu.MapFromLevel).Unit()
}

func (f *inertial) turnTo(mapFromBoard, levelTurn geom.Quat, tiltRad float64) {
	turn := mapFromBoard.Mul(f.motion().Pose.Rotation.Inverse())
	f.now.MapFromIMU.Rotation = turn.Mul(f.now.MapFromIMU.Rotation).Unit()
	f.now.AccelMPerS2 = turn.Rotate(f.now.AccelMPerS2)
	f.imu.MapFromLevel = levelTurn.Mul(f.imu.MapFromLevel).Unit()
	f.head = f.now

	f.cov.Forget(iTurn, 3, f.tune.SeedRad)
	f.cov.Forget(iTilt, 2, tiltRad)
	for k, axis := range horizontal {
		f.mem.rows[k].Reset().Add(iTilt+k, 1)
		f.mem.rows[k].AddVec(iTurn, f.imu.MapFromLevel.Rotate(axis))
	}
	f.cov.Transform(iTilt, f.mem.rows[:2], &f.mem.work)
}
