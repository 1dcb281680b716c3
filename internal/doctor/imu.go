package doctor

import (
	"math"
	"time"

	"trackd/internal/fusion/rest"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

const (
	// A steady rate beyond this is no healthy bias, and more likely a steady turn.
	usualBiasRadPerS = 5 * geom.Degree

	// Vibration this strong can tilt the measured gravity by degrees. Small drones in flight show under 0.2.
	vibrationMPerS2 = 0.5
	// A sound accelerometer's bias drifts by a tenth of this as it warms up.
	jumpMPerS2 = 1
	// Chips go down to ranges of 125 deg/s and 2 g.
	lowestGyroRadPerS, lowestAccelMPerS2 = 100 * geom.Degree, 1.5 * board.GravityMPerS2
)

// imuWatch measures the IMU without the filter's help.
type imuWatch struct {
	last  [2]sensor.IMUSample
	taken int

	gyroRange, accelRange     clipWatch
	gyroRepeats, accelRepeats repeatWatch

	still    rest.Detector
	rest     Rest
	restedAt time.Duration
	// turnedRad bounds how far the board has turned since it last rested in the light.
	turnedRad    float64
	jumpedMPerS2 geom.Vec // the changes of gravity that no turn explains
}

func (w *imuWatch) reset(noise *board.Noise) {
	*w = imuWatch{still: rest.Detector{Tuning: rest.DefaultTuning()}, turnedRad: math.Pi}
	w.still.Reset(noise)
}

func (w *imuWatch) take(s sensor.IMUSample, lit bool, t *imuTally) {
	last := w.last[0]
	if w.taken >= len(w.last) {
		accelNoise := sampleNoise(s.AccelMPerS2, last.AccelMPerS2, w.last[1].AccelMPerS2)
		t.gyroNoise.add(sampleNoise(s.GyroRadPerS, last.GyroRadPerS, w.last[1].GyroRadPerS))
		t.accelNoise.add(accelNoise)
		if accelNoise > vibrationMPerS2 {
			t.shaken++
		}
	}
	gyroClips := s.GyroRadPerS != last.GyroRadPerS && w.gyroRange.take(s.GyroRadPerS, lowestGyroRadPerS)
	accelClips := s.AccelMPerS2 != last.AccelMPerS2 && w.accelRange.take(s.AccelMPerS2, lowestAccelMPerS2)
	if gyroClips || accelClips {
		t.clipped++
	}
	w.last, w.taken = [2]sensor.IMUSample{s, last}, min(w.taken+1, len(w.last))

	w.turnedRad += s.GyroRadPerS.Sub(w.rest.GyroBiasRadPerS).Norm() * timing.Seconds(s.At-last.At)
	if !within(s.At, last.At, longestIMUStep) {
		w.turnedRad = math.Pi
	}
	w.still.AddIMU(s)
	if w.still.Resting() {
		w.restedAt = s.At
		w.noteRest(lit)
	}
}

// noteRest takes the readings at rest. In the dark a steady turn or a steady push looks the same.
// From one rest to the next, gravity can have changed by no more than g times the turn.
func (w *imuWatch) noteRest(lit bool) {
	now := Rest{Seen: true, GyroBiasRadPerS: w.still.Gyro.Long, GravityMPerS2: w.still.Accel.Long}
	switch {
	case lit:
		change := now.GravityMPerS2.Sub(w.rest.GravityMPerS2)
		if change.Norm() > jumpMPerS2+board.GravityMPerS2*w.turnedRad {
			w.jumpedMPerS2 = w.jumpedMPerS2.Add(change)
		}
		w.rest, w.turnedRad = now, 0
	case now.GyroBiasRadPerS.Norm() < usualBiasRadPerS:
		w.rest, w.turnedRad = now, math.Pi
	}
}

// repeatWatch finds a sensor that freezes at rest, where no motion gives it away. Some
// are quieter than their last digit, so it must have changed with most samples of its rests.
type repeatWatch struct {
	last            geom.Vec
	changedAt       time.Duration
	rested, changes uint64 // samples at rest, and those that differed from the one before
	frozen          bool
}

func (w *repeatWatch) take(reading geom.Vec, at time.Duration, resting bool) {
	const enough = 100
	if resting && !w.frozen {
		w.rested++
	}
	if reading != w.last {
		w.last, w.changedAt, w.frozen = reading, at, false
		if resting {
			w.changes++
		}
	}
	w.frozen = w.frozen || at-w.changedAt > patience/2 && w.changes > max(enough, w.rested/2)
}

// sampleNoise returns one estimate of a sample's standard deviation. The second
// difference a - 2b + c is blind to smooth motion, and holds √6 times the noise.
func sampleNoise(a, b, c geom.Vec) float64 {
	d := a.Sub(b.Scale(2)).Add(c)
	return (math.Abs(d.X) + math.Abs(d.Y) + math.Abs(d.Z)) * sigmaPerMeanAbs / (3 * math.Sqrt(6))
}
