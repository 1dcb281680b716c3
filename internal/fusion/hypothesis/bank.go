package hypothesis

import (
	"math"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

const maxHypotheses = 4

// Bank holds the hypotheses. The first is the leader, whose pose is published.
// Between Stop and Start there is none, and only Running, HasIMU and All may be called.
type Bank struct {
	tune     Tuning
	family   filter.Family
	dynamics []filter.Dynamics
	rest     *rest.Detector

	// Each kind is built when first needed. live is a slice of one of them, with the spares beyond its length.
	inertial, kinematic, live []*Hypothesis
	coastedAt                 time.Duration
}

// NewBank returns a stopped bank of filters of that family, with those dynamics where there is no IMU.
func NewBank(t Tuning, family filter.Family, dynamics []filter.Dynamics, r *rest.Detector) *Bank {
	return &Bank{tune: t, family: family, dynamics: dynamics, rest: r}
}

// Start begins with one hypothesis that knows nothing.
func (b *Bank) Start(hasIMU bool, at time.Duration) {
	kind, build := &b.kinematic, func() *filter.Filter { return b.family.Kinematic(b.dynamics) }
	if hasIMU {
		kind, build = &b.inertial, b.family.Inertial
	}
	for len(*kind) < maxHypotheses {
		*kind = append(*kind, &Hypothesis{Filter: build(), tune: &b.tune, rest: b.rest})
	}
	b.live, b.coastedAt = (*kind)[:1], at
	b.Leader().Begin(at)
	b.Leader().Record = Record{BornAt: at, LitAt: timing.Never, rangedAt: timing.Never, fixedAt: timing.Never, usurpedAt: timing.Never, soundAt: timing.Never, costAt: at}
}

// Stop drops every hypothesis.
func (b *Bank) Stop() { b.live = nil }

// Running reports whether there is a leader.
func (b *Bank) Running() bool { return len(b.live) > 0 }

// HasIMU reports whether inertial filters are running.
func (b *Bank) HasIMU() bool { return b.Running() && b.Leader().IMU() != nil }

// All returns the hypotheses, the leader first.
func (b *Bank) All() []*Hypothesis { return b.live }

// Leader returns the best hypothesis.
func (b *Bank) Leader() *Hypothesis { return b.live[0] }

// Undisputed reports whether the leader has stood its trial and has no rival.
func (b *Bank) Undisputed(at time.Duration) bool {
	return len(b.live) == 1 && at-b.Leader().BornAt > b.tune.Trial
}

// Agreed reports whether no likely rival has the board anywhere else.
func (b *Bank) Agreed() bool {
	position, rotation := b.Dissent(geom.Axes)
	return position.Sum() < geom.Square(b.tune.SameM) && rotation.Sum() < geom.Square(b.tune.SameRad)
}

// Disregard says that one axis of a station has been found false. The leader was right
// to refuse it, and the rivals were seeded from it.
func (b *Bank) Disregard(station, axis int) {
	b.DropRivals()
	m := &b.Leader().Monitors[station]
	m.missed[axis], m.Refused = 0, false
}

// DropRivals leaves the leader alone.
func (b *Bank) DropRivals() { b.live = b.live[:1] }

// Spawn adds a copy of the leader that starts again from a seed, if there is room.
func (b *Bank) Spawn(seed filter.Seed, at time.Duration) bool {
	var velocity geom.Vec
	if leader := b.Leader(); leader.Located {
		velocity = leader.Motion().VelocityMPerS
	}
	h := b.fork(at)
	if h != nil {
		b.rest.Renew()
		h.UpCost = h.Reseed(seed, velocity)
		h.Penalize(h.UpCost + seed.Cost)
	}
	return h != nil
}

// fork adds a copy of the leader with a clean record, or returns nil if there is no room.
func (b *Bank) fork(at time.Duration) *Hypothesis {
	if len(b.live) == maxHypotheses {
		return nil
	}
	b.live = b.live[:len(b.live)+1]
	h, leader := b.live[len(b.live)-1], b.Leader()
	h.CopyFrom(leader.Filter)
	h.Record = Record{Located: true, BornAt: at, LitAt: at, rangedAt: at, fixedAt: at, usurpedAt: timing.Never, soundAt: timing.Never, cost: leader.cost, costAt: leader.costAt}
	return h
}

// ObserveAttitude corrects and scores every kinematic hypothesis by the stock firmware's attitude.
func (b *Bank) ObserveAttitude(levelFromBoard geom.Quat, at time.Duration) {
	for _, h := range b.live {
		h.Advance(at)
		if fit := h.ObserveAttitude(levelFromBoard); !b.rest.Exhausted() || fit.Missed > 0 {
			h.charge(fit, at)
		}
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
		h.Coast(!h.Located, sinceS)
	}
}

// Elect makes the best hypothesis the leader and drops those that have lost.
// It reports whether the leader changed.
func (b *Bank) Elect(at time.Duration) (changed bool) {
	for i := 1; i < len(b.live); i++ {
		if leader, h := b.Leader(), b.live[i]; b.beats(h, leader, at) {
			b.live[0], b.live[i], changed = h, leader, true
			if h.heir {
				h.heir, leader.cost = false, math.Inf(1)
			}
			if leader.Located && h.BornAt > leader.BornAt && (!b.same(h, leader) || leader.Refusing(at) || leader.Implausible()) {
				h.usurpedAt = at
			}
		}
	}
	for i := len(b.live) - 1; i > 0; i-- {
		if last := len(b.live) - 1; b.beaten(b.live[i], b.Leader(), at) {
			b.live[i], b.live[last] = b.live[last], b.live[i]
			b.live = b.live[:last]
		}
	}
	return changed
}

func (b *Bank) beats(h, leader *Hypothesis, at time.Duration) bool {
	if h.heir && h.Located {
		return !h.Settling(at) || !leader.Located
	}
	if leader.vouched(at) && (h.fitsWorse(leader) || at-h.BornAt < b.tune.Proof) {
		return false // it would be a jump that the IMU did not feel
	}
	margin := b.tune.LeadCost
	if h.BornAt == leader.BornAt && h.Settling(at) {
		margin = 0 // twins, and neither has a past to be loyal to
	} else if leader.vouched(at) {
		margin = max(b.tune.LosingCost, b.tune.LeadPerRow*leader.rows) // a wide start follows the model's small errors better for a while
	}
	return h.Located && (!leader.Located || h.cost < leader.cost-margin)
}

func (b *Bank) beaten(h, leader *Hypothesis, at time.Duration) bool {
	t := &b.tune
	age, behind := at-max(h.BornAt, leader.BornAt), h.cost-leader.cost
	if h.heir {
		return !h.Located
	}
	// At rest, twins may both explain the light, and only motion can judge them.
	undecided := b.rest.Lately(t.Trial) && h.BornAt == leader.BornAt
	// A suspect leader may be in the right place for the wrong reasons.
	merged := b.same(h, leader) && age > t.MergeTime && (age > t.LongTrial || !leader.suspect())
	return !h.Located || leader.vouched(at) && h.fitsWorse(leader) || !(behind < t.HopelessCost) || age > t.Trial && behind > t.LosingCost && !undecided || merged
}

// same reports whether two hypotheses have the board in one pose.
func (b *Bank) same(h, other *Hypothesis) bool {
	apart := other.Motion().Pose.StepTo(h.Motion().Pose)
	return apart.Turn.Norm() < b.tune.SameRad && apart.Move.Norm() < b.tune.SameM
}

// Dissent returns the variance that the rivals add to the leader's pose along
// three directions, each weighted by its likelihood.
func (b *Bank) Dissent(directions [3]geom.Vec) (position, rotation geom.Vec) {
	leader, along := b.Leader(), geom.Mat{X: directions[0], Y: directions[1], Z: directions[2]}
	if leader.vouched(leader.Time()) && !leader.Refusing(leader.Time()) {
		return position, rotation
	}
	for _, h := range b.live[1:] {
		behind := h.cost - leader.cost
		if h.BornAt > leader.BornAt {
			behind += 2 * b.tune.LeadCost // it was given the leader's cost, and has yet to earn it
		}
		apart, weight := leader.Motion().Pose.StepTo(h.Motion().Pose), 1/(1+math.Exp(behind/2))
		move, turn := along.Apply(apart.Move), along.Apply(apart.Turn)
		position, rotation = position.Add(move.Times(move).Scale(weight)), rotation.Add(turn.Times(turn).Scale(weight))
	}
	return position, rotation
}
