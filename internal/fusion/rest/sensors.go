package rest

import (
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// gains are the weights of a new value in the short and long averages, and in the noise.
type gains struct{ short, long, noise float64 }

// Sensor is a gyro's or an accelerometer's averages.
type Sensor struct {
	Short, Long geom.Vec
	Variance    float64 // of each component of Short

	last, change geom.Vec
	density2     float64
}

func (s *Sensor) start(v geom.Vec) { *s = Sensor{Short: v, Long: v, last: v} }

// add takes a reading dtS after the last, and returns χ² of the two averages.
//
// The noise is measured from second differences, which smooth motion hardly
// enters: for white noise their variance is six times a reading's. The chip's
// own low-pass filter hides some of the noise from them, hence the margin.
func (s *Sensor) add(v geom.Vec, dtS float64, k *gains, leastDensity, mostDensity float64) (chi2 float64) {
	const margin = 2
	change := v.Sub(s.last)
	second := change.Sub(s.change)
	s.last, s.change = v, change
	s.density2 += k.noise * (min(margin*second.Dot(second)/18*dtS, mostDensity*mostDensity) - s.density2)
	s.Variance = max(s.density2, leastDensity*leastDensity) / dtS * k.short / 2
	s.Short, s.Long = s.Short.Lerp(v, k.short), s.Long.Lerp(v, k.long)
	d := s.Short.Sub(s.Long)
	return d.Dot(d) / s.Variance
}

// attitude averages the stock firmware's orientation, which its own filter has already smoothed.
type attitude struct {
	at, movedAt time.Duration
	long        geom.Quat
}

func (a *attitude) add(t *Tuning, s sensor.Attitude) (moved bool) {
	turn := s.LevelFromIMU.Minus(a.long)
	moved = a.long == (geom.Quat{}) || t.fails(turn.Dot(turn)/geom.Square(t.AttitudeRad), 3)
	if moved {
		a.long, a.movedAt = s.LevelFromIMU, s.At
	} else if s.At > a.at {
		gain := timing.Gain(timing.Seconds(s.At-a.at), min(timing.Seconds(s.At-a.movedAt), t.NoiseS))
		a.long = a.long.Turn(turn.Scale(gain))
	}
	a.at = s.At
	return moved
}

// rotor averages the angles at which one axis of one station finds each diode.
type rotor struct {
	at, movedAt time.Duration // of the last sweep that could be compared, and that differed
	doubted     bool          // the last sweep failed, and was set aside
	angles      angles
}

type angles struct {
	known       uint32
	short, long [board.MaxDiodes]float64
	count       [board.MaxDiodes]float64 // of the sweeps in long
}

// add takes a sweep, and reports whether it said anything. A failure counts only
// when the next sweep bears it out, since a stray reflection fails too.
func (r *rotor) add(t *Tuning, s *sensor.Sweep, ownVar, sharedVar float64) bool {
	dt := max(timing.Seconds(s.At-r.at), 1e-3)
	short := timing.Gain(min(dt, t.ShortS), t.ShortS)
	var n int
	var sum, squares float64
	for hits := range s.ByDiode() {
		if h, a := &hits[0], &r.angles; len(hits) == 1 && a.known&(1<<h.Diode) != 0 {
			d := a.short[h.Diode] + short*(h.AngleRad-a.short[h.Diode]) - a.long[h.Diode]
			n, sum, squares = n+1, sum+d, squares+d*d
		}
	}
	failed := false
	if n > 0 {
		mean, own := sum/float64(n), ownVar*short/2+geom.Square(s.RoundingRad)
		failed = t.fails((squares-sum*mean)/own+mean*mean/(own/float64(n)+sharedVar*short/2+geom.Square(t.WanderRad)), n)
	}
	if failed && !r.doubted {
		r.doubted = true
		return false
	}
	r.doubted = failed
	if n > 0 {
		r.at = s.At
	}
	if failed {
		r.movedAt, r.angles.known = s.At, 0
	}
	r.angles.add(s, short)
	return n > 0
}

func (a *angles) add(s *sensor.Sweep, short float64) {
	for hits := range s.ByDiode() {
		switch d, angle := hits[0].Diode, hits[0].AngleRad; {
		case len(hits) > 1:
		case a.known&(1<<d) == 0:
			a.known, a.short[d], a.long[d], a.count[d] = a.known|1<<d, angle, angle, 1
		default:
			a.short[d] += short * (angle - a.short[d])
			a.count[d]++
			a.long[d] += (angle - a.long[d]) / a.count[d]
		}
	}
}
