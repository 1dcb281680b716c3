package doctor

import (
	"math"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
)

// The board is at rest when its readings scatter less than this for a whole
// block. Both limits are some four times a healthy sensor's noise.
const (
	restBlock       = 500 * time.Millisecond
	restSamples     = 20
	restGyroRadPerS = 0.8 * geom.Degree
	restAccelMPerS2 = 0.25
)

// imuWatch measures the IMU without the filter's help.
type imuWatch struct {
	last  [2]sensor.IMUSample
	taken int

	blockFrom   time.Duration
	gyro, accel moments
	rest        Rest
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

func (w *imuWatch) take(s sensor.IMUSample, t *imuTally) {
	if w.taken >= len(w.last) {
		t.gyroNoise.add(sampleNoise(s.GyroRadPerS, w.last[0].GyroRadPerS, w.last[1].GyroRadPerS))
		t.accelNoise.add(sampleNoise(s.AccelMPerS2, w.last[0].AccelMPerS2, w.last[1].AccelMPerS2))
	}
	w.last, w.taken = [2]sensor.IMUSample{s, w.last[0]}, min(w.taken+1, len(w.last))

	if !within(s.At, w.blockFrom, restBlock) {
		if w.gyro.count >= restSamples && w.gyro.scatter() < restGyroRadPerS && w.accel.scatter() < restAccelMPerS2 {
			w.rest = Rest{Seen: true, GyroBiasRadPerS: w.gyro.mean(), GravityMPerS2: w.accel.mean().Norm()}
		}
		w.blockFrom, w.gyro, w.accel = s.At, moments{}, moments{}
	}
	w.gyro.add(s.GyroRadPerS)
	w.accel.add(s.AccelMPerS2)
}

// sampleNoise returns one estimate of a sample's standard deviation. The second
// difference a - 2b + c is blind to smooth motion, and holds √6 times the noise.
func sampleNoise(a, b, c geom.Vec) float64 {
	d := a.Sub(b.Scale(2)).Add(c)
	return (math.Abs(d.X) + math.Abs(d.Y) + math.Abs(d.Z)) * sigmaPerMeanAbs / (3 * math.Sqrt(6))
}
