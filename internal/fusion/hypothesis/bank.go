package hypothesis

import (
	"cmp"
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

const maxHypotheses = 8

// Bank holds the hypotheses. The first is the leader, whose pose is published.
// Between Stop and Start there is none, and only Running, HasIMU and All may be called.
type Bank struct {
	// Epoch counts the changes of leader.
	Epoch int

	tune     Tuning
	family   filter.Family
	dynamics []filter.Dynamics
	rest     *rest.Detector

	hasIMU bool
	live   []*Hypothesis
	spares map[bool][]*Hypothesis // by hasIMU

	coastedAt, weighedAt time.Duration
}

// NewBank returns a stopped bank of filters of that family, with those dynamics where there is no IMU.
func NewBank(t Tuning, family filter.Family, dynamics []filter.Dynamics, r *rest.Detector) *Bank {
	live, spares := make([]*Hypothesis, 0, maxHypotheses+1), map[bool][]*Hypothesis{}
	return &Bank{tune: t, family: family, dynamics: dynamics, rest: r, live: live, spares: spares}
}

// Start begins with one hypothesis that knows nothing.
func (b *Bank) Start(hasIMU bool, at time.Duration) {
	b.Stop()
	b.hasIMU, b.coastedAt, b.weighedAt = hasIMU, at, at
	h := b.take()
	h.Begin(at)
	const never = timing.Never
	h.Record = Record{SeededAt: at, LitAt: never, challengedAt: never, fixedAt: never, rangedAt: never}
	b.live = append(b.live, h)
	b.Epoch++
}

// Drive hands every hypothesis over to a filter of the other kind.
func (b *Bank) Drive(byIMU bool) {
	b.hasIMU = byIMU
	for i, old := range b.live {
		b.live[i] = b.take()
		b.live[i].Adopt(old.Filter, byIMU || old.Mature)
		b.live[i].Record = old.Record
		b.release(old)
	}
}

// take returns a spare hypothesis. All of a kind are made when the first is needed, so that no later one allocates.
func (b *Bank) take() *Hypothesis {
	spares, made := b.spares[b.hasIMU]
	for !made && len(spares) <= 2*maxHypotheses { // the parents live until their children are in
		h := &Hypothesis{tune: &b.tune}
		if b.hasIMU {
			h.Filter = b.family.Inertial()
		} else {
			h.Filter = b.family.Kinematic(b.dynamics)
		}
		spares = append(spares, h)
	}
	b.spares[b.hasIMU] = spares[:len(spares)-1]
	return spares[len(spares)-1]
}

func (b *Bank) release(h *Hypothesis) { b.spares[h.IMU() != nil] = append(b.spares[h.IMU() != nil], h) }

// fork adds a changed copy of the leader at that cost, which is on trial from a time.
func (b *Bank) fork(cost float64, challengedAt time.Duration, change func(*filter.Filter)) {
	h, leader := b.take(), b.Leader()
	h.CopyFrom(leader.Filter)
	change(h.Filter)
	h.Record = leader.Record
	h.Cost, h.challengedAt, b.live = h.Cost+cost, challengedAt, b.trim(append(b.live, h))
}

// drop removes the hypotheses that a test picks.
func (b *Bank) drop(picks func(*Hypothesis) bool) {
	b.live = slices.DeleteFunc(b.live, func(h *Hypothesis) bool {
		picked := picks(h)
		if picked {
			b.release(h)
		}
		return picked
	})
}

// trim drops the dearest but the first from a list that has grown too long.
func (b *Bank) trim(list []*Hypothesis) []*Hypothesis {
	if len(list) <= maxHypotheses {
		return list
	}
	slices.SortStableFunc(list[1:], byCost)
	b.release(list[maxHypotheses])
	return list[:maxHypotheses]
}

// Stop drops every hypothesis.
func (b *Bank) Stop() { b.drop(func(*Hypothesis) bool { return true }) }

// Running reports whether there is a leader.
func (b *Bank) Running() bool { return len(b.live) > 0 }

// HasIMU reports whether inertial filters are running.
func (b *Bank) HasIMU() bool { return b.Running() && b.hasIMU }

// All returns the hypotheses, the leader first.
func (b *Bank) All() []*Hypothesis { return b.live }

// Leader returns the best hypothesis.
func (b *Bank) Leader() *Hypothesis { return b.live[0] }

// Agreed reports whether no rival has a station elsewhere than the leader, or believes otherwise of it.
// One that is kept just short of hopeless, as a mirror image is, does not count.
func (b *Bank) Agreed(station int) bool {
	leader := b.Leader()
	return !slices.ContainsFunc(b.live[1:], func(h *Hypothesis) bool {
		differs := !leader.agrees(h, station) || h.Map()[station].Doubted != leader.Map()[station].Doubted
		return differs && (h.OnTrial(leader.Time()) || h.Cost < b.tune.HopelessCost-2*b.tune.LeadCost)
	})
}

// ObserveSweep brings every hypothesis to a sweep's time, corrects it and scores it.
// It returns the leader's fit, which is empty if the leader could not predict that light.
func (b *Bank) ObserveSweep(s *sensor.Sweep) kalman.Fit {
	var fits [maxHypotheses]kalman.Fit
	var costs [maxHypotheses]float64
	counts := 0.0 // for how much new evidence
	for i, h := range b.live {
		h.Propagate(s.MiddleAt())
		costs[i] = math.Inf(1)
		if h.Sees(s.Station) {
			var news bool
			fits[i], news = h.observe(s)
			costs[i] = fits[i].Cost
			if fits[i].Missed >= fits[i].Used {
				counts = 1
			} else if news {
				counts = max(counts, h.novelty(s.Station))
			}
		}
	}
	if b.rest.Lags(s.Station, s.Axis) {
		counts = 0
	}
	b.weigh(costs[:len(b.live)], counts, s.MiddleAt())
	return fits[0]
}

// ObserveAttitude does the same for the stock firmware's attitude, which at rest is no news.
func (b *Bank) ObserveAttitude(at time.Duration) {
	var costs [maxHypotheses]float64
	for i, h := range b.live {
		h.Advance(at)
		if !b.rest.Resting() {
			costs[i] = h.ObserveAttitude().Cost
		}
	}
	b.weigh(costs[:len(b.live)], 1, at)
}

// weigh is the test: each hypothesis pays for how much worse than the best it has
// predicted a measurement, and by and by for the noise that it has come to need.
func (b *Bank) weigh(costs []float64, counts float64, at time.Duration) {
	dtS, least := counts*timing.Seconds(max(0, min(at-b.weighedAt, b.tune.CoastInterval))), slices.Min(costs)
	b.weighedAt = max(b.weighedAt, at)
	for i := 0; counts > 0 && i < len(costs); i++ {
		h := b.live[i]
		due := dtS / b.tune.NoiseS * (h.NoiseCost() - h.noisePaid)
		h.noisePaid += due
		h.Cost += due + dtS/b.tune.CorrelationS*min(costs[i]-least, b.tune.MaxCost)
	}
}

// CoastDue reports whether light has left the hypotheses behind that time.
func (b *Bank) CoastDue(at time.Duration) bool {
	return at-b.coastedAt >= b.tune.CoastInterval && at-b.Leader().rangedAt >= b.tune.CoastInterval
}

// Coast brings the hypotheses forward without light.
func (b *Bank) Coast(to time.Duration) {
	sinceS := timing.Seconds(min(to-b.coastedAt, 2*b.tune.CoastInterval))
	b.coastedAt = to
	for _, h := range b.live {
		h.Propagate(to)
		h.Coast(sinceS)
	}
}

// Elect makes the cheapest hypothesis the leader, and drops those that have lost or repeat a cheaper one.
func (b *Bank) Elect(at time.Duration) {
	old := b.Leader()
	old.Cost -= b.tune.LeadCost
	slices.SortStableFunc(b.live, byCost)
	old.Cost += b.tune.LeadCost
	if b.Leader() != old {
		b.Epoch++
	}
	for i := len(b.live) - 1; i >= 0; i-- {
		h, last := b.live[i], len(b.live)-1
		h.Cost -= b.Leader().Cost
		limit := b.tune.HopelessCost
		if h.OnTrial(at) || b.Leader().OnTrial(at) {
			limit *= 3
		}
		// A challenger may differ from an older one only in what it has learned, which takes its trial to show.
		repeats := func(cheaper *Hypothesis) bool {
			alike := h.OnTrial(at) == cheaper.OnTrial(at) && (!h.OnTrial(at) || cheaper.challengedAt < h.challengedAt)
			return alike && cheaper.same(h)
		}
		if i > 0 && (!(h.Cost < limit) || slices.ContainsFunc(b.live[:i], repeats)) {
			b.release(h)
			b.live[i], b.live = b.live[last], b.live[:last]
		}
	}
}

// byCost puts a cost that is not a number last.
func byCost(a, b *Hypothesis) int { return cmp.Compare(-b.Cost, -a.Cost) }
