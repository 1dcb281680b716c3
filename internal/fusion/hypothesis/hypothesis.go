// Package hypothesis runs several filters side by side, scores each by the
// likelihood of the light, and starts new ones when the best is in doubt.
package hypothesis

import (
	"slices"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Hypothesis is a filter and its record.
type Hypothesis struct {
	*filter.Filter
	Record
	tune *Tuning
	rest *rest.Detector
}

// Record is how a filter has fared.
type Record struct {
	Located  bool // it has a position
	BornAt   time.Duration
	LitAt    time.Duration // of the last light it accepted
	Monitors [lighthouse.MaxStations]Monitor

	// UpCost is how badly its seed agreed with what the anchor says of gravity.
	UpCost float64

	usurpedAt time.Duration // when it replaced a leader that had the board elsewhere
	heir      bool          // it is to replace the leader as soon as it has settled
	second    bool          // it started from a leader that had converged, or has long been sound itself
	faltered  bool          // it has refused a station
	dragRad   geom.Vec      // the recent corrections to its rotation, summed
	movedS    float64       // how long it has had light on a board in motion
	soundAt   time.Duration // when a station last fitted it steadily and well
	fixedAt   time.Duration // when it last had light from two directions
	rangedAt  time.Duration // of the last light that had two diodes, and so told the distance
	rows      float64       // the measurements that its cost is of
	cost      float64
	costAt    time.Duration
}

// Propagate advances the filter, and gives its position up if it has coasted too far.
func (h *Hypothesis) Propagate(to time.Duration) {
	h.Advance(to)
	if !h.Located {
		return
	}
	t, longest := h.tune, h.tune.MaxCoast
	if h.IMU() == nil {
		longest = t.MaxKinematicCoast
	}
	m2, _, _ := h.Variances()
	adrift := to-h.rangedAt > t.CoastDelay && m2 > t.MaxCoastM*t.MaxCoastM
	if adrift || to-h.fixedAt > longest || m2 > 1 || !h.KnowsRotation() {
		h.Located = false
		h.Coast(true, timing.Seconds(t.CoastInterval))
	}
}

// Score enters the filter's fit to one sweep, which has corrected its rotation from before.
func (h *Hypothesis) Score(s *sensor.Sweep, fit kalman.Fit, before geom.Quat, at time.Duration) {
	m := &h.Monitors[s.Station]
	if !h.rest.Exhausted() || fit.Missed > 0 { // or the same small errors would count again and again
		h.charge(fit, at)
	}
	if fit.Used+fit.Missed == 0 {
		return
	}
	lit := m.add(h.tune, s.Axis, fit, at)
	h.faltered = h.faltered || m.Refused
	if !lit {
		return
	}
	if h.IMU() != nil && at-h.BornAt > h.tune.Proof {
		fade := timing.Gain(timing.Seconds(at-h.LitAt), h.tune.DragS)
		h.dragRad = h.dragRad.Scale(1 - max(fade, 0)).Add(h.Motion().Pose.Rotation.Minus(before))
	}
	if !h.rest.Exhausted() {
		h.movedS += timing.Seconds(min(max(at-h.LitAt, 0), OutOfSight))
	}
	if h.Steady(s.Station) && !m.strained && !m.Refused {
		h.soundAt = at
		h.second = h.second || h.movedS > h.tune.MaturedS
	}
	h.AdaptProcessNoise(m.correlate(s.Axis, fit))
	m.litAt[s.Axis] = timing.Never
	for i := range h.Monitors {
		if other := &h.Monitors[i].litAt; at-max(other[0], other[1]) < OutOfSight {
			h.fixedAt = at
		}
	}
	h.LitAt, m.litAt[s.Axis] = at, at
	if fit.Used > 1 {
		h.rangedAt = at
	}
}

// Penalize adds a cost that does not come from a sweep.
func (h *Hypothesis) Penalize(cost float64) { h.cost += cost }

func (h *Hypothesis) charge(fit kalman.Fit, at time.Duration) {
	longest := OutOfSight // a record fades by new evidence, not by waiting
	if h.rest.Resting() {
		longest = 0
	}
	keep := 1 - timing.Gain(timing.Seconds(max(min(at-h.costAt, longest), 0)), h.tune.CostMemoryS)
	h.cost, h.rows = keep*h.cost+fit.Cost, keep*h.rows+float64(fit.Used)
	h.costAt = max(h.costAt, at)
}

// Lit reports whether it has accepted light so lately that it is not coasting.
func (h *Hypothesis) Lit(at time.Duration) bool { return at-h.LitAt < h.tune.CoastDelay }

// Fixed reports whether that light has come from two directions, as it takes to hold a position.
func (h *Hypothesis) Fixed(at time.Duration) bool { return at-h.fixedAt < h.tune.FixDelay }

// Proven reports whether it has a position and has stood a long trial.
func (h *Hypothesis) Proven(at time.Duration) bool {
	return h.Located && at-h.BornAt > h.tune.LongTrial
}

// Usurper reports whether it has only just replaced a leader that had the board elsewhere.
func (h *Hypothesis) Usurper(at time.Duration) bool { return at-h.usurpedAt < h.tune.Trial }

// Refusing reports whether it refuses the light of a station in sight.
func (h *Hypothesis) Refusing(at time.Duration) bool {
	return slices.ContainsFunc(h.Monitors[:], func(m Monitor) bool { return m.Refused && at-m.heardAt < OutOfSight })
}

// Settling reports whether it is still closing on the pose from its seed.
func (h *Hypothesis) Settling(at time.Duration) bool { return at-h.BornAt < h.tune.MergeTime }

// Steady reports whether a station's latest run of agreement was long.
func (h *Hypothesis) Steady(station int) bool {
	return h.Monitors[station].AgreedAt-h.Monitors[station].AgreeingSince >= h.tune.Steady
}

func (h *Hypothesis) suspect() bool {
	return slices.ContainsFunc(h.Monitors[:], func(m Monitor) bool { return m.Suspect() })
}

// Unwell reports whether it accepts the light only by allowing for noise or errors that no working parts have.
func (h *Hypothesis) Unwell() bool {
	noisy := slices.ContainsFunc(h.Monitors[:], func(m Monitor) bool { return m.Excess > h.tune.UnwellNoise })
	return noisy || h.ProcessNoise() > h.tune.UnwellNoise*h.tune.UnwellNoise || h.Implausible()
}

// Implausible reports whether it has learned errors that no working IMU has.
func (h *Hypothesis) Implausible() bool { return h.Implausibility() > h.tune.Implausible }

// misled reports whether it has learned its parameters around a wrong pose. A filter does
// not forget those, and a likelihood hardly shows it. The signs are absurd parameters, a
// rotation that the light has had to drag far, and in a first attempt, distrust of the IMU.
func (h *Hypothesis) misled() bool {
	return h.Implausible() || h.dragRad.Norm() > h.tune.MaxDragRad || !h.second && h.ProcessNoise() > 2*h.tune.UnwellNoise
}

// fitsWorse reports whether it has ever refused a station, or needs much more noise than another to accept one.
func (h *Hypothesis) fitsWorse(other *Hypothesis) bool {
	for i := range h.Monitors {
		if 1+h.Monitors[i].Excess > 1.5*(1+other.Monitors[i].Excess) {
			return true
		}
	}
	return h.faltered
}

// vouched reports whether the IMU bears it out: it was lately sound, and its dead reckoning is still good.
func (h *Hypothesis) vouched(at time.Duration) bool {
	m2, _, _ := h.Variances()
	return h.Located && h.IMU() != nil && at-h.soundAt < h.tune.LongTrial && m2 < geom.Square(h.tune.VouchedM)
}
