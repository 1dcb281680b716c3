package doctor

import (
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// This file finds a station that sways or toggles, with no pose to go by. A
// board that moves by x turns its bearing by at most x / range. So in any band
// of frequencies, if all the diodes' angles swing together by more than the IMU's
// motion allows, the station is what moved. Only sizes are compared, so neither
// the IMU's axes nor its biases matter. It finds the quick, slight sways, which
// the filter cannot tell from errors of the optics, and those of a board at rest.

// placing is the board's position in metres, and its quaternion scaled so that a
// change in it is as large as the farthest diode's motion. The frame is the IMU's own.
type placing [7]float64

// reckoning is dead reckoning that forgets: gravity, velocity and position each
// leak away in a second, so only quick motion is left, and nothing grows.
type reckoning struct {
	leverM        float64 // from the IMU to the farthest diode
	sinceAt, at   time.Duration
	startFromIMU  geom.Quat
	gravity       geom.Vec // m/s²
	velocityMPerS geom.Vec
	positionM     geom.Vec
}

// longestIMUStep is the most time between samples across which motion is followed.
const longestIMUStep = 30 * time.Millisecond

func (r *reckoning) take(s sensor.IMUSample) {
	const leakS = 1
	if r.startFromIMU == (geom.Quat{}) || !within(s.At, r.at, longestIMUStep) {
		*r = reckoning{leverM: r.leverM, sinceAt: s.At, at: s.At, startFromIMU: geom.Identity(), gravity: s.AccelMPerS2}
	}
	dt := timing.Seconds(s.At - r.at)
	r.at, r.startFromIMU = s.At, r.startFromIMU.Mul(geom.Exp(s.GyroRadPerS.Scale(dt))).Renormalize()
	force, leak := r.startFromIMU.Rotate(s.AccelMPerS2), dt/leakS
	r.gravity = r.gravity.Lerp(force, leak)
	r.velocityMPerS = r.velocityMPerS.Scale(1 - leak).Add(force.Sub(r.gravity).Scale(dt))
	r.positionM = r.positionM.Scale(1 - leak).Add(r.velocityMPerS.Scale(dt))
}

// followed reports whether there were samples throughout that time.
func (r *reckoning) followed(from, to time.Duration) bool {
	return r.sinceAt < from && within(to, r.at, longestIMUStep)
}

func (r *reckoning) placingAt(at time.Duration) placing {
	p, q, k := r.positionM.Add(r.velocityMPerS.Scale(timing.Seconds(at-r.at))), r.startFromIMU, 2*r.leverM
	return placing{p.X, p.Y, p.Z, k * q.X, k * q.Y, k * q.Z, k * q.W}
}

// leverM returns the farthest that a diode may be from the IMU.
func leverM(b *board.Board) (metres float64) {
	for _, diodeM := range b.DiodesM {
		metres = max(metres, diodeM.Sub(b.IMU.BoardFromIMU.Position).Norm())
	}
	return metres + b.Noise.IMUPositionM
}

// shakeTest compares the light of one axis with the IMU, in several bands.
type shakeTest [len(strides)]band

// strides are the sweeps between the values of each band's difference. They lie closest where people move.
var strides = [...]int{1, 2, 4, 6, 8, 12}

// band holds recent mean squares of a sixth difference, in rad².
type band struct {
	// least is that of the diode that swings least. shared is the same while
	// all swing one way, and else zero: an eighth of least if four diodes are only noisy.
	least, shared float64
	felt          float64
}

// shakes takes the trail's latest sweep, and reports whether the station is unsteady.
func (s *shakeTest) shakes(t *trail, diodes int, rangeM float64) (unsteady bool) {
	const (
		memoryS     = 0.25
		slowestBand = 220 * time.Millisecond // a stride; the reckoning forgets slower motion
		jumpRad     = 0.01                   // is a stray hit or a mirror's, and no sway
		// A bearing may change this much faster than x / range: the range is
		// rough, and a plane of light is oblique at the edge of the view.
		feltMargin = 2.5
		deviations = 3
		mostly     = 0.7
		capped     = 4 // as Huber's loss is, since sound stations send a lone bad sweep now and then
	)
	gain := timing.Gain(timing.Seconds(t.step), memoryS)
	for i, stride := range &strides {
		b := &s[i]
		least, shared, ok := t.leastDifference(diodes, stride)
		if stride == 1 && least > jumpRad {
			*s, t.felt = shakeTest{}, 0
		}
		if !ok || t.felt <= order*stride || time.Duration(stride)*t.step > slowestBand || math.IsInf(rangeM, 1) {
			*b = band{}
			continue
		}
		b.felt += gain * (t.feltDifference2(stride)/(rangeM*rangeM) - b.felt)
		explained := geom.Square(deviations*differenceNoise*t.noiseRad) + feltMargin*feltMargin*b.felt
		b.least += gain * (min(least*least, capped*explained) - b.least)
		b.shared += gain * (min(shared*shared, capped*explained) - b.shared)
		unsteady = unsteady || b.shared > explained && b.shared > mostly*b.least
	}
	return unsteady
}

// leastDifference returns the size of the diodes' smallest difference, and that again if all have one sign.
func (t *trail) leastDifference(diodes, stride int) (least, shared float64, ok bool) {
	least = math.Inf(1)
	count, positive := 0, 0
	for diode := range diodes {
		if rad, ok := t.difference(diode, stride); ok {
			least, count = min(least, math.Abs(rad)), count+1
			if rad > 0 {
				positive++
			}
		}
	}
	switch {
	case count < board.MinDiodes:
		return 0, 0, false
	case positive == 0 || positive == count:
		return least, least, true
	default:
		return least, 0, true
	}
}

// feltDifference2 returns the square of the sixth difference of the board's placing, in m².
func (t *trail) feltDifference2(stride int) (m2 float64) {
	var sum placing
	for i, weight := range &sixthDifference {
		for j, value := range &t.back(i * stride).felt {
			sum[j] += weight * value
		}
	}
	for _, value := range &sum {
		m2 += value * value
	}
	return m2
}
