// Package hypothesis is the estimator's one test. Every rival explanation of the light is a filter in one
// bank, with the cost of its prior. Each sweep adds its own cost to each, and the cheapest is published.
package hypothesis

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Hypothesis is a filter and its record.
type Hypothesis struct {
	*filter.Filter
	Record
	tune *Tuning
}

// Record is how a filter has fared.
type Record struct {
	// Cost is -2 log of its probability, relative to the leader's.
	Cost float64
	// SeededAt is when it last found the board anew, and LitAt when it last accepted light.
	// Since PosedAt it has had two planes of that on more than one diode, as it takes to tell a pose.
	SeededAt, LitAt, PosedAt time.Duration
	Sights                   [lighthouse.MaxStations]Sight
	// Missed says that it did not accept the last sweep that it could predict, and
	// Mature that it has long accepted some station's light with no struggle.
	Missed, Mature bool

	strayed           bool          // it is drifting off the light, whereas a bumped station would leave one axis far out
	misfit, noisePaid float64       // of the light that it was seeded by; of its NoiseCost
	challengedAt      time.Duration // when it was started against a leader
	fixedAt           time.Duration // when it last had light from two directions
	rangedAt          time.Duration // of the last light that had two diodes, and so told the distance
	plane             int           // and which that was
}

// Sight is what a filter has lately made of one station's light.
type Sight struct {
	// Agreement is for how long the filter has accepted it while in sight, since it last refused it.
	Agreement time.Duration

	heardAt [2]time.Duration // of each axis's last sweep
	litAt   [2]time.Duration // of each axis's last sweep that was accepted
	grazed  [2]bool          // each axis's last sweep was missed, but narrowly
	missed  [2]float64       // the share of each axis's hits that were not, over the last few sweeps
}

const refusedShare = 0.7

func (s *Sight) heard(at time.Duration) bool {
	return at-max(s.heardAt[0], s.heardAt[1]) < frame.OutOfSight
}

// refused reports whether most of one axis's hits are. A station that is panned or tilted spoils one axis alone.
func (s *Sight) refused() bool { return max(s.missed[0], s.missed[1]) > refusedShare }

func (s *Sight) lit(at time.Duration) bool { return at-max(s.litAt[0], s.litAt[1]) < frame.OutOfSight }

// Propagate advances the filter, and gives its position up if it has coasted too far.
func (h *Hypothesis) Propagate(to time.Duration) {
	h.Advance(to)
	t, longest := h.tune, h.tune.MaxCoast
	if h.IMU() == nil {
		longest = t.MaxKinematicCoast
	}
	m2, _, _ := h.Variances()
	adrift := to-h.rangedAt > t.CoastDelay && m2 > t.MaxCoastM*t.MaxCoastM
	if h.Located() && (adrift || to-h.fixedAt > longest || m2 > 1 || h.IMU() != nil && !h.KnowsRotation()) {
		h.Lose()
		h.Coast(timing.Seconds(t.CoastInterval))
	}
}

// Sees reports whether it can predict a station's light.
func (h *Hypothesis) Sees(station int) bool { return h.Located() && h.Map()[station].Placed }

// observe corrects the filter by a sweep. A station that is refused on one axis is not believed on the
// other: it has been moved, or is seen in a mirror, and either leaves one axis nearly right.
func (h *Hypothesis) observe(s *sensor.Sweep) (fit kalman.Fit, news bool) {
	own := &h.Sights[s.Station]
	believable := !(own.missed[1-s.Axis] > refusedShare && s.At-own.heardAt[1-s.Axis] < frame.MaxAge)
	fit, news = h.ObserveSweep(s, believable)
	if fit.Used+fit.Missed > 0 {
		h.note(s, fit, believable)
	}
	return fit, news
}

// note enters the filter's fit to a sweep.
func (h *Hypothesis) note(s *sensor.Sweep, fit kalman.Fit, believable bool) {
	const gain, narrowly = 0.4, 40 // the second in deviations
	own, at := &h.Sights[s.Station], s.MiddleAt()
	if own.heard(at) {
		own.Agreement += at - max(own.heardAt[0], own.heardAt[1])
	} else {
		own.missed = [2]float64{}
	}
	own.heardAt[s.Axis] = at
	own.missed[s.Axis] += gain * (float64(fit.Missed)/float64(fit.Used+fit.Missed) - own.missed[s.Axis])
	if own.refused() {
		own.Agreement = 0
	}
	h.Mature = h.Mature || own.Agreement > 2*h.tune.Trial && !h.Struggles()
	h.Missed = fit.Used <= fit.Missed || !believable
	near := math.Abs(fit.Offset) < narrowly
	h.strayed, own.grazed[s.Axis] = own.grazed[1-s.Axis] && near, h.Missed && near && at-own.litAt[s.Axis] < frame.MaxAge
	if h.Missed {
		return
	}

	own.litAt[s.Axis] = timing.Never
	if slices.ContainsFunc(h.Sights[:], func(other Sight) bool { return other.lit(at) }) {
		h.fixedAt = at
	}
	h.LitAt, own.litAt[s.Axis] = at, at
	if plane := 2*s.Station + s.Axis; fit.Used > 1 {
		if plane != h.plane {
			h.plane, h.PosedAt = plane, h.rangedAt
		}
		h.rangedAt = at
	}
}

