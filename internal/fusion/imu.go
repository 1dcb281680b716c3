package fusion

import (
	"math"
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
)

const (
	// The log holds the samples that the filters have not reached yet: enough
	// for maxLightDelay at over 10 kHz.
	imuLogSize = 1024
	// An interval longer than this is a gap, and a sample says nothing about the
	// motion this long after it.
	imuGap = 25 * time.Millisecond
	// A knock clips a sensor for less than this. After that its readings are worth nothing.
	maxClipping = 12 * time.Millisecond
)

// imuReading is a sample with the sensors' delays removed.
type imuReading struct {
	at          time.Duration // of the motion it describes
	gyro, accel geom.Vec
	clipped     bool
}

// imuLog is a ring of recent readings in time order.
type imuLog struct {
	ring        [imuLogSize]imuReading
	count       int // ever added
	last        decode.IMUSample
	unclippedAt time.Duration
}

func (l *imuLog) at(i int) *imuReading { return &l.ring[i%imuLogSize] }
func (l *imuLog) oldest() int          { return max(0, l.count-imuLogSize) }
func (l *imuLog) newest() *imuReading  { return l.at(l.count - 1) }

// usable reports whether a sample can have come from a working sensor.
func (l *imuLog) usable(s decode.IMUSample, imu *board.IMU) bool {
	if !clipped(s, imu, 0.99) {
		l.unclippedAt = s.At
	}
	return s.GyroRadPerS.Finite() && s.AccelMPerS2.Finite() && !clipped(s, imu, 2) && s.At-l.unclippedAt <= maxClipping
}

func clipped(s decode.IMUSample, imu *board.IMU, share float64) bool {
	return exceeds(s.GyroRadPerS, share*imu.GyroRangeRadPerS) || exceeds(s.AccelMPerS2, share*imu.AccelRangeMPerS2)
}

// add files a sample. One that comes out of order goes in its place.
func (l *imuLog) add(s decode.IMUSample, imu *board.IMU) {
	r := imuReading{s.At - imu.GyroDelay, s.GyroRadPerS, s.AccelMPerS2, clipped(s, imu, 0.99)}
	if l.count > 0 && s.At > l.last.At {
		// Where the accelerometer is the quicker, its reading for r.at came earlier.
		back := seconds(imu.GyroDelay-imu.AccelDelay) / seconds(s.At-l.last.At)
		r.accel = r.accel.Lerp(l.last.AccelMPerS2, max(-1, min(back, 2)))
	}
	if l.count == 0 || s.At > l.last.At {
		l.last = s
	}
	i := l.count
	l.count++
	for ; i > l.oldest() && l.at(i-1).at > r.at; i-- {
		*l.at(i) = *l.at(i - 1)
	}
	*l.at(i) = r
}

// after returns the index of the first reading later than t, which is count if there is none.
func (l *imuLog) after(t time.Duration) int {
	i := l.count
	for i > l.oldest() && l.at(i-1).at > t {
		i--
	}
	return i
}

// exceeds reports whether any component is larger than limit.
func exceeds(v geom.Vec, limit float64) bool {
	return math.Abs(v.X) > limit || math.Abs(v.Y) > limit || math.Abs(v.Z) > limit
}

// A board is at rest when short and long averages of both sensors have agreed
// this well for this long. A head that is held still passes; any deliberate
// motion fails within a few hundredths of a second.
const (
	restShortS, restLongS = 0.04, 0.3
	restGyroRadPerS       = 0.3 * geom.Degree
	restAccelMPerS2       = 0.04
	restDelay             = 300 * time.Millisecond
)

// restDetector tells from the IMU alone, whatever its biases, that nothing changes.
type restDetector struct {
	at, movedAt           time.Duration
	restedAt              time.Duration
	started               bool
	shortGyro, longGyro   geom.Vec
	shortAccel, longAccel geom.Vec
}

func (d *restDetector) add(s decode.IMUSample) {
	if !d.started {
		*d = restDetector{s.At, s.At, never, true, s.GyroRadPerS, s.GyroRadPerS, s.AccelMPerS2, s.AccelMPerS2}
	}
	if s.At <= d.at {
		return
	}
	short, long := gain(seconds(s.At-d.at), restShortS), gain(seconds(s.At-d.at), restLongS)
	d.at = s.At
	d.shortGyro, d.longGyro = d.shortGyro.Lerp(s.GyroRadPerS, short), d.longGyro.Lerp(s.GyroRadPerS, long)
	d.shortAccel, d.longAccel = d.shortAccel.Lerp(s.AccelMPerS2, short), d.longAccel.Lerp(s.AccelMPerS2, long)
	if exceeds(d.shortGyro.Sub(d.longGyro), restGyroRadPerS) || exceeds(d.shortAccel.Sub(d.longAccel), restAccelMPerS2) {
		d.movedAt = s.At
	} else if d.resting() {
		d.restedAt = s.At
	}
}

func (d *restDetector) resting() bool { return d.started && d.at-d.movedAt > restDelay }

// lately reports whether the board has been at rest within that time.
func (d *restDetector) lately(within time.Duration) bool {
	return d.started && d.at-d.restedAt < within
}
