package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/timing"
)

const (
	maxModels = 4
	// Mixing costs more than a step, and attitudes come far faster than needed for it.
	mixInterval = 7 * time.Millisecond
	// A model with less than this share in a blend is left out of it.
	negligible = 1e-7
)

// imm runs kinematic models side by side and weighs them by likelihood:
// the interacting multiple model filter.
type imm struct {
	shared
	members []kinematic
	immState
}

type immState struct {
	weights        [maxModels]float64
	mixedAt        time.Duration
	attitudeMisses int
}

func (m *imm) time() time.Duration { return m.members[0].now.At }

func (m *imm) likeliest() model {
	best := 0
	for i := range m.members {
		if m.weights[i] > m.weights[best] {
			best = i
		}
	}
	return &m.members[best]
}

// collapse makes every model a copy of the first, and all equally likely.
func (m *imm) collapse() {
	m.immState = immState{mixedAt: m.time()}
	for i := range m.members {
		m.members[i].assign(&m.members[0])
		m.weights[i] = 1 / float64(len(m.members))
	}
}

func (m *imm) advance(to time.Duration) {
	if to <= m.time() {
		return
	}
	if len(m.members) > 1 && to-m.mixedAt >= mixInterval {
		m.mix(timing.Gain(timing.Seconds(to-m.mixedAt), m.tune.ModeS))
		m.mixedAt = to
	}
	for i := range m.members {
		m.members[i].advance(to)
	}
}

// mix restarts each model from the blend of those that may have led to it,
// given the chance that the kind of motion has changed.
func (m *imm) mix(change float64) {
	n, size := len(m.members), m.members[0].cov.Len()
	var shifts [maxModels][kalman.MaxStates]float64
	var weights [maxModels]float64
	for j := range m.members {
		var from [maxModels]float64
		for i := range m.members {
			from[i] = m.weights[i] * change / float64(n-1)
			if i == j {
				from[i] = m.weights[i] * (1 - change)
			}
			weights[j] += from[i]
		}
		var offsets [maxModels][kalman.MaxStates]float64
		for i := range m.members {
			m.members[i].minus(&m.members[j], offsets[i][:size])
			for s, v := range offsets[i][:size] {
				shifts[j][s] += from[i] / weights[j] * v
			}
		}
		m.mem.blends[j].Resize(0)
		m.mem.blends[j].Resize(size)
		for i := range m.members {
			if from[i] < negligible*weights[j] {
				continue
			}
			for s, v := range shifts[j][:size] {
				offsets[i][s] -= v
			}
			m.mem.blends[j].Mix(from[i]/weights[j], &m.members[i].cov, offsets[i][:size])
		}
	}
	for j := range m.members {
		m.members[j].correct(shifts[j][:size])
		m.members[j].cov.CopyFrom(&m.mem.blends[j])
	}
	m.weights = weights
}

// weigh applies Bayes' rule to the weights. The fit returned is that of the
// model which explains most, with the whole mixture's cost.
func (m *imm) weigh(fits []kalman.Fit) kalman.Fit {
	least := math.Inf(1)
	for _, f := range fits {
		least = min(least, f.Cost)
	}
	best, evidence := 0, 0.0
	for i, f := range fits {
		m.weights[i] = max(m.weights[i]*math.Exp((least-f.Cost)/2), 1e-30)
		evidence += m.weights[i]
		if m.weights[i] > m.weights[best] {
			best = i
		}
	}
	for i := range fits {
		m.weights[i] /= evidence
	}
	fit := fits[best]
	fit.Cost = least - 2*math.Log(evidence)
	return fit
}

// observeAttitude corrects every model by the stock firmware's attitude.
func (m *imm) observeAttitude(levelFromBoard geom.Quat) kalman.Fit {
	var fits [maxModels]kalman.Fit
	restart := !m.members[0].attitude.sensed || m.attitudeMisses >= m.tune.Attitude.MaxMisses
	for i := range m.members {
		if restart {
			m.members[i].startAttitude(levelFromBoard)
			if anchor := m.members[i].stations.Anchor(); anchor >= 0 && !m.members[i].lost {
				observeStationUp(&m.members[i], anchor)
			}
		}
		fits[i] = m.members[i].observeAttitude(levelFromBoard)
	}
	fit := m.weigh(fits[:len(m.members)])
	m.attitudeMisses++
	if fit.Missed == 0 || restart {
		m.attitudeMisses = 0
	}
	return fit
}

func (m *imm) motion() nav.Motion {
	mean, seen := m.members[0].now, m.weights[0]
	for i := 1; i < len(m.members); i++ {
		seen += m.weights[i]
		next, k := &m.members[i].now, m.weights[i]/seen
		mean.Pose, mean.AccelMPerS2 = mean.Pose.Lerp(next.Pose, k), mean.AccelMPerS2.Lerp(next.AccelMPerS2, k)
		mean.VelocityMPerS = mean.VelocityMPerS.Lerp(next.VelocityMPerS, k)
		mean.AngularRadPerS = mean.AngularRadPerS.Lerp(next.AngularRadPerS, k)
	}
	return mean
}

// spread returns the variances of the mixture: Σ w (P + d dᵀ), with d each model's distance from the mean.
func (m *imm) spread(directions [3]geom.Vec) (all Spread) {
	mean, along := m.motion().Pose, geom.Mat{X: directions[0], Y: directions[1], Z: directions[2]}
	for i, w := range m.weights[:len(m.members)] {
		own, d := Posterior{&m.members[i]}.Spread(directions), mean.StepTo(m.members[i].now.Pose)
		move, turn := along.Apply(d.Move), along.Apply(d.Turn)
		all.Position = all.Position.Add(own.Position.Add(move.Times(move)).Scale(w))
		all.Rotation = all.Rotation.Add(own.Rotation.Add(turn.Times(turn)).Scale(w))
		all.Cross, all.Velocity = all.Cross.Add(own.Cross.Scale(w)), all.Velocity.Add(own.Velocity.Scale(w))
	}
	return all
}

func (m *imm) latest() nav.Motion { return m.motion() }
