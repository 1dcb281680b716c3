// Package hypothesis runs several filters side by side, scores each by the
// likelihood of the light, and starts new ones when the best is in doubt.
package hypothesis

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/kalman"
	"trackd/internal/timing"
)

// Hypothesis is a filter and its record.
type Hypothesis struct {
	*filter.Filter
	Record
	tune *Tuning
}

// Record is how a filter has fared.
type Record struct {
	Located  bool // it has a position
	BornAt   time.Duration
	LitAt    time.Duration // of the last light it accepted
	Monitors [decode.MaxStations]Monitor

	rangedAt time.Duration // of the last light that had two diodes, and so told the distance
	cost     float64
	costAt   time.Duration
}

// Propagate advances the filter, and gives its position up if it has coasted too far.
func (h *Hypothesis) Propagate(to time.Duration) {
	if h.Advance(to); !h.Located {
		return
	}
	t, longest := h.tune, h.tune.MaxCoast
	if h.IMU() == nil {
		longest = t.MaxKinematicCoast
	}
	m2, _, _ := h.Variances()
	adrift := to-h.rangedAt > t.CoastDelay && m2 > t.MaxCoastM*t.MaxCoastM
	if adrift || to-h.LitAt > longest || m2 > 1 || !h.KnowsRotation() {
		h.Located = false
		h.Coast(true, timing.Seconds(t.CoastInterval))
	}
}

// Score enters the filter's fit to one sweep.
func (h *Hypothesis) Score(s *decode.Sweep, fit kalman.Fit, at time.Duration) {
	h.charge(fit.Cost, at)
	if fit.Used+fit.Missed == 0 || !h.Monitors[s.Station].add(h.tune, s.Axis, fit, at) {
		return
	}
	h.LitAt = at
	if fit.Used > 1 {
		h.rangedAt = at
	}
}

// Penalize adds a cost that does not come from a sweep.
func (h *Hypothesis) Penalize(cost float64) { h.cost += cost }

func (h *Hypothesis) charge(cost float64, at time.Duration) {
	h.cost = h.cost*(1-timing.Gain(timing.Seconds(max(at-h.costAt, 0)), h.tune.CostMemoryS)) + cost
	h.costAt = max(h.costAt, at)
}

// Lit reports whether it has accepted light so lately that it is not coasting.
func (h *Hypothesis) Lit(at time.Duration) bool { return at-h.LitAt < h.tune.CoastDelay }

// Settling reports whether it is still closing on the pose from its seed.
func (h *Hypothesis) Settling(at time.Duration) bool { return at-h.BornAt < h.tune.MergeTime }

// Steady reports whether a station's latest run of agreement was long.
func (h *Hypothesis) Steady(station int) bool {
	return h.Monitors[station].AgreedAt-h.Monitors[station].AgreeingSince >= h.tune.Steady
}

func (h *Hypothesis) suspect() bool {
	for i := range h.Monitors {
		if h.Monitors[i].Suspect() {
			return true
		}
	}
	return false
}
