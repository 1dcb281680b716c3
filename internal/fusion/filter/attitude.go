package filter

import (
	"math"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// The stock firmware reports an attitude Q from a complementary filter, which
// integrates the gyro and leans towards the accelerometer at a rate λ. With L
// the map's rotation from the firmware's level frame and R the board's,
//
//	Q = Exp(e) L⁻¹ R        de/dt = λ ((a + R b) × up / g - e)
//
// where a is the board's acceleration and b the accelerometer's bias. The tilt
// error e reaches 5 degrees on a moving head. Its state is the pull
// u = e - λ v × up / g, whose rate needs no acceleration, so that every motion
// model can carry it. L's heading drifts at a rate that is estimated too.
const (
	iPull         = motionSize // two, about the level frame's x and z
	iLevel        = 20         // a turn of the level frame about its own axes
	iDrift        = 23         // one
	iPullRate     = 24         // one: log λ
	iPullBias     = 25
	kinematicSize = 28
)

// attitudeErrors is the nominal state of that model.
type attitudeErrors struct {
	sensed       bool
	mapFromLevel geom.Quat
	pull         geom.Vec // level frame
	drift        float64
	logPullRate  float64  // of λ / UsualPullPerS
	bias         geom.Vec // board frame, m/s²
}

func (k *kinematic) pullPerS() float64 {
	return k.tune.Attitude.UsualPullPerS * math.Exp(max(-3, min(k.attitude.logPullRate, 3)))
}

// lean returns λ v × up / g in the level frame, for the board's velocity v.
func (k *kinematic) lean() geom.Vec {
	inLevel := k.attitude.mapFromLevel.Inverse().Rotate(k.now.VelocityMPerS)
	return inLevel.Cross(geom.Up).Scale(k.pullPerS() / board.GravityMPerS2)
}

// tiltErrorRow adds by · δe to r, with by in the level frame.
func (k *kinematic) tiltErrorRow(r *kalman.Row, by geom.Vec) {
	a := &k.attitude
	r.Add(iPull, by.X)
	r.Add(iPull+1, by.Z)
	byVelocity := geom.Up.Cross(by).Scale(k.pullPerS() / board.GravityMPerS2)
	r.AddVec(iVelocity, a.mapFromLevel.Rotate(byVelocity))
	r.AddVec(iLevel, byVelocity.Cross(a.mapFromLevel.Inverse().Rotate(k.now.VelocityMPerS)))
	r.Add(iPullRate, by.Dot(k.lean()))
}

// advanceAttitude steps the pull and the heading, and fills their rows of Φ.
func (k *kinematic) advanceAttitude(dt float64, halts bool, rows []kalman.Row) {
	a := &k.attitude
	step := 1 - math.Exp(-k.pullPerS()*dt)
	levelFromBoard := a.mapFromLevel.Inverse().Mul(k.now.Pose.Rotation)
	biasLean := levelFromBoard.Rotate(a.bias).Cross(geom.Up).Scale(1 / board.GravityMPerS2)
	change := biasLean.Sub(k.tiltError()).Scale(step)
	for i, axis := range horizontal {
		r := rows[iPull+i].Reset()
		if halts { // the velocity is about to be dropped, and e must not jump with it
			k.tiltErrorRow(r, axis)
		} else {
			r.Add(iPull+i, 1)
		}
		k.tiltErrorRow(r, axis.Scale(-step))
		r.AddVec(iPullBias, levelFromBoard.Inverse().Rotate(geom.Up.Cross(axis)).Scale(step/board.GravityMPerS2))
		r.Add(iPullRate, change.Dot(axis))
	}
	for i := range 3 {
		rows[iLevel+i].Reset().Add(iLevel+i, 1)
	}
	rows[iLevel+1].Add(iDrift, dt)
	if halts {
		a.pull = k.tiltError()
	}
	a.pull = a.pull.Add(change)
	a.mapFromLevel = a.mapFromLevel.Mul(geom.Exp(geom.Up.Scale(a.drift * dt))).Unit()
}

func (k *kinematic) addAttitudeNoise(dt float64) {
	if !k.attitude.sensed {
		return
	}
	if !k.lost {
		k.cov.Widen(iPull, 2, square(k.tune.Attitude.PullWalkRad)*dt)
	}
	scaled := k.tune.Attitude.HeadingScale * k.now.AngularRadPerS.Norm()
	k.cov.Widen(iLevel+1, 1, (square(k.tune.Attitude.HeadingWalkRad)+square(scaled))*dt)
	k.cov.Widen(iDrift, 1, square(k.tune.Attitude.DriftWalk)*dt)
}

// observeAttitude corrects the model by one attitude.
func (k *kinematic) observeAttitude(levelFromBoard geom.Quat) kalman.Fit {
	a := &k.attitude
	innovation := levelFromBoard.Minus(k.predictAttitude())
	u := &k.mem.update
	u.Begin()
	angular := a.mapFromLevel.Inverse().Rotate(k.now.AngularRadPerS).Scale(k.tune.Attitude.JitterS).Array()
	for i, axis := range geom.Axes {
		k.attitudeRow(u.Measure(square(k.tune.Attitude.NoiseRad)), axis)
		u.Offer(innovation.Dot(axis))
		for j := range i + 1 {
			u.Correlate(i, j, angular[i]*angular[j])
		}
	}
	return update(k, k.tune.MissCost)
}

func (k *kinematic) predictAttitude() geom.Quat {
	return k.attitude.mapFromLevel.Inverse().Mul(k.now.Pose.Rotation).Turn(k.tiltError())
}

func (k *kinematic) tiltError() geom.Vec { return k.attitude.pull.Add(k.lean()) }

// attitudeRow is the Jacobian of the attitude's turn about one level axis.
func (k *kinematic) attitudeRow(r *kalman.Row, axis geom.Vec) {
	e := k.tiltError()
	unleaned := geom.Exp(e.Scale(-1)).Rotate(axis)
	k.poseRow(r, geom.Vec{}, k.attitude.mapFromLevel.Rotate(unleaned), 0)
	r.AddVec(iLevel, unleaned.Scale(-1))
	k.tiltErrorRow(r, axis.Add(axis.Cross(e).Scale(0.5)))
}

// startAttitude takes the first attitude, or the first after the firmware's
// was reset, which tells where its level frame is in the map. While the board
// is lost there is nothing to check it against, so it is followed as it is.
func (k *kinematic) startAttitude(levelFromBoard geom.Quat) {
	a := &k.attitude
	*a = attitudeErrors{sensed: true, mapFromLevel: a.mapFromLevel}
	k.cov.Forget(iPull, 2, 0)
	k.cov.Forget(iDrift, 1, k.tune.Attitude.DriftRadPerS)
	k.cov.Forget(iPullRate, 1, k.tune.Attitude.LogPullRate)
	k.cov.Forget(iPullBias, 3, k.in.Board.Noise.AccelBiasMPerS2)
	if k.lost {
		k.now.Pose.Rotation = a.mapFromLevel.Mul(levelFromBoard)
		k.cov.Forget(iTurn, 3, k.tune.Attitude.NoiseRad)
		return
	}
	a.mapFromLevel = k.now.Pose.Rotation.Mul(levelFromBoard.Inverse())
	// The level frame's error is that of the board's rotation, plus the tilt that the firmware may have wrong.
	k.cov.Forget(iLevel, 3, k.tune.CarriedTiltRad)
	for i, axis := range geom.Axes {
		k.mem.rows[i].Reset().Add(iLevel+i, 1)
		k.mem.rows[i].AddVec(iTurn, k.attitude.mapFromLevel.Rotate(axis))
	}
	k.cov.Transform(iLevel, k.mem.rows[:3], &k.mem.work)
	k.forgetPull()
	if anchor := k.stations.Anchor(); anchor >= 0 {
		observeStationUp(k, anchor)
	}
}

func (k *kinematic) forgetPull() {
	if k.attitude.sensed {
		k.cov.Forget(iPull, 2, k.tune.Attitude.FirstPullRad)
	}
}

func (a *attitudeErrors) correct(delta []float64) {
	a.pull = a.pull.Add(geom.Vec{X: delta[iPull], Z: delta[iPull+1]})
	a.mapFromLevel = a.mapFromLevel.Mul(geom.Exp(geom.VecOf(delta[iLevel:]))).Unit()
	a.drift += delta[iDrift]
	a.logPullRate += delta[iPullRate]
	a.bias = a.bias.Add(geom.VecOf(delta[iPullBias:]))
}

func (a *attitudeErrors) minus(other *attitudeErrors, delta []float64) {
	delta[iPull], delta[iPull+1] = a.pull.X-other.pull.X, a.pull.Z-other.pull.Z
	other.mapFromLevel.Inverse().Mul(a.mapFromLevel).Log().Put(delta[iLevel:])
	delta[iDrift], delta[iPullRate] = a.drift-other.drift, a.logPullRate-other.logPullRate
	a.bias.Sub(other.bias).Put(delta[iPullBias:])
}

func (k *kinematic) level() *geom.Quat  { return &k.attitude.mapFromLevel }
func (k *kinematic) tiltStates() [2]int { return [2]int{iLevel, iLevel + 2} }

func (k *kinematic) levelRow(r *kalman.Row, byTurn geom.Vec) {
	r.AddVec(iLevel, k.attitude.mapFromLevel.Inverse().Rotate(byTurn))
}
