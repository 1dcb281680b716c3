package doctor

import (
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/sensor"
)

const (
	// longestStep is the most time from one sweep of an axis to the next. A pair of stations takes 33 ms.
	longestStep = 40 * time.Millisecond
	order       = 6
	// A trail is long enough for a difference at the longest stride.
	trailLength = order*12 + 1
	// sigmaPerMeanAbs turns the mean magnitude of Gaussian noise into its standard
	// deviation: √(π/2). Unlike an RMS, it is not ruled by a few outliers.
	sigmaPerMeanAbs = 1.2533
)

// sixthDifference is a filter for evenly spaced values. With T between them it
// has the gain sin⁶(π f T), so it is blind to smooth motion. Of white noise it passes differenceNoise.
var sixthDifference = [order + 1]float64{1. / 64, -6. / 64, 15. / 64, -20. / 64, 15. / 64, -6. / 64, 1. / 64}

const differenceNoise = 0.475 // √924 / 64

// trail is the latest sweeps of one axis, for as far back as they are evenly spaced.
type trail struct {
	at, step time.Duration
	noiseRad float64                     // that a hit should have
	latest   [board.MaxDiodes]sensor.Hit // each diode's last lone one, however old

	marks  [trailLength]mark
	newest int
	// For how many sweeps running each diode has had a lone hit, and the IMU been followed.
	unbroken [board.MaxDiodes]int
	felt     int
}

// mark is one sweep, and where the IMU thought that the board was.
type mark struct {
	anglesRad [board.MaxDiodes]float32
	felt      placing
}

func (t *trail) add(s *sensor.Sweep, noise *board.Noise, imu *reckoning) {
	const halfSlot = 4 * time.Millisecond
	at := s.MiddleAt()
	before, step := t.unbroken, at-t.at
	if step >= longestStep || !within(step, t.step, halfSlot) {
		before = [board.MaxDiodes]int{}
	}
	t.at, t.step, t.newest, t.unbroken = at, step, (t.newest+1)%trailLength, [board.MaxDiodes]int{}
	t.noiseRad = math.Sqrt(noise.HitRad*noise.HitRad + noise.SweepRad*noise.SweepRad + s.RoundingRad*s.RoundingRad)
	mark := t.back(0)
	for hits := range s.ByDiode() {
		if hit := hits[0]; len(hits) == 1 {
			t.latest[hit.Diode], t.unbroken[hit.Diode] = hit, min(before[hit.Diode]+1, trailLength)
			mark.anglesRad[hit.Diode] = float32(hit.AngleRad)
		}
	}
	mark.felt, t.felt = imu.placingAt(at), min(t.felt+1, trailLength)
	if !imu.followed(at-step, at) {
		t.felt = 0
	}
}

// back returns the sweep that came so many before the latest.
func (t *trail) back(sweeps int) *mark { return &t.marks[(t.newest+trailLength-sweeps)%trailLength] }

// difference returns the sixth difference of a diode's angle at that stride, if its hits go back far enough.
func (t *trail) difference(diode, stride int) (rad float64, ok bool) {
	if t.unbroken[diode] <= order*stride {
		return 0, false
	}
	for i, weight := range &sixthDifference {
		rad += weight * float64(t.back(i * stride).anglesRad[diode])
	}
	return rad, true
}

// measureNoise adds what the latest hit says of a diode's noise. It is not to blame while its station is shaken.
func (t *trail) measureNoise(diode int, shaken bool, tally *diodeTally) {
	const (
		outlierRad     = 5e-3  // a reflection that came without its true hit
		medianPerSigma = 0.675 // of the magnitude of Gaussian noise
	)
	rad, ok := t.difference(diode, 1)
	if !ok {
		return
	}
	hitRad := math.Abs(rad) / differenceNoise
	tally.measured++
	if !shaken && hitRad > medianPerSigma*noiseAllowance*t.noiseRad {
		tally.scattered++
	}
	if sigmaRad := sigmaPerMeanAbs * hitRad; sigmaRad < outlierRad {
		tally.noise.add(sigmaRad)
	}
}
