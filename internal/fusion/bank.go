package fusion

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

// Hypotheses compete by cost: -2 log likelihood, fading over costMemoryS so
// that one which has mended itself is not held to its past.
const (
	maxHypotheses = 4
	costMemoryS   = 1.0
	// A challenger leads once it is this much cheaper.
	leadCost = 10
	// It is dropped when this much dearer, or by the lesser amount once it has
	// had time to pay off the price of its wide start.
	hopelessCost, losingCost = 400, 40
	trialTime, longTrialTime = time.Second, 3 * time.Second
	// It is also dropped when it has come to agree with the leader.
	sameRad, sameM = 3 * geom.Degree, 0.02
	mergeTime      = 200 * time.Millisecond
)

// hypothesis is a filter and its record.
type hypothesis struct {
	filter
	record
}

type record struct {
	located  bool // it has a position
	bornAt   time.Duration
	litAt    time.Duration // of the last light it accepted
	rangedAt time.Duration // of the last that had two diodes, and so told the distance
	cost     float64
	costAt   time.Duration
	heard    [decode.MaxStations]reception
}

func (h *hypothesis) charge(cost float64, at time.Duration) {
	h.cost = h.cost*(1-gain(seconds(max(at-h.costAt, 0)), costMemoryS)) + cost
	h.costAt = max(h.costAt, at)
}

// score enters the fit to one sweep.
func (h *hypothesis) score(s *decode.Sweep, fit kalman.Fit, at time.Duration) {
	h.charge(fit.Cost, at)
	if fit.Used+fit.Missed == 0 || !h.heard[s.Station].enter(s.Axis, fit, at) {
		return
	}
	h.litAt = at
	if fit.Used > 1 {
		h.rangedAt = at
	}
}

// bank holds the hypotheses. The first is the leader, whose pose is published.
// Beyond its length, live holds the spare ones.
type bank struct {
	live []*hypothesis
}

func newBank(build func() filter) bank {
	all := make([]*hypothesis, maxHypotheses)
	for i := range all {
		all[i] = &hypothesis{filter: build()}
	}
	return bank{all[:1]}
}

func (b *bank) leader() *hypothesis { return b.live[0] }

// undisputed reports whether the leader has stood its trial and has no rival.
func (b *bank) undisputed(at time.Duration) bool {
	return len(b.live) == 1 && at-b.leader().bornAt > trialTime
}

// spawn adds a copy of the leader with a clean record, or returns nil if there is no room.
func (b *bank) spawn(at time.Duration) *hypothesis {
	if len(b.live) == maxHypotheses {
		return nil
	}
	b.live = b.live[:len(b.live)+1]
	h, leader := b.live[len(b.live)-1], b.leader()
	h.copyFrom(leader.filter)
	h.record = record{located: true, bornAt: at, litAt: at, rangedAt: at, cost: leader.cost, costAt: leader.costAt}
	return h
}

func (b *bank) drop(i int) {
	last := len(b.live) - 1
	b.live[i], b.live[last] = b.live[last], b.live[i]
	b.live = b.live[:last]
}

// elect makes the best hypothesis the leader and drops those that have lost.
// It reports whether the leader changed. The board has barely moved if it is at
// rest or just out of it, and a long rest has exhausted what the view can tell.
func (b *bank) elect(at time.Duration, exhausted, barelyMoved bool) (changed bool) {
	if len(b.live) == 1 {
		return false
	}
	for i := 1; i < len(b.live); i++ {
		leader, h := b.leader(), b.live[i]
		margin := float64(leadCost)
		if h.bornAt == leader.bornAt && at-h.bornAt < mergeTime {
			margin = 0 // twins, and neither has a past to be loyal to
		} else if exhausted {
			margin = hopelessCost / 2 // or noise would decide, sooner or later
		}
		if h.located && (!leader.located || h.cost < leader.cost-margin) {
			b.live[0], b.live[i], changed = h, leader, true
		}
	}
	leader := b.leader()
	pose := leader.motion().pose
	for i := len(b.live) - 1; i > 0; i-- {
		h := b.live[i]
		age, behind, own := at-max(h.bornAt, leader.bornAt), h.cost-leader.cost, h.motion().pose
		same := own.Rotation.AngleTo(pose.Rotation) < sameRad && own.Position.Sub(pose.Position).Norm() < sameM
		// At rest, twins may both explain the light, and only motion can judge them.
		undecided := barelyMoved && h.bornAt == leader.bornAt
		// A suspect leader may be in the right place for the wrong reasons.
		merged := same && age > mergeTime && (age > longTrialTime || !leader.heard[0].suspect() && !leader.heard[1].suspect())
		if !h.located || !(behind < hopelessCost) || age > trialTime && behind > losingCost && !undecided || merged {
			b.drop(i)
		}
	}
	return changed
}

// dissent returns the variance that the other hypotheses add to the leader's
// pose along three directions, each weighted by its likelihood.
func (b *bank) dissent(directions [3]geom.Vec) (position, rotation geom.Vec) {
	if len(b.live) == 1 {
		return position, rotation
	}
	leader := b.leader()
	pose, along := leader.motion().pose, geom.Mat{X: directions[0], Y: directions[1], Z: directions[2]}
	for _, h := range b.live[1:] {
		behind := h.cost - leader.cost
		if h.bornAt > leader.bornAt {
			behind += 2 * leadCost // it was given the leader's cost, and has yet to earn it
		}
		own, weight := h.motion().pose, 1/(1+math.Exp(behind/2))
		move, turn := along.Apply(own.Position.Sub(pose.Position)), along.Apply(own.Rotation.Minus(pose.Rotation))
		position, rotation = position.Add(move.Times(move).Scale(weight)), rotation.Add(turn.Times(turn).Scale(weight))
	}
	return position, rotation
}
