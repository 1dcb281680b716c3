package filter

import (
	"math"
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

	warming   [2]geom.Vec // of the gyro and the accelerometer
	driftS    float64     // the time since the biases last drifted
	noise     [2]excess   // of the gyro and the accelerometer
	drifts    [2]drift    // of the rotation and the velocity, which measure it
	turnNoise float64     // the variance that the last step added about each axis
	lostAtM   geom.Vec    // where the position was given up
	still     bool
	stoodAt   time.Duration // of the last update at rest
}

func (f *inertial) time() time.Duration { return f.now.At }
func (f *inertial) motion() nav.Motion  { return f.now.Motion(&f.imu) }
func (f *inertial) level() *geom.Quat   { return &f.imu.MapFromLevel }
func (f *inertial) tiltStates() [2]int  { return [2]int{iTilt, iTilt + 1} }
func (f *inertial) persistence() float64 {
	return max(1, min(f.cov.Trace(iTurn, 3)/(3*f.turnNoise), f.tune.Persistence))
}

func (f *inertial) standing() bool         { return f.still }
func (f *inertial) ownPositionM() geom.Vec { return f.now.MapFromIMU.Position }

func (f *inertial) assign(other model) {
	f.copyFrom(other.state())
	f.inertialState = other.(*inertial).inertialState
}

// begin starts from the newest reading alone, in a level map with an arbitrary heading.
func (f *inertial) begin(_ time.Duration, remembers bool) {
	reading := f.in.IMU.Newest()
	f.clear(inertialSize, true)
	f.inertialState = inertialState{
		now: imu.Strapdown{At: reading.At, MapFromIMU: geom.Pose{Rotation: f.in.Board.IMU.BoardFromIMU.Rotation}},
		imu: imu.Model{MapFromLevel: geom.Identity()},
	}
	f.describe(remembers)
	f.now.RateRadPerS = f.imu.Rate(reading.GyroRadPerS)
	force, sigmaRad := f.in.IMU.Up()
	if f.in.Rest.Steady() {
		force = f.in.Rest.Accel.Long
	}
	f.standUp(force, sigmaRad)
	if f.in.Rest.Resting() {
		f.stoodAt = timing.Never
		f.measureZeroRates(noGate)
	}
}

func (f *inertial) latest() nav.Motion {
	if to := f.in.IMU.Newest().At; !f.still || !f.in.Rest.Resting() {
		f.head.Integrate(to, f.in.IMU, &f.imu)
	}
	return f.head.Motion(&f.imu)
}

func (f *inertial) advance(to time.Duration) {
	f.settle()
	if f.still && f.now.At < to {
		f.stand(to)
	}
	for f.now.At < to {
		before := f.now
		sum := f.now.Integrate(min(to, f.now.At+f.tune.MaxStep), f.in.IMU, &f.imu)
		dt := timing.Seconds(f.now.At - before.At)
		f.discountNoise(&sum)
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
	// A correction that turns the board changes the Jacobians just as a real turn does, and would seem to reveal
	// what only that can. So the errors that are known in sum take the change up, and those sums stay linear.
	const negligibleRad2 = 1e-12
	turned := vec(iTurn).Norm() + math.Hypot(delta[iTilt], delta[iTilt+1])
	carries := square(turned)*(f.cov.Trace(iTurn, 3)+f.cov.Trace(iTilt, 2)) > negligibleRad2
	position, bias, beyond := f.mem.rows[:3], f.mem.rows[3:6], geom.Vec{}
	if carries {
		for k := range position {
			position[k].Reset().Add(iMove+k, 1)
			bias[k].Reset()
		}
		beyond = f.addKnownSums(position, bias, 1)
		beyond = beyond.Add(geom.Vec{X: bias[0].Dot(delta), Y: bias[1].Dot(delta), Z: bias[2].Dot(delta)})
	}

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

	if carries {
		e.AccelBias = e.AccelBias.Add(beyond).Add(f.addKnownSums(position, bias, -1))
		for k := range bias {
			bias[k].Add(iAccelBias+k, 1)
		}
		if !f.lost {
			f.cov.Transform(iMove, position, &f.mem.work)
		}
		f.cov.Transform(iAccelBias, bias, &f.mem.work)
	}
}

// addKnownSums adds to some rows, with a sign, the Jacobians of the two sums that a board shows until it turns. The
// light shows p + R l, with the IMU's lever l. The accelerometer shows b - Rᵀg, whose second term is returned.
func (f *inertial) addKnownSums(position, bias []kalman.Row, sign float64) (force geom.Vec) {
	weight := f.imu.Gravity().Scale(-sign)
	for k, axis := range geom.Axes {
		f.poseRow(&position[k], axis.Scale(sign), geom.Vec{}, 0)
		byTilt := weight.Cross(f.now.MapFromIMU.Rotation.Rotate(axis))
		bias[k].AddVec(iTurn, byTilt.Scale(-1))
		f.levelRow(&bias[k], byTilt)
	}
	return f.now.MapFromIMU.Rotation.Inverse().Rotate(weight)
}

func (f *inertial) levelRow(r *kalman.Row, byTurn geom.Vec) {
	inLevel := f.imu.MapFromLevel.Inverse().Rotate(byTurn)
	r.Add(iTilt, inLevel.X)
	r.Add(iTilt+1, inLevel.Z)
}

func (f *inertial) lose() { f.lost, f.lostAtM = true, f.now.MapFromIMU.Position }

func (f *inertial) putAt(positionM geom.Vec, sigmaM float64) {
	f.now.MapFromIMU.Position = positionM.Sub(f.now.MapFromIMU.Rotation.Rotate(f.imu.IMUFromBoard.Position))
	f.now.VelocityMPerS, f.still = geom.Vec{}, false
	f.setDown(sigmaM)
	f.head = f.now
}

func (f *inertial) turnTo(mapFromBoard geom.Quat) {
	f.now.MapFromIMU.Rotation = mapFromBoard.Mul(f.imu.IMUFromBoard.Rotation.Inverse())
	f.now.AccelMPerS2 = geom.Vec{}
	f.cov.Forget(iTurn, 3, f.tune.SeedRad)
	f.head = f.now
}
