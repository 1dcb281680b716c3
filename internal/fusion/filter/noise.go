package filter

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

// If the noise is right, innovations are as large as predicted, and independent from sweep to
// sweep. Each way of failing that measures one kind of noise. The board's description is the floor.

// Noise is the variance of each hit alone, and that shared by a sweep's hits.
type Noise struct{ OwnRad2, SharedRad2 float64 }

// stationNoise is what has been measured of one station's light.
type stationNoise struct {
	own    excess
	rotors [2]rotorNoise
}

type rotorNoise struct {
	jitter         excess
	swayed         drift
	at             time.Duration // of its last sweep
	offset, change float64       // that sweep's kalman.Fit.Offset, and how that had changed
}

// excess is a variance beyond the described one, as a share of that.
type excess float64

// adapt takes a statistic whose mean is 0 if the variance is right, and above 0 if it is too small.
func (e *excess) adapt(gain, statistic, most float64) {
	*e = excess(max(0, min(e.ratio()*(1+gain*statistic), most)-1))
}

func (e excess) ratio() float64 { return 1 + float64(e) }

// drift sums the recent corrections of some states, and the variance that they should have.
//
// Innovations that are independent make corrections that are, whose variances add. If those
// states are driven by more noise than the filter allows for, it lags, and its corrections pile up.
type drift struct {
	sum      geom.Vec
	variance float64
}

// add takes a correction and the variance that it removed, and returns the squared sum over its variance.
func (d *drift) add(correction geom.Vec, variance float64) float64 {
	const keep, most = 0.85, 30 // of each sweep's, to the next
	d.sum, d.variance = d.sum.Scale(keep).Add(correction), keep*keep*d.variance+variance
	return min(d.sum.Dot(d.sum)/d.variance, most)
}

// Noise returns that of one axis of a station, as measured.
func (f *Filter) Noise(station, axis int) Noise {
	described, n := &f.models[0].state().in.Board.Noise, &f.noise[station]
	return Noise{n.own.ratio() * square(described.HitRad), n.rotors[axis].jitter.ratio() * square(described.SweepRad)}
}

// IMUNoise returns the deviation that has been measured of the gyro or the accelerometer, over the described one.
func (f *Filter) IMUNoise() float64 {
	if f.inertial == nil {
		return 1
	}
	return math.Sqrt(max(f.inertial.noise[0].ratio(), f.inertial.noise[1].ratio()))
}

// NoiseCost returns the price of the noise that it needs of its own board: a sensor
// has r times its described variance with a probability of 1/r.
func (f *Filter) NoiseCost() float64 {
	ratios := 1.0
	for i := range f.noise {
		ratios *= f.noise[i].own.ratio()
	}
	for i := 0; i < 2 && f.inertial != nil; i++ { // real ones that are moved briskly need up to MaxNoise
		ratios *= max(1, f.inertial.noise[i].ratio()/f.inertial.tune.MaxNoise)
	}
	return 2 * math.Log(ratios)
}

// Struggles reports whether its IMU serves so badly that what it has learned meanwhile may be false.
func (f *Filter) Struggles() bool { return f.IMUNoise() > f.model.state().tune.Struggle }

// leastSwayRad is the sway that is measured from: too little to matter.
func (s *state) leastSwayRad() float64 { return 0.15 * s.in.Board.Noise.SweepRad }

// SwayRad returns the deviation that has been measured of a station's sway, on its worse axis.
func (f *Filter) SwayRad(station int) float64 {
	if f.inertial == nil {
		return 0
	}
	s := f.model.state()
	return s.leastSwayRad() * math.Sqrt(float64(slices.Max(s.stations[station].sway[:])))
}

// correction is what a sweep did to the rotation, the velocity and its rotor's sway, and the variances it removed.
type correction struct {
	by       [3]geom.Vec
	variance [3]float64
}

// note is called before an update with no delta, and after it with its delta.
func (c *correction) note(s *state, swayAt int, delta []float64) {
	for i, now := range [...]float64{s.cov.Trace(iTurn, 3), s.cov.Trace(iVelocity, 3), s.cov.At(swayAt, swayAt)} {
		c.variance[i] = math.Abs(c.variance[i] - now)
	}
	if delta != nil {
		c.by = [3]geom.Vec{geom.VecOf(delta[iTurn:]), geom.VecOf(delta[iVelocity:]), {X: delta[swayAt]}}
	}
}

// measureNoise takes the fit to a sweep.
func (f *Filter) measureNoise(s *sensor.Sweep, fit kalman.Fit) {
	const clip, widestRad = 4, 0.02 // in deviations, so that no outlier counts for much; a rotor's
	state, n := f.model.state(), &f.noise[s.Station]
	t, r := state.tune, &n.rotors[s.Axis]

	// A rotor that jitters must be told from a filter that is off, and from a station that has
	// moved. With z the normalized innovation, -Δzₖ Δzₖ₋₁ averages the variance of its white
	// part, and a step or a drift adds nothing. Refused sweeps count too.
	change := fit.Offset - r.offset
	if s.At-r.at > frame.OutOfSight {
		change = 0
	} else if r.change != 0 {
		white := max(-clip, min(-change*r.change, clip*clip))
		r.jitter.adapt(t.JitterGain, white-1, square(widestRad/state.in.Board.Noise.SweepRad))
	}
	r.at, r.offset, r.change = s.At, fit.Offset, change
	// Light that is refused though only a little off has jumped, or the filter has. Either way, sway lets it in again.
	sway, mostSway := &state.stations[s.Station].sway[s.Axis], square(widestRad/3/state.leastSwayRad())
	frozen := s.At-state.in.Rest.AxisMovedAt(s.Station, s.Axis) > frame.MaxAge
	if f.inertial != nil && !frozen && fit.Used <= fit.Missed && math.Abs(fit.Median) < widestRad {
		*sway = max(*sway, excess(min(square(fit.Median/2/state.leastSwayRad()), 10*sway.ratio())))
	}
	if fit.Common == 0 {
		return
	}

	// Hits scatter within a sweep by their own noise, which grows with distance and daylight.
	if fit.Used > 1 {
		scatter := (fit.Chi2 - square(fit.Common)) / float64(fit.Used-1)
		n.own.adapt(t.HitGain, min(scatter, 2*clip)-1, t.MaxNoise)
	}
	// Without an IMU, a station's sway cannot be told from the board's own motion, unless by another station.
	if c := &state.mem.correction; f.inertial != nil && c.variance[2] > 0 {
		if excess := r.swayed.add(c.by[2], c.variance[2]) - t.Drift; !frozen || excess < 0 {
			sway.adapt(t.DriftGain, excess, mostSway)
		}
		for i := 0; i < 2 && !state.in.Rest.Steady(); i++ {
			piled := f.inertial.drifts[i].add(c.by[i], c.variance[i])
			f.inertial.noise[i].adapt(t.DriftGain, piled-t.Drift, square(t.MaxNoise*10))
		}
	}
}
