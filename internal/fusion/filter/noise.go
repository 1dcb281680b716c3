package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/kalman"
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
	jitter                 excess
	at                     time.Duration // of its last sweep
	common, offset, change float64       // that sweep's kalman.Fit.Common and Offset, and how Offset had changed
}

// excess is a variance beyond the described one, as a share of that.
type excess float64

// adapt takes a statistic whose mean is 0 if the variance is right, and above 0 if it is too small.
func (e *excess) adapt(gain, statistic, most float64) {
	*e = excess(max(0, min(e.ratio()*(1+gain*statistic), most)-1))
}

func (e excess) ratio() float64 { return 1 + float64(e) }

// Noise returns that of one axis of a station, as measured.
func (f *Filter) Noise(station, axis int) Noise {
	described, n := &f.models[0].state().in.Board.Noise, &f.noise[station]
	return Noise{n.own.ratio() * square(described.HitRad), n.rotors[axis].jitter.ratio() * square(described.SweepRad)}
}

// NoiseRatio returns the largest variance that has been measured, over the described one,
// of the IMU and of a station's hits.
func (f *Filter) NoiseRatio(station int) float64 {
	ratio := f.noise[station].own.ratio()
	if f.inertial != nil {
		ratio = max(ratio, math.Sqrt(f.inertial.restlessness.ratio()))
	}
	return ratio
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
	if fit.Used <= fit.Missed || fit.Common == 0 {
		return
	}

	// Hits scatter within a sweep by their own noise, which grows with distance and daylight.
	if fit.Used > 1 {
		scatter := (fit.Chi2 - square(fit.Common)) / float64(fit.Used-1)
		n.own.adapt(t.HitGain, min(scatter, 2*clip)-1, t.MaxNoise)
	}
	// A filter that trusts its IMU too much lags, and successive innovations then have the same sign.
	z := max(1-clip, min(fit.Common, clip-1))
	if f.inertial != nil && !f.inertial.still {
		f.inertial.restlessness.adapt(t.ProcessGain, z*r.common-t.Whiteness, t.MaxNoise)
	}
	r.common = z
}
