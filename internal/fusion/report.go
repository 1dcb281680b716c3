package fusion

import (
	"time"

	"trackd/internal/geom"
	"trackd/internal/nav"
)

const (
	// The first position waits this long for the planar twins to be judged and the
	// world to be levelled, since some consumers centre on it.
	firstFixDelay = 300 * time.Millisecond
	// An attitude from the stock firmware holds the orientation for this long.
	attitudeLife = 250 * time.Millisecond
	// After a blackout the state is tracking again once the glide back is shorter
	// than this, or has had this long.
	arrivedM, arrivalTime = 0.01, 50 * time.Millisecond
)

// report is the state behind the published estimate.
type report struct {
	estimate    nav.Estimate
	output      output
	wasLocated  bool          // the leader had a position when it was last published
	everLocated bool          // there has ever been one
	darkAt      time.Duration // when the filter was last not tracking
	// interrupted says that the next pose does not continue the filter's last one.
	interrupted bool

	before   geom.Pose // the leader's pose in the world, at output.at, when marked
	spread   spread    // along the world's axes
	spreadAt time.Duration
}

// interrupt keeps the last pose on show until there is a new one.
func (r *report) interrupt() {
	r.interrupted = r.everLocated
	if r.estimate.State != nav.Searching {
		r.estimate.State = nav.Lost
	}
}

// worldPose returns the leader's pose at the time last published.
func (t *tracker) worldPose() geom.Pose {
	latest := t.bank.leader().latest()
	return t.world.fromMap.Mul(latest.poseAt(t.output.at))
}

// mark and absorb go around whatever may step the leader's pose.
func (t *tracker) mark() { t.before = t.worldPose() }

func (t *tracker) absorb(slowly bool) {
	after := t.worldPose()
	if t.everLocated && t.estimate.State.HasOrientation() {
		step := stepBetween(after, t.before)
		if !t.estimate.State.HasPosition() || !t.bank.leader().located {
			step.move = geom.Vec{}
		}
		t.output.absorb(step, slowly)
	}
	t.before = after
}

// conclude ends a round of corrections, begun by mark.
func (t *tracker) conclude(at time.Duration) {
	if !t.healthy() {
		return
	}
	if t.world.founded && at < t.world.carriedUntil {
		latest := t.bank.leader().latest()
		t.world.fromMap = t.before.Mul(latest.poseAt(t.output.at).Inverse())
		t.measureSpread()
		return
	}
	newWorld := !t.world.founded
	if !newWorld {
		t.absorb(false)
	}
	due := newWorld || at-t.world.alignedAt >= alignInterval
	if due {
		t.alignWorld(at)
		t.absorb(!newWorld)
	}
	if due || t.estimate.State != nav.Tracking { // while tracking it changes slowly
		t.measureSpread()
	}
}

// state returns what can be said of the board at a time.
func (t *tracker) state(at time.Duration) nav.State {
	leader := t.bank.leader()
	switch {
	case leader.located && !t.everLocated && t.hasIMU() && at-t.world.foundedAt < firstFixDelay:
		return nav.OrientationOnly
	case leader.located && at-leader.litAt < coastDelay:
		return nav.Tracking
	case leader.located:
		return nav.Coasting
	case t.hasIMU() && t.levelled(at), at-t.attitudeAt < attitudeLife:
		return nav.OrientationOnly
	case t.estimate.State == nav.Searching:
		return nav.Searching
	default:
		return nav.Lost
	}
}

// levelled reports whether the IMU alone knows the board's tilt.
func (t *tracker) levelled(at time.Duration) bool {
	return at-t.imu.newest().at < attitudeLife && tiltVariance(t.bank.leader().likeliest()) < square(maxSpinRad/2)
}

// publish brings the estimate to a time.
func (t *tracker) publish(at time.Duration) *nav.Estimate {
	e := &t.estimate
	was := *e
	e.At = max(at, e.At)
	e.State = t.state(e.At)
	if !e.State.HasOrientation() {
		t.output.at = e.At
		e.Blank()
		return e
	}

	latest := t.bank.leader().latest()
	if t.interrupted && !t.world.founded { // the new heading is arbitrary, so it may as well be the last one
		turn := was.WorldFromBoard.Rotation.Mul(latest.pose.Rotation.Inverse())
		t.world.fromMap.Rotation = geom.Between(turn.Rotate(up), up).Mul(turn).Unit()
	}
	t.interrupted = false
	toWorld := t.world.fromMap.Rotation
	pose := t.world.fromMap.Mul(latest.poseAt(e.At))
	if !e.State.HasPosition() {
		pose.Position = was.WorldFromBoard.Position
		t.output.stay()
	}
	t.resume(pose, &was)
	var off offset
	e.WorldFromBoard, off = t.output.publish(pose, e.At, t.rest.resting() && was.State == e.State)
	if e.State != nav.Tracking {
		t.darkAt = e.At
	} else if was.State != nav.Tracking && e.At-t.darkAt < arrivalTime && t.output.quick.now.move.Norm() > arrivedM {
		e.State = was.State
	}
	e.VelocityMPerS = toWorld.Rotate(latest.velocity.Add(latest.acc.Scale(seconds(e.At - latest.at))))
	e.AngularRadPerS = toWorld.Rotate(latest.angular)

	e.PositionSigmaM, e.OrientationSigmaRad = t.sigmas(e.At, off)
	if !e.Finite() {
		*e = was
		e.At, e.State = t.output.at, nav.Lost
	}
	e.Blank()
	return e
}

// resume starts the output from where it stopped, when more is known again than last time.
func (t *tracker) resume(pose geom.Pose, was *nav.Estimate) {
	now := t.estimate.State
	switch {
	case now.HasPosition() && !t.everLocated:
		t.everLocated, t.output = true, output{at: t.estimate.At} // the first fix has no past to continue
	case now.HasPosition() && !t.wasLocated && was.State == nav.OrientationOnly:
		t.output.quick.add(offset{move: was.WorldFromBoard.Position.Sub(pose.Position)})
	case !was.State.HasOrientation():
		t.output = output{at: t.estimate.At}
	}
	t.wasLocated = now.HasPosition()
}
