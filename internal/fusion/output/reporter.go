// Package output turns the leading hypothesis into a continuous pose in the
// world, with its state and its uncertainty.
package output

import (
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/neck"
	"trackd/internal/fusion/trend"
	"trackd/internal/fusion/world"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

// Reporter forms the estimates of one board.
type Reporter struct {
	Estimate   nav.Estimate  // the latest
	AttitudeAt time.Duration // of the stock firmware's latest attitude

	tune  Tuning
	in    *filter.Inputs
	bank  *hypothesis.Bank
	gauge *world.Gauge

	smoother    smoother
	wasLocated  bool          // the leader had a position when it was last published
	everLocated bool          // there has ever been one
	foundedAt   time.Duration // when there first was a world, or zero
	interrupted bool          // the next pose does not continue the filter's last one
	provisional bool          // it is tracking on credit: see doubt
	uncertainty uncertainty
	trend       trend.Trend

	// In the dark the pose is pulled from dead reckoning towards where a neck would have it.
	neck      neck.Model
	lastFixed geom.Pose
	lastTurn  geom.Quat
	pullM     geom.Vec
}

// NewReporter returns the reporter of a bank's leader, in that gauge.
func NewReporter(t Tuning, in *filter.Inputs, bank *hypothesis.Bank, gauge *world.Gauge) *Reporter {
	r := &Reporter{tune: t, in: in, bank: bank, gauge: gauge}
	r.Estimate, r.AttitudeAt = nav.NoEstimate(), timing.Never
	r.smoother.tune, r.neck.Tuning = &r.tune, t.Neck
	return r
}

// Interrupt keeps the last pose on show until there is a new one.
func (r *Reporter) Interrupt() {
	r.interrupted, r.AttitudeAt = r.everLocated, timing.Never
	if r.Estimate.State != nav.Searching {
		r.Estimate.State, r.Estimate.Reason = nav.Lost, nav.Starting
	}
}

// ForgetNeck says that the board is another.
func (r *Reporter) ForgetNeck() { r.neck = neck.Model{Tuning: r.tune.Neck} }

// MapPose returns where the leader now has the board at the time last published.
func (r *Reporter) MapPose() geom.Pose {
	latest := r.bank.Leader().Latest()
	return latest.PoseAt(r.smoother.at)
}

// Pose is MapPose in the world.
func (r *Reporter) Pose() geom.Pose { return r.gauge.WorldFromMap.Mul(r.MapPose()) }

// Absorb hides the step that Pose has made since it was before, and returns it as it is now.
func (r *Reporter) Absorb(before geom.Pose, ofWorld bool) geom.Pose {
	after := r.Pose()
	if r.everLocated && r.Estimate.State.HasOrientation() {
		back := after.StepTo(before)
		if !r.Estimate.State.HasPosition() || !r.bank.Leader().Located() {
			back.Move = geom.Vec{}
		}
		r.smoother.absorb(back, ofWorld)
	}
	return after
}

// MeasureSpread takes the variances that are published until the next call.
func (r *Reporter) MeasureSpread() {
	r.uncertainty.measure(r.bank, r.gauge, r.in.Rest.Resting(), r.Estimate.Settled)
}

// Publish brings the estimate to a time.
func (r *Reporter) Publish(at time.Duration) *nav.Estimate {
	e, was := &r.Estimate, r.Estimate
	e.At = max(at, e.At)
	if r.foundedAt == 0 && r.gauge.Founded {
		r.foundedAt = r.gauge.FoundedAt
	}
	e.State, e.Reason = r.state(e.At)
	if !e.State.HasOrientation() {
		r.smoother.at = e.At
		e.Blank()
		return e
	}

	latest := r.bank.Leader().Latest()
	if r.interrupted { // a new heading is arbitrary, so it may as well be the last one
		r.gauge.KeepHeading(was.WorldFromBoard.Rotation, latest.Pose.Rotation)
		r.interrupted = false
	}
	pose := r.resume(r.gauge.WorldFromMap.Mul(latest.PoseAt(e.At)), &was)
	worldFromMap := r.gauge.WorldFromMap
	reckonedM2 := r.uncertainty.reckoned(e.At, r.bank.Leader(), r.in)
	pose = r.guess(pose, reckonedM2, &was)
	var off geom.Step
	held := r.in.Rest.Resting() && was.State.HasPosition() == e.State.HasPosition()
	e.WorldFromBoard, off = r.smoother.smooth(pose, e.At, held)
	off.Move, e.CarriedM = off.Move.Add(r.pullM), r.smoother.carried()
	gained := latest.AccelMPerS2.Scale(timing.Seconds(e.At - latest.At))
	e.VelocityMPerS = worldFromMap.Rotation.Rotate(latest.VelocityMPerS.Add(gained))
	e.AngularRadPerS = worldFromMap.Rotation.Rotate(latest.AngularRadPerS)
	r.trend.Follow(e, r.bank.HasIMU() && !r.in.Rest.Resting())
	e.PositionSigmaM, e.OrientationSigmaRad = r.uncertainty.sigmas(reckonedM2, off)
	if !r.gauge.Founded {
		e.OrientationSigmaRad.Y = nav.UnknownSigmaRad
	}
	e.Settled, e.Jumps = r.gauge.Settled && r.smoother.slow.now.Move.Norm() < r.tune.LeashM, r.gauge.Jumps
	r.promise(reckonedM2, off, &was)
	if !e.Finite() {
		*e = was
		e.At, e.State, e.Reason = r.smoother.at, nav.Lost, nav.Uncertain
	}
	e.Blank()
	return e
}

// guess returns the filter's pose, or where light does not fix it, a better guess.
func (r *Reporter) guess(pose geom.Pose, reckonedM2 geom.Vec, was *nav.Estimate) geom.Pose {
	switch r.Estimate.State {
	case nav.Tracking:
		if r.pullM != (geom.Vec{}) {
			r.smoother.quick.add(geom.Step{Move: r.pullM})
		}
		r.lastFixed, r.pullM = pose, geom.Vec{}
	case nav.Coasting:
		r.pullM = r.neck.Pull(r.lastFixed, pose, reckonedM2)
		pose.Position = pose.Position.Add(r.pullM)
	default:
		pose.Position = was.WorldFromBoard.Position.Add(r.neck.Swing(r.lastTurn, pose.Rotation))
		r.pullM = geom.Vec{}
		r.smoother.stay()
	}
	r.lastTurn = pose.Rotation
	return pose
}

// promise takes the name of tracking from a pose that has not earned it.
func (r *Reporter) promise(reckonedM2 geom.Vec, off geom.Step, was *nav.Estimate) {
	e := &r.Estimate
	if e.State != nav.Tracking {
		return
	}
	e.Reason = r.doubt(reckonedM2, off, was.State == nav.Tracking)
	if e.Reason != nav.NoReason {
		e.State = nav.Coasting
	} else if r.bank.HasIMU() {
		r.neck.Learn(e)
	}
}

// resume starts the output from where it stopped, when more is known again than last time.
func (r *Reporter) resume(pose geom.Pose, was *nav.Estimate) geom.Pose {
	now := r.Estimate.State
	switch {
	case now.HasPosition() && !r.everLocated:
		r.everLocated = true
		r.smoother.restart(r.Estimate.At) // the first fix has no past to continue
	case now.HasPosition() && !r.wasLocated && was.State == nav.OrientationOnly:
		if back := was.WorldFromBoard.Position.Sub(pose.Position); r.gauge.Carry(back) {
			pose.Position = was.WorldFromBoard.Position
		} else {
			r.smoother.quick.add(geom.Step{Move: back})
		}
	case !was.State.HasOrientation():
		r.smoother.restart(r.Estimate.At)
		r.lastTurn, r.pullM = pose.Rotation, geom.Vec{}
	}
	if !r.wasLocated || !was.State.HasPosition() {
		r.lastFixed = pose
	}
	r.wasLocated = now.HasPosition()
	return pose
}
