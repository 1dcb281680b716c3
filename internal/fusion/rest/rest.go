// Package rest tells when a board is at rest.
package rest

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/geom"
	"trackd/internal/timing"
)

// Tuning defines rest. A head that is held still passes; any deliberate motion
// fails within a few hundredths of a second.
type Tuning struct {
	// Averages of both sensors over ShortS and LongS must agree this well for Delay.
	ShortS, LongS            float64
	GyroRadPerS, AccelMPerS2 float64
	Delay                    time.Duration
	// A board that the filter finds faster than this is on a turntable or a slider.
	SteadyRadPerS, SteadyMPerS float64
	// After this long at rest, a view has nothing more to teach.
	Exhaustion time.Duration
}

// DefaultTuning returns the tuning for a quiet IMU.
func DefaultTuning() Tuning {
	return Tuning{
		ShortS: 0.04, LongS: 0.3, GyroRadPerS: 0.3 * geom.Degree, AccelMPerS2: 0.04, Delay: 300 * time.Millisecond,
		SteadyRadPerS: 1.5 * geom.Degree, SteadyMPerS: 0.05, Exhaustion: 1500 * time.Millisecond,
	}
}

// Detector tells from the IMU, whatever its biases, that nothing changes.
type Detector struct {
	Tuning      Tuning
	Short, Long decode.IMUSample // the averages

	started                          bool
	at, movedAt, restedAt, renewedAt time.Duration
}

// Reset forgets the motion so far.
func (d *Detector) Reset() { *d = Detector{Tuning: d.Tuning} }

// Add takes one sample.
func (d *Detector) Add(s decode.IMUSample) {
	t := &d.Tuning
	if !d.started {
		*d = Detector{Tuning: *t, Short: s, Long: s, started: true, at: s.At, movedAt: s.At, restedAt: timing.Never}
	}
	if s.At <= d.at {
		return
	}
	dt := timing.Seconds(s.At - d.at)
	d.at = s.At
	average(&d.Short, s, timing.Gain(dt, t.ShortS))
	average(&d.Long, s, timing.Gain(dt, t.LongS))
	if d.Short.GyroRadPerS.Sub(d.Long.GyroRadPerS).Exceeds(t.GyroRadPerS) || d.Short.AccelMPerS2.Sub(d.Long.AccelMPerS2).Exceeds(t.AccelMPerS2) {
		d.movedAt = s.At
	} else if d.Resting() {
		d.restedAt = s.At
	}
}

func average(mean *decode.IMUSample, s decode.IMUSample, gain float64) {
	mean.GyroRadPerS, mean.AccelMPerS2 = mean.GyroRadPerS.Lerp(s.GyroRadPerS, gain), mean.AccelMPerS2.Lerp(s.AccelMPerS2, gain)
}

// Moved ends a rest on other evidence than the IMU's.
func (d *Detector) Moved() { d.movedAt = d.at }

// Renew says that there is something new to learn from the same view: a
// hypothesis, a station or its optics.
func (d *Detector) Renew() { d.renewedAt = d.at }

// Resting reports whether the board is at rest.
func (d *Detector) Resting() bool { return d.started && d.at-d.movedAt > d.Tuning.Delay }

// Lately reports whether the board has been at rest within that time.
func (d *Detector) Lately(within time.Duration) bool { return d.started && d.at-d.restedAt < within }

// Exhausted reports whether there has long been nothing new to see.
func (d *Detector) Exhausted() bool { return d.at-max(d.movedAt, d.renewedAt) > d.Tuning.Exhaustion }
