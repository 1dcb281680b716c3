package fusion

import (
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

// The kinematic error state, after the board's move, turn and velocity. The
// stock firmware's attitude adds the states in attitude.go.
const (
	iAngular    = 9
	iAcc        = 12
	iAngularAcc = 15
	motionSize  = 18
)

// dynamics is a guess at how a hand moves: derivatives up to some order carry
// on, and white noise drives the last of them.
type dynamics struct {
	order           int     // 0 zero velocity, 1 constant velocity, 2 constant acceleration
	linear, angular float64 // densities of that noise
}

// A derivative that nothing measures fades over this time, so that a blackout
// does not send the board off along a parabola.
const fadeS = 0.5

// kinematic is a Kalman filter for a board without IMU samples.
type kinematic struct {
	belief
	*rig
	dynamics
	kinematicState
}

type kinematicState struct {
	now        motion
	angularAcc geom.Vec
	attitude   attitudeErrors
	lost       bool // the position is not being estimated
}

func (k *kinematic) begin(at time.Duration) {
	k.clear(kinematicSize, 0)
	k.kinematicState = kinematicState{now: motion{at: at, pose: geom.Origin()}, lost: true}
	k.attitude.mapFromLevel = geom.Identity()
}

func (k *kinematic) motion() motion { return k.now }

func (k *kinematic) advance(to time.Duration) {
	dt := min(seconds(to-k.now.at), 2*fadeS)
	// keep[n] is how much of the nth derivative survives the step.
	var keep [3]float64
	for n := 1; n <= k.order; n++ {
		keep[n] = 1 - gain(dt, fadeS)*float64(n-1)
	}
	rows := k.rows[:motionSize]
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
		rows = k.rows[:iLevel+3]
		k.advanceAttitude(dt, rows)
	}
	k.cov.Transform(iMove, rows, &k.work)

	m := &k.now
	m.acc, k.angularAcc = m.acc.Scale(keep[2]), k.angularAcc.Scale(keep[2])
	m.velocity, m.angular = m.velocity.Scale(keep[1]), m.angular.Scale(keep[1])
	m.pose = m.pose.Nudge(m.velocity.Add(m.acc.Scale(dt/2)).Scale(dt), m.angular.Add(k.angularAcc.Scale(dt/2)).Scale(dt))
	m.at, m.velocity, m.angular = to, m.velocity.Add(m.acc.Scale(dt)), m.angular.Add(k.angularAcc.Scale(dt))

	if !k.lost {
		k.drive([3]int{iMove, iVelocity, iAcc}, k.linear, dt)
	}
	k.drive([3]int{iTurn, iAngular, iAngularAcc}, k.angular, dt)
	k.addAttitudeNoise(dt)
	k.addCreep(dt)
}

// drive adds white noise of that density to the last derivative in a chain.
// For states a and b integrations away from it,
//
//	Q = density² dt^(a+b+1) / (a! b! (a+b+1))
func (k *kinematic) drive(chain [3]int, density, dt float64) {
	integral := [3]float64{1, dt, dt * dt / 2}
	for a := range k.order + 1 {
		for b := range a + 1 {
			q := square(density) * dt * integral[a] * integral[b] / float64(a+b+1)
			for i := range 3 {
				k.cov.Add(chain[k.order-a]+i, chain[k.order-b]+i, q)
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
	m.pose = m.pose.Nudge(vec(iMove), vec(iTurn))
	m.velocity, m.angular = m.velocity.Add(vec(iVelocity)), m.angular.Add(vec(iAngular))
	m.acc, k.angularAcc = m.acc.Add(vec(iAcc)), k.angularAcc.Add(vec(iAngularAcc))
	k.attitude.correct(delta)
	k.belief.correct(delta)
}

// minus writes the correction that would turn other into k.
func (k *kinematic) minus(other *kinematic, delta []float64) {
	a, b := &k.now, &other.now
	put(delta[iMove:], a.pose.Position.Sub(b.pose.Position))
	put(delta[iTurn:], a.pose.Rotation.Minus(b.pose.Rotation))
	put(delta[iVelocity:], a.velocity.Sub(b.velocity))
	put(delta[iAngular:], a.angular.Sub(b.angular))
	put(delta[iAcc:], a.acc.Sub(b.acc))
	put(delta[iAngularAcc:], k.angularAcc.Sub(other.angularAcc))
	k.attitude.minus(&other.attitude, delta)
	k.stationsMinus(&other.belief, delta)
}

func (k *kinematic) putAt(positionM, velocity geom.Vec) {
	k.now.pose.Position, k.now.velocity, k.now.acc, k.lost = positionM, velocity, geom.Vec{}, false
	k.cov.Forget(iAcc, 3, 0)
	k.attitude.forgetPull(&k.cov)
}

func (k *kinematic) turnTo(mapFromBoard geom.Quat, tiltRad float64) {
	const handRadPerS = 1.5
	turn := mapFromBoard.Mul(k.now.pose.Rotation.Inverse())
	k.now.pose.Rotation, k.now.angular, k.angularAcc = mapFromBoard, geom.Vec{}, geom.Vec{}
	k.cov.Forget(iTurn, 3, seedRad)
	k.cov.Forget(iAngular, 3, handRadPerS)
	k.cov.Forget(iAngularAcc, 3, 0)
	if k.attitude.sensed {
		k.attitude.mapFromLevel = turn.Mul(k.attitude.mapFromLevel).Unit()
		k.tieLevel(tiltRad)
	}
}

// mirror turns the model into its mirror image along a line of sight, which is
// at that pose. Every turn and its rates are then half a turn about that line.
func (k *kinematic) mirror(image geom.Pose, sight geom.Vec) {
	halfTurn := geom.Outer(sight, sight).Scale(2).Add(geom.Scalar(-1))
	k.now.pose, k.now.angular, k.angularAcc = image, halfTurn.Apply(k.now.angular), halfTurn.Apply(k.angularAcc)
	for _, first := range [...]int{iTurn, iAngular, iAngularAcc} {
		for i, row := range halfTurn.Rows() {
			k.rows[i].Reset().AddVec(first, row)
		}
		k.cov.Transform(first, k.rows[:3], &k.work)
	}
}

// lose stops estimating the position.
func (k *kinematic) lose() {
	k.attitude.pull = k.tiltError()
	k.now.velocity, k.now.acc, k.lost = geom.Vec{}, geom.Vec{}, true
	for _, first := range [...]int{iMove, iVelocity, iAcc} {
		k.cov.Forget(first, 3, 0)
	}
}
