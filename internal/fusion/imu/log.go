// Package imu keeps a board's recent inertial readings and dead-reckons by them.
package imu

import (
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
	// A knock clips a sensor for less than this. After that its readings are worth nothing.
	MaxClipping time.Duration
	// The motion between two readings is unknown in proportion to how much they
	// differ. This covers vibration, knocks and slow sample rates.
	Roughness float64
	// In a gap the board may do anything that a hand can. These are squared noise
	// densities, in (rad/s)² s and (m/s²)² s; a clipped reading has ClippedGain times as much.
	BlindGyro2, BlindAccel2, ClippedGain float64
	// With no readings the turn rate is taken to fade over this time.
	BlindFadeS float64
}

// DefaultTuning suits a head, a hand and a small drone.
func DefaultTuning() Tuning {
	return Tuning{
		Gap: 25 * time.Millisecond, MaxClipping: 12 * time.Millisecond, Roughness: 0.1,
		BlindGyro2: 0.05, BlindAccel2: 2, ClippedGain: 100, BlindFadeS: 0.1,
	}
}

// The log holds the samples that the filters have not reached yet: 100 ms at 10 kHz.
const logSize = 1024

// Reading is a sample with the sensors' delays removed.
type Reading struct {
	sensor.IMUSample // At is that of the motion it describes
	Clipped          bool
	NoAccel          bool // the accelerometer is not to be believed
}

// Log is a ring of recent readings in time order.
type Log struct {
	Tuning      Tuning
	ring        [logSize]Reading
	count       int // ever added
	last        sensor.IMUSample
	unclippedAt time.Duration
}

// Clear empties the log.
func (l *Log) Clear() { l.count = 0 }

// Newest returns the latest reading. There must be one.
func (l *Log) Newest() *Reading { return l.at(l.count - 1) }

func (l *Log) at(i int) *Reading { return &l.ring[i%logSize] }
func (l *Log) oldest() int       { return max(0, l.count-logSize) }

// Usable reports whether a sample can have come from a working sensor.
func (l *Log) Usable(s sensor.IMUSample, imu *board.IMU) bool {
	if !clipped(s, imu, 0.99) {
		l.unclippedAt = s.At
	}
	return s.GyroRadPerS.Finite() && s.AccelMPerS2.Finite() && !clipped(s, imu, 2) && s.At-l.unclippedAt <= l.Tuning.MaxClipping
}

func clipped(s sensor.IMUSample, imu *board.IMU, share float64) bool {
	return s.GyroRadPerS.Exceeds(share*imu.GyroRangeRadPerS) || s.AccelMPerS2.Exceeds(share*imu.AccelRangeMPerS2)
}

// Add files a sample. One that comes out of order goes in its place.
func (l *Log) Add(s sensor.IMUSample, imu *board.IMU, noAccel bool) {
	r := Reading{s, clipped(s, imu, 0.99), noAccel}
	r.At -= imu.GyroDelay
	if l.count > 0 && s.At > l.last.At {
		// Where the accelerometer is the quicker, its reading for r.At came earlier.
		back := timing.Seconds(imu.GyroDelay-imu.AccelDelay) / timing.Seconds(s.At-l.last.At)
		r.AccelMPerS2 = r.AccelMPerS2.Lerp(l.last.AccelMPerS2, max(-1, min(back, 2)))
	}
	if l.count == 0 || s.At > l.last.At {
		l.last = s
	}
	i := l.count
	l.count++
	for ; i > l.oldest() && l.at(i-1).At > r.At; i-- {
		*l.at(i) = *l.at(i - 1)
	}
	*l.at(i) = r
}

// after returns the index of the first reading later than t, which is count if there is none.
func (l *Log) after(t time.Duration) int {
	i := l.count
	for i > l.oldest() && l.at(i-1).At > t {
		i--
	}
	return i
}

// noise returns the squared noise densities to add between two readings.
func (t *Tuning) noise(a, b *Reading, spanS float64) (gyro2, accel2 float64) {
	if a.Clipped || b.Clipped {
		return t.ClippedGain * t.BlindGyro2, t.ClippedGain * t.BlindAccel2
	}
	dGyro, dAccel := b.GyroRadPerS.Sub(a.GyroRadPerS), b.AccelMPerS2.Sub(a.AccelMPerS2)
	gyro2, accel2 = t.Roughness*spanS*dGyro.Dot(dGyro)/3, t.Roughness*spanS*dAccel.Dot(dAccel)/3
	if a.NoAccel || b.NoAccel {
		accel2 = t.BlindAccel2
	}
	if spanS > timing.Seconds(t.Gap) {
		const whollyBlindS = 0.3
		blind := min(1, geom.Square(spanS/whollyBlindS))
		gyro2, accel2 = gyro2+blind*t.BlindGyro2, accel2+blind*t.BlindAccel2
	}
	return gyro2, accel2
}
