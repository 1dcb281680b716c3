package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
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

func (f *inertial) likeliest() model                   { return f }
func (f *inertial) weigh(fits []kalman.Fit) kalman.Fit { return fits[0] }
func (f *inertial) time() time.Duration                { return f.now.At }
func (f *inertial) motion() nav.Motion                 { return f.now.Motion(&f.imu) }
func (f *inertial) level() *geom.Quat                  { return &f.imu.MapFromLevel }
func (f *inertial) tiltStates() [2]int                 { return [2]int{iTilt, iTilt + 1} }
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
	reading := *f.in.IMU.Newest()
	f.clear(inertialSize, true)
	f.inertialState = inertialState{
		now: imu.Strapdown{At: reading.At, MapFromIMU: geom.Pose{Rotation: f.in.Board.IMU.BoardFromIMU.Rotation}},
		imu: imu.Model{MapFromLevel: geom.Identity()},
	}
	describe(f, remembers)
	f.now.RateRadPerS = f.imu.Rate(reading.GyroRadPerS)
	if f.in.Rest.Steady() {
		reading.AccelMPerS2 = f.in.Rest.Accel.Long
	}
	f.standUp(&reading)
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
	rotation, mapFromLevel := f.now.MapFromIMU.Rotation, f.imu.MapFromLevel
	// The board is at p + R l. A correction of R changes how that depends on the lever l, just as a real turn
	// does, and would seem to reveal l. So p takes up the change: δp' = δp + (H_before - H_after) δ.
	carried := f.mem.rows[3:6]
	for k, axis := range geom.Axes {
		carried[k].Reset().Add(iMove+k, 1)
		f.poseRow(&carried[k], axis, geom.Vec{}, 0)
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
	for k, axis := range geom.Axes {
		f.poseRow(&carried[k], axis.Scale(-1), geom.Vec{}, 0)
	}
	if !f.lost {
		f.cov.Transform(iMove, carried, &f.mem.work)
	}
	f.carryBias(rotation, mapFromLevel, delta)
	f.head = f.now
}

// carryBias follows a correction, which has turned the IMU and the level frame from those rotations.
//
// Until the board turns, the accelerometer shows only its bias minus gravity in its own frame, b - Rᵀg.
// A correction changes how Rᵀg depends on the errors, just as a real turn does, and the filter would
// then believe that it can tell the two apart. So the bias takes up that change, and b - Rᵀg stays linear.
func (f *inertial) carryBias(rotation, mapFromLevel geom.Quat, delta []float64) {
	const negligibleRad2 = 1e-12
	turned := geom.VecOf(delta[iTurn:]).Norm() + math.Hypot(delta[iTilt], delta[iTilt+1])
	if square(turned)*(f.cov.Trace(iTurn, 3)+f.cov.Trace(iTilt, 2)) < negligibleRad2 {
		return
	}
	rows, now := f.mem.rows[:3], f.now.MapFromIMU.Rotation
	var beyond [3]float64 // the change of Rᵀg, beyond first order
	for i, axis := range geom.Axes {
		was := gravityRow(rows[i].Reset(), rotation.Rotate(axis), mapFromLevel, -1)
		beyond[i] = rows[i].Dot(delta) - was
		beyond[i] += gravityRow(&rows[i], now.Rotate(axis), f.imu.MapFromLevel, 1)
		rows[i].Add(iAccelBias+i, 1)
	}
	f.imu.AccelBias = f.imu.AccelBias.Add(geom.VecOf(beyond[:]))
	f.cov.Transform(iAccelBias, rows, &f.mem.work)
}

// gravityRow returns gravity's part along an axis that turns with the IMU, and adds its Jacobian to r with a sign.
func gravityRow(r *kalman.Row, axis geom.Vec, mapFromLevel geom.Quat, sign float64) float64 {
	gravity := mapFromLevel.Rotate(geom.Up).Scale(-board.GravityMPerS2)
	byTilt := gravity.Cross(axis).Scale(sign)
	inLevel := mapFromLevel.Inverse().Rotate(byTilt)
	r.AddVec(iTurn, byTilt.Scale(-1))
	r.Add(iTilt, inLevel.X)
	r.Add(iTilt+1, inLevel.Z)
	return gravity.Dot(axis)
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

// turnTo also unlearns the sensors' errors, if a rotation that was wrong has had light to learn them by.
func (f *inertial) turnTo(mapFromBoard geom.Quat) {
	if !f.lost {
		describe(f, true)
		f.cov.Forget(iTilt, 2, math.Hypot(math.Sqrt(f.cov.Trace(iTilt, 2)), prior.PlacedUpRad))
	}
	f.now.MapFromIMU.Rotation = mapFromBoard.Mul(f.imu.IMUFromBoard.Rotation.Inverse())
	f.now.AccelMPerS2 = geom.Vec{}
	f.cov.Forget(iTurn, 3, f.tune.SeedRad)
	f.head = f.now
}
