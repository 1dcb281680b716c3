package filter

import (
	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// transition returns Φ's rows for the move, turn and velocity over the step
// from before to now. With R the rotation halfway, F = ∫ R f dt, and ω̃ and ã
// the readings:
//
//	Δθ = R (δG ∫ω̃ - dt δb_g)
//	Δv = (δθ + Δθ/2) × F + R (δA ∫ã - dt δb_a) + dt δg
//	Δp = dt (δv + Δv/2)
//
// Δθ/2 is kept for the gyro's bias alone, the only part of it that can be large.
func (f *inertial) transition(before *imu.Strapdown, sum *imu.Integral) []kalman.Row {
	dt := timing.Seconds(f.now.At - before.At)
	rotation := before.MapFromIMU.Rotation.Slerp(f.now.MapFromIMU.Rotation, 0.5).Mat()
	rows := f.mem.rows[:iGyroBias]
	for i, r := range rotation.Rows() {
		move, turn, velocity := rows[iMove+i].Reset(), rows[iTurn+i].Reset(), rows[iVelocity+i].Reset()
		turn.Add(iTurn+i, 1)
		turn.AddVec(iGyroBias, r.Scale(-dt))
		for j, k := range r.Array() {
			turn.AddVec(iGyroGain+3*j, sum.Gyro.Scale(k))
		}
		f.accelRow(velocity, i, r, sum)
		move.AddRow(velocity, dt/2)
		move.Add(iMove+i, 1)
		move.Add(iVelocity+i, dt)
		velocity.Add(iVelocity+i, 1)
		velocity.AddVec(iGyroBias, rotation.ApplyT(sum.Force.Cross(geom.Axes[i])).Scale(-dt/2))
	}
	return rows
}

// discountNoise shrinks the readings that Φ is taken at towards those of rest, as far as they are noise.
// Noise would pass for motion that the light does not show, and so seem to measure the gains and the level.
func (f *inertial) discountNoise(sum *imu.Integral) {
	var share [2]float64
	if !f.in.Rest.Steady() {
		share = [2]float64{1 / f.noise[0].ratio(), 1 / f.noise[1].ratio()}
	}
	weight := f.imu.Gravity().Scale(-sum.FeltS)
	sum.Gyro, sum.Force = sum.Gyro.Scale(share[0]), weight.Lerp(sum.Force, share[1])
	sum.Accel = f.now.MapFromIMU.Rotation.Inverse().Rotate(weight).Lerp(sum.Accel, share[1])
}

// accelRow adds Δv along one axis of the map, but for Δθ. That axis is r in the IMU's frame.
func (f *inertial) accelRow(row *kalman.Row, axis int, r geom.Vec, sum *imu.Integral) {
	row.AddVec(iTurn, sum.Force.Cross(geom.Axes[axis]))
	row.AddVec(iAccelBias, r.Scale(-sum.FeltS))
	row.AddVec(iAccelScale, r.Times(sum.Accel))
	row.AddVec(iAccelCross, offDiagonal(sum.Accel).Apply(r))
	f.levelRow(row, f.imu.Gravity().Cross(geom.Axes[axis]).Scale(sum.FeltS))
}

// offDiagonal returns the symmetric matrix with v's x at yz, its y at zx and its z at xy.
func offDiagonal(v geom.Vec) geom.Mat {
	return geom.Mat{X: geom.Vec{Y: v.Z, Z: v.Y}, Y: geom.Vec{X: v.Z, Z: v.X}, Z: geom.Vec{X: v.Y, Y: v.X}}
}

// addNoise adds the process noise: the description's and the readings' roughness, times what has been measured.
func (f *inertial) addNoise(dt float64, sum *imu.Integral) {
	noise, measured := &f.in.Board.Noise, f.noise
	if f.in.Rest.Steady() { // readings that do not change are not noisy
		measured = [2]excess{}
	}
	f.turnNoise = measured[0].ratio()*(square(noise.GyroDensity)*dt+sum.Rough[0]) + sum.Blind[0]
	speedVar := measured[1].ratio()*(square(noise.AccelDensity)*dt+sum.Rough[1]) + sum.Blind[1]
	if sum.FeltS == 0 { // with no accelerometer, it is the motion whose size is measured
		speedVar = f.noise[1].ratio() * sum.Blind[1]
	}
	f.cov.Widen(iTurn, 3, f.turnNoise)
	f.cov.Widen(iVelocity, 3, speedVar)
	f.cov.Widen(iMove, 3, speedVar*dt*dt/3)
	for i := range 3 {
		f.cov.Add(iMove+i, iVelocity+i, speedVar*dt/2)
	}
	for i, first := range [...]int{iTurn, iVelocity} {
		for k, variance := range sum.Clipped[i].Array() {
			if variance > 0 {
				along := f.mem.rows[0].Reset()
				along.AddVec(first, f.now.MapFromIMU.Rotation.Rotate(geom.Axes[k]))
				f.cov.WidenAlong(along, variance)
			}
		}
	}
	f.addDrift(dt)
	f.addSway(dt)
}

// addDrift is the time update of the slow states, which a few steps a second serve. The
// chip warms up exponentially, so each bias b has a rate w that dies away:
//
//	ḃ = w + noise        ẇ = -w / τ
func (f *inertial) addDrift(dt float64) {
	const intervalS = 0.05
	f.driftS += dt
	if f.driftS < intervalS {
		return
	}
	noise, rows := &f.in.Board.Noise, f.mem.rows[:12]
	dt, f.driftS = f.driftS, 0
	keep := 1 - timing.Gain(dt, noise.WarmUpS)
	for i := range 6 {
		rows[i].Reset().Add(iGyroBias+i, 1)
		rows[i].Add(iWarming+i, dt)
		rows[6+i].Reset().Add(iWarming+i, keep)
	}
	f.cov.Transform(iGyroBias, rows, &f.mem.work)
	f.imu.GyroBias = f.imu.GyroBias.Add(f.warming[0].Scale(dt))
	f.imu.AccelBias = f.imu.AccelBias.Add(f.warming[1].Scale(dt))
	f.warming = [2]geom.Vec{f.warming[0].Scale(keep), f.warming[1].Scale(keep)}

	// A draught or a hand can change its temperature at any time, by a share of the warm-up.
	again := square(f.tune.Rewarming/noise.WarmUpS) * (1 - keep*keep)
	f.cov.Widen(iWarming, 3, again*square(noise.GyroWarmUpRadPerS))
	f.cov.Widen(iWarming+3, 3, again*square(noise.AccelWarmUpMPerS2))
	f.cov.Widen(iGyroBias, 3, square(noise.GyroBiasWalk)*dt)
	f.cov.Widen(iAccelBias, 3, square(noise.AccelBiasWalk)*dt)
	// Noise beyond the accelerometer's own may as well be a level that is wrong.
	const lastsS = 0.5
	f.cov.Widen(iTilt, 2, float64(f.noise[1])*square(noise.AccelDensity/board.GravityMPerS2/lastsS)*dt)
	f.addStationNoise(dt)
}

// addSway is the time update of each rotor's sway, a first-order Gauss-Markov process whose size is measured.
func (f *inertial) addSway(dt float64) {
	keep := 1 - timing.Gain(dt, f.tune.SwayS)
	for i := range f.stations {
		l := &f.stations[i]
		for axis := 0; axis < 2 && l.Placed; axis++ {
			l.lens[iSway+axis] *= keep
			f.cov.Scale(l.lensAt+iSway+axis, keep)
			f.cov.Widen(l.lensAt+iSway+axis, 1, (1-keep*keep)*l.sway[axis].ratio()*square(f.leastSwayRad()))
		}
	}
}
