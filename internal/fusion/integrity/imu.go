package integrity

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// repeats follows how long a sensor has given one and the same reading.
type repeats struct {
	last      geom.Vec
	count     int
	changedAt time.Duration
	stuckAt   time.Duration // when it was last seen to repeat for long

	// For each axis: its last change, and how often the others have changed direction since.
	change    [3]float64
	reversals [3]int
}

// deadAxis takes a reading, and reports whether one axis has kept its value while noise has
// turned the others back many times. The axes of one chip are about equally noisy. A sensor
// at rest may be quieter than its last digit, and a large reading may be clipped, so neither counts.
func (r *repeats) deadAxis(reading geom.Vec, limit float64, resting bool) bool {
	const enough = 60
	change, reversed := reading.Sub(r.last).Array(), 0
	if change[0]*change[1]*change[2] != 0 {
		r.change, r.reversals = change, [3]int{}
		return false
	}
	for i, d := range change {
		if d*r.change[i] < 0 && !resting {
			reversed++
		}
	}
	for i, v := range reading.Array() {
		r.reversals[i] += reversed
		if change[i] != 0 || math.Abs(v) > limit {
			r.change[i], r.reversals[i] = change[i], 0
		}
	}
	return slices.Max(r.reversals[:]) >= enough
}

// CheckSample judges both sensors by one more sample.
func (m *Monitor) CheckSample(s sensor.IMUSample) {
	// A constant reading is wrong if the board moves, and a constant force if it is not gravity.
	weightless := m.accel.count > 0 && math.Abs(s.AccelMPerS2.Norm()/board.GravityMPerS2-1) > 0.5
	gyroAxis := m.gyro.deadAxis(s.GyroRadPerS, imu.LeastGyroRangeRadPerS, m.rest.Resting())
	accelAxis := m.accel.deadAxis(s.AccelMPerS2, imu.LeastAccelRangeMPerS2, m.rest.Resting())
	m.checkRepeats(inspect.Gyro, &m.gyro, s.GyroRadPerS, gyroAxis, false, s.At)
	m.checkRepeats(inspect.Accelerometer, &m.accel, s.AccelMPerS2, accelAxis, weightless, s.At)
}

func (m *Monitor) checkRepeats(
	kind inspect.SourceKind, r *repeats, reading geom.Vec, deadAxis, impossible bool, at time.Duration,
) {
	const leastCount, leastStep = 6, 0.5
	died := reading == geom.Vec{} && r.last.Exceeds(leastStep) // no motion stops dead on all axes at once
	r.count++
	if reading != r.last || r.changedAt == 0 {
		r.last, r.count, r.changedAt = reading, 0, at
	}
	source, constant := inspect.Source{Kind: kind}, r.count >= leastCount && at-r.changedAt >= m.tune.StuckIMU
	if constant || deadAxis || died {
		r.stuckAt = at
	}
	switch verdict := *m.Trust.Of(source); {
	case deadAxis, died, constant && (impossible || m.rest.MovedAt()-r.changedAt >= m.tune.StuckIMU):
		m.judge(source, inspect.Stuck)
	case verdict == inspect.Stuck && at-r.stuckAt > m.tune.Probation,
		verdict == inspect.Inconsistent && at >= m.discord.retryAt:
		m.judge(source, inspect.Trusted)
	}
}

// discord is the share of the recent time for which the inertial filter has been at odds with the light.
type discord struct {
	share       float64
	at, retryAt time.Duration
	retry       time.Duration
}

// CheckMotion judges the IMU as a whole, after a station's sweep. rigid is asked
// whether that light is a rigid board's by itself.
//
// A filter that keeps being replaced by others that fail too, refusing such light, or needing absurd
// noise for it is being driven wrongly, as by exchanged axes. Which sensor is at fault cannot be told.
func (m *Monitor) CheckMotion(leader *hypothesis.Hypothesis, station int, at time.Duration, rigid func() bool) {
	d, t := &m.discord, &m.tune
	gain := timing.Gain(timing.Seconds(min(max(at-d.at, 0), frame.OutOfSight)), t.DiscordS)
	d.at = at
	atOdds := leader.OnTrial(at) && (leader.Missed || leader.Struggles()) || !leader.Lit(at) && leader.Refuses(station, at)
	atOdds = atOdds || leader.IMUNoise() > t.Useless
	d.share *= 1 - gain
	if atOdds && rigid() {
		d.share += gain
	}
	const longest = 5 * time.Minute
	if at-d.retryAt > longest {
		d.retry = t.Retry
	}
	if d.share > t.DiscordShare {
		d.share, d.retryAt, d.retry = 0, at+d.retry, min(2*d.retry, longest)
		m.judge(inspect.Source{Kind: inspect.Gyro}, inspect.Inconsistent)
		m.judge(inspect.Source{Kind: inspect.Accelerometer}, inspect.Inconsistent)
	}
}
