package doctor

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// sigmaPerMeanAbs turns the mean magnitude of Gaussian noise into its standard
// deviation: √(π/2). Unlike an RMS, it is not ruled by a few outliers.
const sigmaPerMeanAbs = 1.2533

// stationWatch follows one station's sweeps.
type stationWatch struct {
	decode.Station
	trails  [2][board.MaxDiodes]trail // by axis and diode
	sweptAt [2]time.Duration          // by axis
	swept   bool                      // since the last report
}

// trail is one diode's latest lone hits on one axis, the newest first.
type trail struct {
	at       [4]time.Duration
	angleRad [4]float64
	length   int
}

// bearingRad returns a diode's latest horizontal and vertical angle, without the
// factory's correction.
func (w *stationWatch) bearingRad(diode int) [2]float64 {
	anglesRad := [2]float64{w.trails[0][diode].angleRad[0], w.trails[1][diode].angleRad[0]}
	if w.Info.Optics.Generation == lighthouse.V1 {
		return anglesRad
	}
	xn, yn := (&lighthouse.Optics{Generation: lighthouse.V2}).Normalize(anglesRad)
	return [2]float64{math.Atan(xn), math.Atan(yn)}
}

func (w *stationWatch) take(s *sensor.Sweep, t *stationTally) {
	t.sweeps++
	const longestTurn = 250 * time.Millisecond
	w.swept, w.sweptAt[s.Axis] = true, s.At
	if !within(s.At, w.sweptAt[1-s.Axis], longestTurn) {
		t.alone[s.Axis]++
	}
	for hits := range s.ByDiode() {
		hit := hits[0]
		diode, trail := &t.diodes[hit.Diode], &w.trails[s.Axis][hit.Diode]
		diode.hit++
		if len(hits) > 1 {
			diode.reflected++
			continue
		}
		trail.add(hit)
		if noiseRad, ok := trail.noise(); ok {
			diode.noise.add(noiseRad)
		}
	}
}

func (t *trail) add(hit sensor.Hit) {
	t.at = [4]time.Duration{hit.At, t.at[0], t.at[1], t.at[2]}
	t.angleRad = [4]float64{hit.AngleRad, t.angleRad[0], t.angleRad[1], t.angleRad[2]}
	t.length = min(t.length+1, len(t.at))
}

// noise returns one estimate of the standard deviation of a hit. The third
// difference a₀ - 3a₁ + 3a₂ - a₃ of evenly spaced hits is blind to constant
// acceleration, and holds √20 times the noise.
func (t *trail) noise() (sigmaRad float64, ok bool) {
	const (
		longestStep = 40 * time.Millisecond
		halfSlot    = 4 * time.Millisecond
		outlierRad  = 5e-3 // a reflection that came without its true hit
	)
	step := t.at[0] - t.at[1]
	even := step < longestStep && within(t.at[1]-t.at[2], step, halfSlot) && within(t.at[2]-t.at[3], step, halfSlot)
	a := &t.angleRad
	sigmaRad = math.Abs(a[0]-3*a[1]+3*a[2]-a[3]) * sigmaPerMeanAbs / math.Sqrt(20)
	return sigmaRad, t.length == len(t.at) && even && sigmaRad < outlierRad
}
