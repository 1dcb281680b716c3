package filter

import (
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// The kinematic error state, after the board's move, turn and velocity. The
// stock firmware's attitude adds the states in attitude.go.
const (
	iAngular    = 9
	iAcc        = 12
	iAngularAcc = 15
	motionSize  = 18
)

// Dynamics is a guess at how a hand moves: derivatives up to some order carry
// on, and white noise drives the last of them.
type Dynamics struct {
	Order           int     // 0 zero velocity, 1 constant velocity, 2 constant acceleration
	Linear, Angular float64 // densities of that noise
}

// kinematic is a Kalman filter for a board without IMU samples.
type kinematic struct {
	common
	Dynamics
	kinematicState
}

type kinematicState struct {
	now        nav.Motion
	angularAcc geom.Vec
	attitude   attitudeErrors
}

func (k *kinematic) begin(at time.Duration, remembers bool) {
	k.clear(kinematicSize, k.in.Precise)
	k.describe(remembers)
	k.kinematicState = kinematicState{now: nav.Motion{At: at, Pose: geom.Origin()}}
	k.attitude.mapFromLevel = geom.Identity()
	k.cov.Forget(iTurn, 3, 1) // any
	if k.in.LevelFromBoard != (geom.Quat{}) {
		k.startAttitude(k.in.LevelFromBoard)
	}
}

func (k *kinematic) assign(other model) {
	k.copyFrom(other.state())
	k.kinematicState = other.(*kinematic).kinematicState
}

// persistence is short, since the motion soon makes the error a new one, unless the rotation must be fitted anew.
func (k *kinematic) persistence() float64 {
	if (Posterior{k}).KnowsRotation() {
		return k.tune.Persistence / 8
	}
	return k.tune.Persistence
}

func (k *kinematic) standing() bool         { return k.in.Rest.Resting() }
func (k *kinematic) ownPositionM() geom.Vec { return k.now.Pose.Position }
func (k *kinematic) motion() nav.Motion     { return k.now }
func (k *kinematic) time() time.Duration    { return k.now.At }

func (k *kinematic) advance(to time.Duration) {
	if to <= k.now.At {
		return
	}
	dt := min(timing.Seconds(to-k.now.At), 2*k.tune.FadeS[0])
	dynamics := k.Dynamics
	if k.in.Rest.Resting() {
		dynamics = Dynamics{Linear: k.tune.StationWalk, Angular: k.tune.StationWalk}
	}
	// keep[n] is how much of the nth derivative survives the step.
	var keep [3]float64
	for n := 1; n <= dynamics.Order; n++ {
		keep[n] = 1 - timing.Gain(dt, k.tune.FadeS[n-1])
	}
	rows := k.mem.rows[:motionSize]
	for i := range 3 {
		for _, c := range [2][3]int{{iMove + i, iVelocity + i, iAcc + i}, {iTurn + i, iAngular + i, iAngularAcc + i}} {
			value, rate, acc := rows[c[0]].Reset(), rows[c[1]].Reset(), rows[c[2]].Reset()
			value.Add(c[0], 1)
			value.Add(c[1], keep[1]*dt)
			value.Add(c[2], keep[2]*dt*dt/2)
			rate.Add(c[1], keep[1])
			rate.Add(c[2], keep[2]*dt)
			acc.Add(c[2], keep[2])
		}
	}
	if k.attitude.sensed {
		rows = k.mem.rows[:iLevel+3]
		k.advanceAttitude(dt, dynamics.Order == 0, rows)
	}
	k.cov.Transform(iMove, rows, &k.mem.work)

	m := &k.now
	m.AccelMPerS2, k.angularAcc = m.AccelMPerS2.Scale(keep[2]), k.angularAcc.Scale(keep[2])
	m.VelocityMPerS, m.AngularRadPerS = m.VelocityMPerS.Scale(keep[1]), m.AngularRadPerS.Scale(keep[1])
	meanRate := m.AngularRadPerS.Add(k.angularAcc.Scale(dt / 2))
	m.Pose = m.Pose.Nudge(m.VelocityMPerS.Add(m.AccelMPerS2.Scale(dt/2)).Scale(dt), meanRate.Scale(dt))
	m.At, m.VelocityMPerS = to, m.VelocityMPerS.Add(m.AccelMPerS2.Scale(dt))
	m.AngularRadPerS = m.AngularRadPerS.Add(k.angularAcc.Scale(dt))

	if !k.lost {
		k.drive([3]int{iMove, iVelocity, iAcc}, dynamics.Order, dynamics.Linear, dt)
	}
	k.drive([3]int{iTurn, iAngular, iAngularAcc}, dynamics.Order, dynamics.Angular, dt)
	k.addAttitudeNoise(dt)
	k.addStationNoise(dt)
}

// drive adds white noise of that density to the last derivative in a chain.
// For states a and b integrations away from it,
//
//	Q = density² dt^(a+b+1) / (a! b! (a+b+1))
func (k *kinematic) drive(chain [3]int, order int, density, dt float64) {
	integral := [3]float64{1, dt, dt * dt / 2}
	for a := range order + 1 {
		for b := range a + 1 {
			q := square(density) * dt * integral[a] * integral[b] / float64(a+b+1)
			for i := range 3 {
				k.cov.Add(chain[order-a]+i, chain[order-b]+i, q)
			}
		}
	}
}

func (k *kinematic) poseRow(r *kalman.Row, byMove, byTurn geom.Vec, aheadS float64) {
	r.AddVec(iMove, byMove)
	r.AddVec(iTurn, byTurn)
	r.AddVec(iVelocity, byMove.Scale(aheadS))
	r.AddVec(iAngular, byTurn.Scale(aheadS))
}

func (k *kinematic) correct(delta []float64) {
	vec := func(i int) geom.Vec { return geom.VecOf(delta[i:]) }
	m := &k.now
	m.Pose = m.Pose.Nudge(vec(iMove), vec(iTurn))
	m.VelocityMPerS, m.AngularRadPerS = m.VelocityMPerS.Add(vec(iVelocity)), m.AngularRadPerS.Add(vec(iAngular))
	m.AccelMPerS2, k.angularAcc = m.AccelMPerS2.Add(vec(iAcc)), k.angularAcc.Add(vec(iAngularAcc))
	k.attitude.correct(delta)
	k.common.correct(delta)
}

// keepScale takes from a correction what would change the size of the board. Light alone cannot
// tell a larger board in a larger room, and errors of linearizing would make both grow.
func (s *state) keepScale(delta []float64) {
	var along, size2 float64
	for i, d := range s.in.Board.DiodesM[:s.diodeCount] {
		along, size2 = along+d.Dot(geom.VecOf(delta[s.diodeAt(i):])), size2+d.Dot(d)
	}
	for i, d := range s.in.Board.DiodesM[:s.diodeCount] {
		geom.VecOf(delta[s.diodeAt(i):]).Sub(d.Scale(along / size2)).Put(delta[s.diodeAt(i):])
	}
}

// minus writes the correction that would turn other into k.
func (k *kinematic) minus(other *kinematic, delta []float64) {
	a, b := &k.now, &other.now
	a.Pose.Position.Sub(b.Pose.Position).Put(delta[iMove:])
	a.Pose.Rotation.Minus(b.Pose.Rotation).Put(delta[iTurn:])
	a.VelocityMPerS.Sub(b.VelocityMPerS).Put(delta[iVelocity:])
	a.AngularRadPerS.Sub(b.AngularRadPerS).Put(delta[iAngular:])
	a.AccelMPerS2.Sub(b.AccelMPerS2).Put(delta[iAcc:])
	k.angularAcc.Sub(other.angularAcc).Put(delta[iAngularAcc:])
	k.attitude.minus(&other.attitude, delta)
	k.common.minus(&other.common, delta)
}

func (k *kinematic) putAt(positionM geom.Vec, sigmaM float64) {
	if k.lost && k.attitude.sensed { // it has followed the attitude, whose tilt is off
		k.cov.Widen(iTurn, 3, square(k.tune.CarriedTiltRad))
	}
	k.now.Pose.Position = positionM
	k.now, k.angularAcc = nav.Motion{At: k.now.At, Pose: k.now.Pose}, geom.Vec{}
	k.setDown(sigmaM)
	k.cov.Forget(iAngular, 3, k.unlessResting(k.tune.HandRadPerS))
	k.cov.Forget(iAcc, 6, 0)
	k.forgetPull()
}

func (k *kinematic) turnTo(mapFromBoard geom.Quat) {
	k.now.Pose.Rotation = mapFromBoard
	k.cov.Forget(iTurn, 3, k.tune.SeedRad)
}

// mirror turns the model into its mirror image along a line of sight, which is
// at that pose. Every turn and its rates are then half a turn about that line.
func (k *kinematic) mirror(image geom.Pose, sight geom.Vec) {
	halfTurn := geom.Outer(sight, sight).Scale(2).Add(geom.Scalar(-1))
	k.now.Pose = image
	k.now.AngularRadPerS, k.angularAcc = halfTurn.Apply(k.now.AngularRadPerS), halfTurn.Apply(k.angularAcc)
	for _, first := range [...]int{iTurn, iAngular, iAngularAcc} {
		for i, row := range halfTurn.Rows() {
			k.mem.rows[i].Reset().AddVec(first, row)
		}
		k.cov.Transform(first, k.mem.rows[:3], &k.mem.work)
	}
}

func (k *kinematic) lose() {
	k.attitude.pull = k.tiltError()
	k.now.VelocityMPerS, k.now.AccelMPerS2, k.lost = geom.Vec{}, geom.Vec{}, true
	for _, first := range [...]int{iMove, iVelocity, iAcc} {
		k.cov.Forget(first, 3, 0)
	}
}
