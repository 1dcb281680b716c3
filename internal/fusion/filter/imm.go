package filter

import (
	"math"
	"time"

	"gonum.org/v1/gonum/floats"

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
	negligible = 1e-4
)

// mixture weighs a filter's models by likelihood: the interacting multiple model filter.
// With an IMU there is only one.
type mixture struct {
	weights        [maxModels]float64
	mixedAt        time.Duration
	attitudeMisses int
}

// choose makes the likeliest model answer for the filter, and returns its index.
func (f *Filter) choose() int {
	best := floats.MaxIdx(f.mixture.weights[:len(f.models)])
	f.model = f.models[best]
	return best
}

// collapse makes every model a copy of the first, and all equally likely.
func (f *Filter) collapse() {
	f.model, f.strictUntil = f.models[0], 0
	f.mixture = mixture{mixedAt: f.Time()}
	for i, m := range f.models {
		m.assign(f.model)
		f.mixture.weights[i] = 1 / float64(len(f.models))
	}
}

// Advance is the time update.
func (f *Filter) Advance(to time.Duration) {
	if since := to - f.mixture.mixedAt; len(f.members) > 1 && since >= mixInterval && to > f.Time() {
		f.mix(timing.Gain(timing.Seconds(since), f.model.state().tune.ModeS))
		f.mixture.mixedAt = to
	}
	for _, m := range f.models {
		m.advance(to)
	}
}

// mix restarts each model from the blend of those that may have led to it,
// given the chance that the kind of motion has changed.
func (f *Filter) mix(change float64) {
	size, blends, was := f.members[0].cov.Len(), &f.members[0].mem.blends, f.mixture.weights
	var offsets, shifts [maxModels][kalman.MaxStates]float64 // from the likeliest: of each model, and of its blend
	for i := range f.members {
		f.members[i].minus(f.model.(*kinematic), offsets[i][:size])
	}
	for j := range f.members {
		var from [maxModels]float64
		for i := range f.members {
			from[i] = was[i] * change / float64(len(f.members)-1)
		}
		from[j] = was[j] * (1 - change)
		total := from[0] + from[1] + from[2] + from[3]
		for i := range f.members {
			for s, v := range offsets[i][:size] {
				shifts[j][s] += from[i] / total * v
			}
		}
		blends[j].Resize(0)
		blends[j].Resize(size)
		for i := range f.members {
			if from[i] > negligible*total {
				blends[j].Mix(from[i]/total, &f.members[i].cov, offsets[i][:], shifts[j][:], &f.members[0].mem.work)
			}
		}
		f.mixture.weights[j] = total
	}
	for j := range f.members {
		for s, v := range offsets[j][:size] {
			shifts[j][s] -= v
		}
		f.members[j].correct(shifts[j][:size])
		f.members[j].cov.CopyFrom(&blends[j])
	}
	f.choose()
}

// observe corrects each model by a measurement, and applies Bayes' rule to their weights.
// The fit returned is that of the model which explains most, with the whole mixture's cost.
func (f *Filter) observe(update func(model) kalman.Fit) kalman.Fit {
	if len(f.models) == 1 {
		return update(f.model)
	}
	var fits [maxModels]kalman.Fit
	weights, least := f.mixture.weights[:len(f.models)], math.Inf(1)
	for i, m := range f.models {
		fits[i] = update(m)
		least = min(least, fits[i].Cost)
	}
	for i := range weights {
		weights[i] = max(weights[i]*math.Exp((least-fits[i].Cost)/2), 1e-30)
	}
	evidence := floats.Sum(weights)
	floats.Scale(1/evidence, weights)
	fit := fits[f.choose()]
	fit.Cost = least - 2*math.Log(evidence)
	return fit
}

// ObserveAttitude corrects a kinematic filter by the stock firmware's latest attitude.
func (f *Filter) ObserveAttitude() kalman.Fit {
	first := &f.members[0]
	restart := !first.attitude.sensed || f.mixture.attitudeMisses >= first.tune.Attitude.MaxMisses
	fit := f.observe(func(m model) kalman.Fit {
		k := m.(*kinematic)
		if restart {
			k.startAttitude(k.in.LevelFromBoard)
		}
		return k.observeAttitude(k.in.LevelFromBoard)
	})
	f.mixture.attitudeMisses++
	if fit.Missed == 0 || restart {
		f.mixture.attitudeMisses = 0
	}
	return fit
}

// Motion returns the board's motion in the map at about the filter's time.
func (f *Filter) Motion() nav.Motion {
	mean, seen := f.models[0].motion(), f.mixture.weights[0]
	for i := 1; i < len(f.members); i++ {
		seen += f.mixture.weights[i]
		next, k := &f.members[i].now, f.mixture.weights[i]/seen
		mean.Pose, mean.AccelMPerS2 = mean.Pose.Lerp(next.Pose, k), mean.AccelMPerS2.Lerp(next.AccelMPerS2, k)
		mean.VelocityMPerS = mean.VelocityMPerS.Lerp(next.VelocityMPerS, k)
		mean.AngularRadPerS = mean.AngularRadPerS.Lerp(next.AngularRadPerS, k)
	}
	return mean
}

// Spread is Posterior.Spread for the mixture: Σ w (P + d dᵀ), with d each model's distance from the mean.
func (f *Filter) Spread(directions [3]geom.Vec) (all Spread) {
	mean, along := f.Motion().Pose, geom.Mat{X: directions[0], Y: directions[1], Z: directions[2]}
	for i, m := range f.models {
		w, own, d := f.mixture.weights[i], Posterior{m}.Spread(directions), mean.StepTo(m.motion().Pose)
		move, turn := along.Apply(d.Move), along.Apply(d.Turn)
		all.Position = all.Position.Add(own.Position.Add(move.Times(move)).Scale(w))
		all.Rotation = all.Rotation.Add(own.Rotation.Add(turn.Times(turn)).Scale(w))
		all.Cross, all.Velocity = all.Cross.Add(own.Cross.Scale(w)), all.Velocity.Add(own.Velocity.Scale(w))
	}
	return all
}
