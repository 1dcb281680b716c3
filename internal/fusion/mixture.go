package fusion

import (
	"math"
	"time"

	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

const (
	maxModels = 4
	// A hand keeps to one kind of motion for about this long.
	modeS = 1.0
	// Mixing costs more than a step, and attitudes come far faster than needed for it.
	mixInterval = 7 * time.Millisecond
	// A model with less than this share in a blend is left out of it.
	negligible = 1e-7
	// After this many attitudes in a row are refused, the firmware's was reset.
	maxAttitudeMisses = 10
)

// dynamicsOf returns the models to run. In the mixture each is tuned for what
// it is best at: rest, a steady move, a gentle sway and a brisk one. A model on
// its own has to follow all of them, so it gets more noise.
func dynamicsOf(m Motion) []dynamics {
	switch m {
	case MotionStill:
		return []dynamics{{0, 0.05, 0.1}}
	case MotionVelocity:
		return []dynamics{{1, 1, 2}}
	case MotionAcceleration:
		return []dynamics{{2, 30, 60}}
	default:
		return []dynamics{{0, 5e-4, 2e-3}, {1, 0.5, 1.5}, {2, 2.5, 6}, {2, 50, 100}}
	}
}

// mixture runs kinematic models side by side and weighs them by likelihood:
// the interacting multiple model filter.
type mixture struct {
	*rig
	parts   []model
	members []kinematic
	mixtureState
}

type mixtureState struct {
	weights        [maxModels]float64
	mixedAt        time.Duration
	attitudeMisses int
}

func newMixture(r *rig, motion Motion) *mixture {
	all := dynamicsOf(motion)
	m := &mixture{rig: r, members: make([]kinematic, len(all))}
	for i, d := range all {
		m.members[i].rig, m.members[i].dynamics = r, d
		m.parts = append(m.parts, &m.members[i])
	}
	return m
}

func (m *mixture) models() []model     { return m.parts }
func (m *mixture) time() time.Duration { return m.members[0].now.at }

func (m *mixture) likeliest() model {
	best := 0
	for i := range m.members {
		if m.weights[i] > m.weights[best] {
			best = i
		}
	}
	return m.parts[best]
}

func (m *mixture) begin(at time.Duration) {
	m.mixtureState = mixtureState{mixedAt: at}
	for i := range m.members {
		m.members[i].begin(at)
		m.weights[i] = 1 / float64(len(m.members))
	}
}

func (m *mixture) copyFrom(from filter) {
	other, ok := from.(*mixture)
	if !ok {
		return
	}
	m.mixtureState = other.mixtureState
	for i := range m.members {
		m.members[i].copyFrom(&other.members[i].belief)
		m.members[i].kinematicState = other.members[i].kinematicState
	}
}

func (m *mixture) advance(to time.Duration) {
	if to <= m.time() {
		return
	}
	if len(m.members) > 1 && to-m.mixedAt >= mixInterval {
		m.mix(gain(seconds(to-m.mixedAt), modeS))
		m.mixedAt = to
	}
	for i := range m.members {
		m.members[i].advance(to)
	}
}

// mix restarts each model from the blend of those that may have led to it,
// given the chance that the kind of motion has changed.
func (m *mixture) mix(change float64) {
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
		m.blends[j].Resize(0)
		m.blends[j].Resize(size)
		for i := range m.members {
			if from[i] < negligible*weights[j] {
				continue
			}
			for s, v := range shifts[j][:size] {
				offsets[i][s] -= v
			}
			m.blends[j].Mix(from[i]/weights[j], &m.members[i].cov, offsets[i][:size])
		}
	}
	for j := range m.members {
		m.members[j].correct(shifts[j][:size])
		m.members[j].cov.CopyFrom(&m.blends[j])
	}
	m.weights = weights
}

// weigh applies Bayes' rule to the weights. The fit returned is that of the
// model which explains most, with the whole mixture's cost.
func (m *mixture) weigh(fits []kalman.Fit) kalman.Fit {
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
func (m *mixture) observeAttitude(levelFromBoard geom.Quat) kalman.Fit {
	var fits [maxModels]kalman.Fit
	restart := !m.members[0].attitude.sensed || m.attitudeMisses >= maxAttitudeMisses
	for i := range m.members {
		if restart {
			m.members[i].startAttitude(levelFromBoard)
			if anchor := m.members[i].anchor(); anchor >= 0 && !m.members[i].lost {
				m.observeStationUp(&m.members[i], anchor)
			}
		}
		fits[i] = m.members[i].observeAttitude(levelFromBoard)
	}
	fit := m.weigh(fits[:len(m.members)])
	if m.attitudeMisses++; fit.Missed == 0 || restart {
		m.attitudeMisses = 0
	}
	return fit
}

func (m *mixture) inTheDark(lost bool, _ float64) {
	for i := range m.members {
		if lost && !m.members[i].lost {
			m.members[i].lose()
		}
	}
}

func (m *mixture) motion() motion {
	mean, seen := m.members[0].now, m.weights[0]
	for i := 1; i < len(m.members); i++ {
		seen += m.weights[i]
		next, k := &m.members[i].now, m.weights[i]/seen
		mean.pose, mean.acc = mean.pose.Lerp(next.pose, k), mean.acc.Lerp(next.acc, k)
		mean.velocity, mean.angular = mean.velocity.Lerp(next.velocity, k), mean.angular.Lerp(next.angular, k)
	}
	return mean
}

func (m *mixture) latest() motion { return m.motion() }
