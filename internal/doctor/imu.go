package doctor

import (
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

const (
	// The readings are steady when they scatter less than this for a whole
	// block. Both limits are some four times a healthy sensor's noise.
	restBlock       = 500 * time.Millisecond
	restSamples     = 20
	restGyroRadPerS = 0.8 * geom.Degree
	restAccelMPerS2 = 0.25
	// A steady rate beyond this is no healthy bias, and more likely a steady turn.
	usualBiasRadPerS = 5 * geom.Degree

	// Vibration this strong can tilt the measured gravity by degrees. Small drones in flight show under 0.2.
	vibrationMPerS2 = 0.5
	// Chips go down to ranges of 125 deg/s and 2 g.
	lowestGyroRadPerS, lowestAccelMPerS2 = 100 * geom.Degree, 1.5 * board.GravityMPerS2
)

// imuWatch measures the IMU without the filter's help.
type imuWatch struct {
	last  [2]sensor.IMUSample
	taken int

	gyroRange, accelRange clipWatch

	block   block
	resting bool // in the last block
	rest    Rest
}

// block sums the readings since some time.
type block struct {
	from        time.Duration
	gyro, accel moments
}

type moments struct {
	count, squares float64
	sum            geom.Vec
}

func (m *moments) add(v geom.Vec) {
	m.count, m.squares, m.sum = m.count+1, m.squares+v.Dot(v), m.sum.Add(v)
}

func (m *moments) mean() geom.Vec { return m.sum.Scale(1 / m.count) }

// scatter is the RMS distance from the mean.
func (m *moments) scatter() float64 {
	mean := m.mean()
	return math.Sqrt(max(0, m.squares/m.count-mean.Dot(mean)))
}

// take notes a sample. drift measures how the light moves.
func (w *imuWatch) take(s sensor.IMUSample, drift func() average, t *imuTally) {
	if w.taken >= len(w.last) {
		accelNoise := sampleNoise(s.AccelMPerS2, w.last[0].AccelMPerS2, w.last[1].AccelMPerS2)
		t.gyroNoise.add(sampleNoise(s.GyroRadPerS, w.last[0].GyroRadPerS, w.last[1].GyroRadPerS))
		t.accelNoise.add(accelNoise)
		if accelNoise > vibrationMPerS2 {
			t.shaken++
		}
	}
	if s.GyroRadPerS != w.last[0].GyroRadPerS && w.gyroRange.take(s.GyroRadPerS, lowestGyroRadPerS) {
		t.gyroClipped++
	}
	if s.AccelMPerS2 != w.last[0].AccelMPerS2 && w.accelRange.take(s.AccelMPerS2, lowestAccelMPerS2) {
		t.accelClipped++
	}
	w.last, w.taken = [2]sensor.IMUSample{s, w.last[0]}, min(w.taken+1, len(w.last))

	b := &w.block
	if !within(s.At, b.from, restBlock) {
		w.resting = b.steady() && b.unturned(drift())
		if w.resting {
			w.rest = Rest{Seen: true, GyroBiasRadPerS: b.gyro.mean(), GravityMPerS2: b.accel.mean().Norm()}
		}
		*b = block{from: s.At}
	}
	b.gyro.add(s.GyroRadPerS)
	b.accel.add(s.AccelMPerS2)
}

func (b *block) steady() bool {
	return b.gyro.count >= restSamples && b.gyro.scatter() < restGyroRadPerS && b.accel.scatter() < restAccelMPerS2
}

// unturned tells rest from a steady turn by the light's drift, or in the dark by the rate.
func (b *block) unturned(chi2 average) bool {
	return still(chi2) || chi2.count == 0 && b.gyro.mean().Norm() < usualBiasRadPerS
}

// sampleNoise returns one estimate of a sample's standard deviation. The second
// difference a - 2b + c is blind to smooth motion, and holds √6 times the noise.
func sampleNoise(a, b, c geom.Vec) float64 {
	d := a.Sub(b.Scale(2)).Add(c)
	return (math.Abs(d.X) + math.Abs(d.Y) + math.Abs(d.Z)) * sigmaPerMeanAbs / (3 * math.Sqrt(6))
}