// novelty returns how far a station's light is new evidence, from 0 to 1: its errors change only as the view does.
func (h *Hypothesis) novelty(station int) float64 {
	const briskRadPerS = 0.1
	now := h.Motion()
	rangeM := now.Pose.Position.Sub(h.Map()[station].Pose.Position).Norm()
	_, _, speed2 := h.Variances()
	return min(1, (now.AngularRadPerS.Norm()+(now.VelocityMPerS.Norm()+math.Sqrt(speed2))/rangeM)/briskRadPerS)
}

// Lit reports whether it has accepted light so lately that it is not coasting.
func (h *Hypothesis) Lit(at time.Duration) bool { return at-h.LitAt < h.tune.CoastDelay }

// Fixed reports whether that light has come from two directions, as it takes to hold a position.
func (h *Hypothesis) Fixed(at time.Duration) bool { return at-h.fixedAt < 2*h.tune.CoastDelay }

// Proven reports whether it has had a position for longer than a challenger's trial.
func (h *Hypothesis) Proven(at time.Duration) bool {
	return h.Located() && at-h.SeededAt > h.tune.Trial
}

// OnTrial reports whether it is a challenger that has only just been started.
func (h *Hypothesis) OnTrial(at time.Duration) bool { return at-h.challengedAt < h.tune.Trial }

// Unproven reports whether it has had to replace a start that never held, and has yet to hold itself.
func (h *Hypothesis) Unproven(at time.Duration) bool { return !h.Mature && h.OnTrial(at) }

// Disregard says that one axis of a station has been found false, so that it was right to refuse it.
func (h *Hypothesis) Disregard(station, axis int) { h.Sights[station].missed[axis] = 0 }

// Refuses reports whether it refuses the light of a station in sight.
func (h *Hypothesis) Refuses(station int, at time.Duration) bool {
	return h.Sights[station].refused() && h.Sights[station].heard(at)
}

// Refusing reports whether it refuses any.
func (h *Hypothesis) Refusing(at time.Duration) bool {
	return slices.ContainsFunc(h.Sights[:], func(s Sight) bool { return s.refused() && s.heard(at) })
}

// Triangulated reports whether it has lately had light from more than one station.
func (h *Hypothesis) Triangulated(at time.Duration) bool {
	fresh := func(s Sight) bool { return at-max(s.litAt[0], s.litAt[1]) < frame.MaxAge }
	return slices.ContainsFunc(h.Sights[slices.IndexFunc(h.Sights[:], fresh)+1:], fresh)
}

// witnessed reports whether it accepts the light of another station than that one.
func (h *Hypothesis) witnessed(station int, at time.Duration) bool {
	for i := range h.Sights {
		if i != station && h.Map()[i].Placed && h.Sights[i].lit(at) && !h.Sights[i].refused() {
			return true
		}
	}
	return false
}

// Apart returns how far another hypothesis has the board from this one, in the level frame of a station that both have.
func (h *Hypothesis) Apart(other *Hypothesis, station int) geom.Step {
	own, theirs := &h.Map()[station], &other.Map()[station]
	if !theirs.Placed || own.As != theirs.As {
		return geom.Step{Move: geom.Vec{X: nav.UnknownSigmaM}}
	}
	up, _ := h.Up()
	theirUp, _ := other.Up()
	mapFromTheirs := own.Pose.Mul(theirs.Pose.Inverse())
	levelled := geom.Between(mapFromTheirs.Rotation.Rotate(theirUp), up)
	mapFromTheirs = own.Pose.Nudge(geom.Vec{}, levelled.Log()).Mul(theirs.Pose.Inverse())
	step, raw := h.Motion().Pose.StepTo(mapFromTheirs.Mul(other.Motion().Pose)), own.Pose.Mul(theirs.Pose.Inverse())
	// Gravity goes with a mirrored board, which hides the turn. Among the stations it shows.
	turn := raw.Rotation.Mul(other.Motion().Pose.Rotation).Minus(h.Motion().Pose.Rotation)
	if turn.Norm() > step.Turn.Norm() {
		step.Turn = turn
	}
	return step
}

// agrees reports whether another hypothesis has the board where this one has, as a station sees it.
func (h *Hypothesis) agrees(other *Hypothesis, station int) bool {
	if !h.Map()[station].Placed {
		return !other.Map()[station].Placed
	}
	step := h.Apart(other, station)
	rangeM := h.Motion().Pose.Position.Sub(h.Map()[station].Pose.Position).Norm()
	return step.Turn.Norm() < h.tune.SameRad && step.Move.Norm() < h.tune.SameRad*rangeM
}

// same reports whether it agrees on every station.
func (h *Hypothesis) same(other *Hypothesis) bool {
	for station := range h.Map() {
		if !h.agrees(other, station) {
			return false
		}
	}
	return h.Located() == other.Located()
}
