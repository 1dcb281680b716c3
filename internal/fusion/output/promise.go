package output

import (
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// What the state tracking promises.
const promiseM, promiseRad = 0.1, 10 * geom.Degree

// state returns what is known of the board at a time, and why not more. Tracking
// means here that light fixes the position; doubt has the last word.
func (r *Reporter) state(at time.Duration) (nav.State, nav.Reason) {
	leader, life := r.bank.Leader(), r.tune.OrientationLife
	upright := func() bool {
		return leader.KnowsTilt() || r.Estimate.State.HasOrientation() && leader.TiltVariance() < 1
	}
	switch located := leader.Located() && !r.waiting(at); {
	case located && leader.Lit(at) && leader.Fixed(at):
		return nav.Tracking, nav.NoReason
	case located:
		return nav.Coasting, r.shortage(at)
	case r.bank.HasIMU() && at-r.in.IMU.Newest().At < life && upright(), at-r.AttitudeAt < life:
		return nav.OrientationOnly, r.shortage(at)
	case r.Estimate.State == nav.Searching:
		return nav.Searching, r.shortage(at)
	default:
		return nav.Lost, r.shortage(at)
	}
}

// waiting reports whether the first position is being held back, since it may yet move by metres.
func (r *Reporter) waiting(at time.Duration) bool {
	leader, delay := r.bank.Leader(), r.tune.FirstFixDelay
	if r.everLocated || !r.in.Precise {
		return false
	}
	if u := &r.uncertainty; !r.bank.HasIMU() && u.rivalsRisk+u.risk(u.spread.Position.Sum(), geom.Step{}) < r.tune.Risk {
		delay = 0
	}
	if _, upRad := leader.Up(); !r.bank.HasIMU() && !r.in.Board.NoIMU && upRad > prior.UnphasedUpRad {
		delay = r.tune.IMUDelay
	}
	return !r.gauge.Founded || at-r.foundedAt < delay
}

// shortage says what the light lacks.
func (r *Reporter) shortage(at time.Duration) nav.Reason {
	leader, axes := r.bank.Leader(), 0
	for i := range r.in.Frames {
		axes += r.in.Frames[i].AxesSince(at - frame.OutOfSight)
	}
	switch {
	case leader.Located() && leader.Refusing(at):
		return nav.Contradicted
	case axes == 1:
		return nav.OneAxis
	case axes == 0 || leader.Located() && !leader.Lit(at):
		return nav.NoLight
	default:
		return nav.Starting
	}
}

// doubt returns why a pose that light fixes is not to be called tracking, if it has those
// variances by now, and is published that far from the filter's.
func (r *Reporter) doubt(reckonedM2 geom.Vec, off geom.Step, wasTracking bool) (reason nav.Reason) {
	u, allowed := &r.uncertainty, r.tune.Risk
	if !wasTracking || r.provisional {
		allowed /= 2 // or a pose on the limit would flicker
	}
	gliding := off.Move.Norm() > r.tune.ArrivedM
	switch own := u.risk(reckonedM2.Sum(), off); {
	case own > allowed, !wasTracking && (gliding || !r.bank.HasIMU() && r.bank.Leader().Missed):
		reason = nav.Uncertain
	case own+u.rivalsRisk > allowed:
		reason = nav.Ambiguous
	case u.worldM2 > geom.Square(promiseM/2), r.bank.Leader().Unproven(r.Estimate.At):
		reason = nav.Starting
	}
	// A board that starts at rest has nothing to show where its station is, for the seconds until the info block
	// comes. Its IMU knows how it stands and moves, so the promise is then of the view, and the world is not settled.
	early := r.gauge.Waiting && r.gauge.Early && r.bank.HasIMU() && u.worldM2 < geom.Square(1.5*promiseM)
	r.provisional = reason != nav.NoReason && early && (r.provisional || r.in.Rest.Unmoved())
	if r.provisional {
		return nav.NoReason
	}
	return reason
}
