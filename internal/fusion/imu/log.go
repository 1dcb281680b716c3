// Package imu keeps a board's recent inertial readings and dead-reckons by them.
package imu

import (
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Tuning says what an IMU cannot vouch for.
type Tuning struct {
	// An interval longer than Gap is a gap, and a sample says nothing about the motion that long after it.
	Gap time.Duration
	// The motion between two readings is unknown in proportion to how much they
	// differ. This covers vibration, knocks and slow sample rates.
	Roughness float64
	// In a gap the board may do anything that a hand can. These are squared noise
	// densities, in (rad/s)² s and (m/s²)² s.
	BlindGyro2, BlindAccel2 float64
	// With no readings the turn rate is taken to fade over this time.
	BlindFadeS float64
}

// DefaultTuning suits a head, a hand and a small drone.
func DefaultTuning() Tuning {
	return Tuning{
		Gap: 25 * time.Millisecond, Roughness: 0.1,
		BlindGyro2: 0.05, BlindAccel2: 2, BlindFadeS: 0.1,
	}
}

// The log holds the samples that the filters have not reached yet: 100 ms at 10 kHz.
const logSize = 1024

// Over this long, a hand's acceleration averages out and a gyro's bias has yet to matter.
const longestMeanS = 1

// Reading is a sample with the sensors' delays removed.
type Reading struct {
	sensor.IMUSample // At is that of the motion it describes
	// Clipped holds for each axis of the gyro and the accelerometer that is at its limit a squared noise density, or 0.
	Clipped [2]geom.Vec
	NoAccel bool // the accelerometer is not to be believed
}

// Log is a ring of recent readings in time order.
type Log struct {
	Tuning Tuning
	ring   [logSize]Reading
	count  int // ever added
	last   sensor.IMUSample
	ranges [2]sensorRange
	// meanForce is the specific force over the last meanS, turned along with the IMU.
	meanForce geom.Vec
	meanS     float64
}

// Clear empties the log.
func (l *Log) Clear() { l.count, l.ranges = 0, [2]sensorRange{} }

// Newest returns the latest reading. There must be one.
func (l *Log) Newest() *Reading { return l.at(l.count - 1) }

func (l *Log) at(i int) *Reading { return &l.ring[i%logSize] }
func (l *Log) oldest() int       { return max(0, l.count-logSize) }

// Usable reports whether a sample can have come from a working sensor.
func Usable(s sensor.IMUSample, imu *board.IMU) bool {
	gyro, accel := s.GyroRadPerS, s.AccelMPerS2
	return gyro.Finite() && accel.Finite() &&
		!gyro.Exceeds(2*imu.GyroRangeRadPerS) && !accel.Exceeds(2*imu.AccelRangeMPerS2)
}

// The lowest ranges that such chips can be set to, less their biases.
const (
	LeastGyroRangeRadPerS = 240 * geom.Degree
	LeastAccelRangeMPerS2 = 1.8 * board.GravityMPerS2
)

// sensorRange finds where a sensor clips, which may be well short of what its board says.
type sensorRange struct {
	last     [3]float64
	extremes [3][2]float64    // of each sign
	freeAt   [3]time.Duration // when each axis was last within it
}

// clipped returns Reading.Clipped. Noise moves every reading but those at a limit, so a large value that repeats
// and has never been passed is one. The true value may be twice that, and the error is the same throughout, so the
// variance of its integral grows with the square of the time.
func (r *sensorRange) clipped(reading geom.Vec, at time.Duration, least, stated float64) geom.Vec {
	const leastS = 0.01
	var density2 [3]float64
	for i, v := range reading.Array() {
		size, extreme := math.Abs(v), &r.extremes[i][math.Float64bits(v)>>63]
		if size > *extreme {
			*extreme = size
		}
		if size > least && v == r.last[i] && size == *extreme || size > 0.99*stated {
			density2[i] = v * v * (leastS + min(timing.Seconds(at-r.freeAt[i]), 10*leastS))
		} else {
			r.freeAt[i] = at
		}
		r.last[i] = v
	}
	return geom.VecOf(density2[:])
}

// Add files a sample. One that comes out of order goes in its place.
func (l *Log) Add(s sensor.IMUSample, imu *board.IMU, noAccel bool) {
	r := Reading{IMUSample: s, NoAccel: noAccel, Clipped: [2]geom.Vec{
		l.ranges[0].clipped(s.GyroRadPerS, s.At, LeastGyroRangeRadPerS, imu.GyroRangeRadPerS),
		l.ranges[1].clipped(s.AccelMPerS2, s.At, LeastAccelRangeMPerS2, imu.AccelRangeMPerS2),
	}}
	r.At -= imu.GyroDelay
	if l.count > 0 && s.At > l.last.At {
		// Where the accelerometer is the quicker, its reading for r.At came earlier.
		back := timing.Seconds(imu.GyroDelay-imu.AccelDelay) / timing.Seconds(s.At-l.last.At)
		r.AccelMPerS2 = r.AccelMPerS2.Lerp(l.last.AccelMPerS2, max(-1, min(back, 2)))
	}
	if l.count == 0 || s.At > l.last.At {
		l.average(s, l.count > 0 && s.At-l.last.At <= l.Tuning.Gap && !noAccel)
		l.last = s
	}
	i := l.count
	l.count++
	for ; i > l.oldest() && l.at(i-1).At > r.At; i-- {
		*l.at(i) = *l.at(i - 1)
	}
	*l.at(i) = r
}

// average takes a sample into the mean force, or if it does not continue the last, starts that again.
func (l *Log) average(s sensor.IMUSample, continues bool) {
	if !continues {
		l.meanForce, l.meanS = s.AccelMPerS2, 0
		return
	}
	dt := timing.Seconds(s.At - l.last.At)
	l.meanS = min(l.meanS+dt, longestMeanS)
	l.meanForce = geom.Exp(s.GyroRadPerS.Scale(-dt)).Rotate(l.meanForce).Lerp(s.AccelMPerS2, timing.Gain(dt, l.meanS))
}

// Up returns the specific force that best shows which way is up, and by how much it may be off. The newest includes
// the board's acceleration: some always, and more if its size is not gravity's or the board is being swung.
// The mean includes only its change of speed.
func (l *Log) Up() (forceMPerS2 geom.Vec, sigmaRad float64) {
	const leastRad, swingS, swingMPerS = 0.15, 0.1, 2
	r := l.Newest()
	if r.NoAccel {
		return r.AccelMPerS2, 1
	}
	ofNewest := math.Hypot(r.AccelMPerS2.Norm()/board.GravityMPerS2-1, swingS*r.GyroRadPerS.Norm())
	if ofMean := swingMPerS / board.GravityMPerS2 / l.meanS; ofMean < ofNewest {
		return l.meanForce, min(math.Hypot(leastRad, ofMean), 1)
	}
	return r.AccelMPerS2, min(math.Hypot(leastRad, ofNewest), 1)
}

// after returns the index of the first reading later than t, which is count if there is none.
func (l *Log) after(t time.Duration) int {
	i := l.count
	for i > l.oldest() && l.at(i-1).At > t {
		i--
	}
	return i
}

// addNoise adds that of dtS between two readings.
func (t *Tuning) addNoise(sum *Integral, a, b *Reading, spanS, dtS float64) {
	const whollyBlindS = 0.3
	blind := 0.0
	if spanS > timing.Seconds(t.Gap) {
		blind = min(1, geom.Square(spanS/whollyBlindS))
	}
	for i, change := range [2]geom.Vec{b.GyroRadPerS.Sub(a.GyroRadPerS), b.AccelMPerS2.Sub(a.AccelMPerS2)} {
		if i == 1 && (a.NoAccel || b.NoAccel) {
			blind, change = 1, geom.Vec{}
		}
		sum.Rough[i] += dtS * t.Roughness * spanS * change.Dot(change) / 3
		sum.Blind[i] += dtS * blind * [2]float64{t.BlindGyro2, t.BlindAccel2}[i]
		sum.Clipped[i] = sum.Clipped[i].Add(b.Clipped[i].Scale(dtS))
	}
}
