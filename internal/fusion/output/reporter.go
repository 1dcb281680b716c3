// Package output turns the leading hypothesis into a continuous pose in the
// world, with its state and its uncertainty.
package output

import (
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/world"
	"trackd/internal/geom"
	"trackd/internal/nav"
	"trackd/internal/timing"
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
	untrackedAt time.Duration // when the filter was last not tracking
	interrupted bool          // the next pose does not continue the filter's last one
	spread      filter.Spread // along the world's axes
	spreadAt    time.Duration
}

// NewReporter returns the reporter of a bank's leader, in that gauge.
func NewReporter(t Tuning, in *filter.Inputs, bank *hypothesis.Bank, gauge *world.Gauge) *Reporter {
	r := &Reporter{Estimate: nav.NoEstimate(), AttitudeAt: timing.Never, tune: t, in: in, bank: bank, gauge: gauge}
	r.smoother.tune = &r.tune
	return r
}

// Interrupt keeps the last pose on show until there is a new one.
func (r *Reporter) Interrupt() {
	r.interrupted, r.AttitudeAt = r.everLocated, timing.Never
	if r.Estimate.State != nav.Searching {
		r.Estimate.State = nav.Lost
	}
}

// MapPose returns where the leader now has the board at the time last published.
func (r *Reporter) MapPose() geom.Pose {
	latest := r.bank.Leader().Latest()
	return latest.PoseAt(r.smoother.at)
}

// Pose is MapPose in the world.
func (r *Reporter) Pose() geom.Pose { return r.gauge.WorldFromMap.Mul(r.MapPose()) }

// Absorb hides the step that Pose has made since it was before, and returns it as it is now.
func (r *Reporter) Absorb(before geom.Pose, slowly bool) geom.Pose {
	after := r.Pose()
	if r.everLocated && r.Estimate.State.HasOrientation() {
		back := after.StepTo(before)
		if !r.Estimate.State.HasPosition() || !r.bank.Leader().Located {
			back.Move = geom.Vec{}
		}
		r.smoother.absorb(back, slowly)
	}
	return after
}

// Remapped says that the next corrections will be of the map rather than of the motion.
func (r *Reporter) Remapped() { r.smoother.slowUntil = r.smoother.at + r.tune.RemapTime }

// MeasureSpread takes the variances that are published until the next call.
func (r *Reporter) MeasureSpread() {
	leader, worldAxes := r.bank.Leader(), r.gauge.WorldFromMap.Rotation.Mat().Rows()
	r.spread, r.spreadAt = leader.Spread(worldAxes), leader.Time()
	position, rotation := r.bank.Dissent(worldAxes)
	m2, rad2 := leader.SystematicVariance(r.gauge.Variance(leader))
	r.spread.Position = r.spread.Position.Add(position).Add(geom.Scalar(m2).Diagonal())
	r.spread.Rotation = r.spread.Rotation.Add(rotation).Add(geom.Scalar(rad2).Diagonal())
}

// Publish brings the estimate to a time.
func (r *Reporter) Publish(at time.Duration) *nav.Estimate {
	e, was := &r.Estimate, r.Estimate
	e.At = max(at, e.At)
	if e.State = r.state(e.At); !e.State.HasOrientation() {
		r.smoother.at = e.At
		e.Blank()
		return e
	}

	latest := r.bank.Leader().Latest()
	if r.interrupted { // a new heading is arbitrary, so it may as well be the last one
		r.gauge.KeepHeading(was.WorldFromBoard.Rotation, latest.Pose.Rotation)
		r.interrupted = false
	}
	worldFromMap := r.gauge.WorldFromMap
	pose := worldFromMap.Mul(latest.PoseAt(e.At))
	if !e.State.HasPosition() {
		pose.Position = was.WorldFromBoard.Position
		r.smoother.stay()
	}
	r.resume(pose, &was)
	var off geom.Step
	e.WorldFromBoard, off = r.smoother.smooth(pose, e.At, r.in.Rest.Resting() && was.State == e.State)
	if e.State != nav.Tracking {
		r.untrackedAt = e.At
	} else if was.State != nav.Tracking && e.At-r.untrackedAt < r.tune.ArrivalTime && r.smoother.quick.now.Move.Norm() > r.tune.ArrivedM {
		e.State = was.State
	}
	e.VelocityMPerS = worldFromMap.Rotation.Rotate(latest.VelocityMPerS.Add(latest.AccelMPerS2.Scale(timing.Seconds(e.At - latest.At))))
	e.AngularRadPerS = worldFromMap.Rotation.Rotate(latest.AngularRadPerS)
	e.PositionSigmaM, e.OrientationSigmaRad = r.sigmas(e.At, off)
	if !e.Finite() {
		*e = was
		e.At, e.State = r.smoother.at, nav.Lost
	}
	e.Blank()
	return e
}

// state returns what can be said of the board at a time.
func (r *Reporter) state(at time.Duration) nav.State {
	leader, hasIMU, t := r.bank.Leader(), r.bank.HasIMU(), &r.tune
	switch {
	case leader.Located && !r.everLocated && hasIMU && at-r.gauge.FoundedAt < t.FirstFixDelay:
		return nav.OrientationOnly
	case leader.Located && leader.Lit(at):
		return nav.Tracking
	case leader.Located:
		return nav.Coasting
	case hasIMU && at-r.in.IMU.Newest().At < t.OrientationLife && leader.KnowsTilt(), at-r.AttitudeAt < t.OrientationLife:
		return nav.OrientationOnly
	case r.Estimate.State == nav.Searching:
		return nav.Searching
	default:
		return nav.Lost
	}
}

// resume starts the output from where it stopped, when more is known again than last time.
func (r *Reporter) resume(pose geom.Pose, was *nav.Estimate) {
	now := r.Estimate.State
	switch {
	case now.HasPosition() && !r.everLocated:
		r.everLocated = true
		r.smoother.restart(r.Estimate.At) // the first fix has no past to continue
	case now.HasPosition() && !r.wasLocated && was.State == nav.OrientationOnly:
		r.smoother.quick.add(geom.Step{Move: was.WorldFromBoard.Position.Sub(pose.Position)})
	case !was.State.HasOrientation():
		r.smoother.restart(r.Estimate.At)
	}
	r.wasLocated = now.HasPosition()
}

// sigmas returns the deviations of a pose that is published at that offset from the estimate.
func (r *Reporter) sigmas(at time.Duration, off geom.Step) (positionM, rotationRad geom.Vec) {
	dt, s := timing.Seconds(at-max(r.spreadAt, r.bank.Leader().LitAt)), &r.spread
	grown := s.Position.Add(s.Cross.Scale(2 * dt)).Add(s.Velocity.Scale(dt * dt))
	positionM, rotationRad = grown.Add(off.Move.Times(off.Move)).Sqrt(), s.Rotation.Add(off.Turn.Times(off.Turn)).Sqrt()
	if !r.gauge.Founded {
		rotationRad.Y = nav.UnknownSigmaRad
	}
	return positionM, rotationRad
}
