package output

import (
	"time"

	"trackd/internal/fusion/hypothesis"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// state returns what is known of the board at a time, and why not more. Tracking
// means here that light fixes the position; keepsPromise has the last word.
func (r *Reporter) state(at time.Duration) (nav.State, nav.Reason) {
	leader, life := r.bank.Leader(), r.tune.OrientationLife
	switch located := leader.Located && !r.waiting(at); {
	case located && leader.Lit(at) && leader.Fixed(at):
		return nav.Tracking, nav.NoReason
	case located:
		return nav.Coasting, r.shortage(at)
	case r.bank.HasIMU() && at-r.in.IMU.Newest().At < life && (leader.KnowsTilt() || r.Estimate.State.HasOrientation() && leader.TiltVariance() < 1), at-r.AttitudeAt < life:
		return nav.OrientationOnly, r.shortage(at)
	case r.Estimate.State == nav.Searching:
		return nav.Searching, r.shortage(at)
	default:
		return nav.Lost, r.shortage(at)
	}
}

// waiting reports whether the first position is being held back, since it may yet move by metres.
func (r *Reporter) waiting(at time.Duration) bool {
	delay, expectsIMU := r.tune.FirstFixDelay, r.in.Precise && r.in.Board.Profile != board.Deck
	switch {
	case r.everLocated || !r.bank.HasIMU() && !expectsIMU:
		return false
	case r.bank.HasIMU():
	case r.in.Stations[r.bank.Leader().Map().Anchor()].UpKnown():
		delay = r.tune.IMUDelay
	default:
		delay = r.tune.UnlevelledIMUDelay
	}
	return at-r.gauge.FoundedAt < delay
}

// shortage says what the light lacks.
func (r *Reporter) shortage(at time.Duration) nav.Reason {
	leader, axes := r.bank.Leader(), 0
	for i := range r.frames {
		axes += r.frames[i].AxesSince(at - hypothesis.OutOfSight)
	}
	switch {
	case leader.Located && leader.Refusing(at):
		return nav.Contradicted
	case axes == 1:
		return nav.OneAxis
	case axes == 0 || leader.Located && !leader.Lit(at):
		return nav.NoLight
	default:
		return nav.Starting
	}
}

// doubt returns why a pose that light fixes is not to be called tracking, if it is
// published that far from the filter's. The world's own level does not count: the
// board is in the right place among the stations while that settles, unless that may take it metres.
func (r *Reporter) doubt(off geom.Step, wasTracking bool) nav.Reason {
	t, u := &r.tune, &r.uncertainty
	share := 1.0
	if !wasTracking {
		share = 0.8 // or a pose on the limit would flicker
	}
	spareM2 := share*geom.Square(t.PromiseM) - off.Move.Dot(off.Move) - u.ownM2
	spareRad2 := share*geom.Square(t.PromiseRad) - off.Turn.Dot(off.Turn) - u.ownRad2
	switch {
	case u.disputed:
		return nav.Contradicted
	case spareM2 < 0 || spareRad2 < 0:
		return nav.Uncertain
	case spareM2 < u.rivalsM2 || spareRad2 < u.rivalsRad2:
		return nav.Ambiguous
	case r.Estimate.PositionSigmaM.Dot(r.Estimate.PositionSigmaM) > geom.Square(t.UnsettledM):
		return nav.Starting
	default:
		return nav.NoReason
	}
}
