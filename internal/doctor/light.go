package doctor

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// stationWatch follows one station's sweeps.
type stationWatch struct {
	decode.Station
	trails [2]trail // by axis
	shakes [2]shakeTest
	swept  bool // since the last report
}

// bearingRad returns a diode's latest horizontal and vertical angle, without the
// factory's correction.
func (w *stationWatch) bearingRad(diode int) [2]float64 {
	anglesRad := [2]float64{w.trails[0].latest[diode].AngleRad, w.trails[1].latest[diode].AngleRad}
	if w.Info.Optics.Generation == lighthouse.V1 {
		return anglesRad
	}
	xn, yn := (&lighthouse.Optics{Generation: lighthouse.V2}).Normalize(anglesRad)
	return [2]float64{math.Atan(xn), math.Atan(yn)}
}

// imaged reports whether the latest sweep of each axis hit a diode just once, and the two make a frame.
func (w *stationWatch) imaged(diode int) bool {
	h, v := &w.trails[0], &w.trails[1]
	return h.unbroken[diode] > 0 && v.unbroken[diode] > 0 && within(h.at, v.at, longestStep)
}

// rangeM returns roughly how far away the board is, or +Inf. Two diodes that
// are d apart and appear an angle a apart are no further than d / a.
func (w *stationWatch) rangeM(diodesM []geom.Vec) float64 {
	h, v := &w.trails[0].latest, &w.trails[1].latest
	rangeM, before := math.Inf(1), -1
	for i := range diodesM {
		if !w.imaged(i) {
			continue
		}
		if before >= 0 {
			apartRad := math.Hypot(h[i].AngleRad-h[before].AngleRad, v[i].AngleRad-v[before].AngleRad)
			rangeM = min(rangeM, diodesM[i].Sub(diodesM[before]).Norm()/apartRad)
		}
		before = i
	}
	return rangeM
}

func (w *stationWatch) take(s *sensor.Sweep, b *board.Board, imu *reckoning, t *stationTally) {
	const longestTurn = 250 * time.Millisecond
	t.sweeps++
	if !within(s.At, w.trails[1-s.Axis].at, longestTurn) {
		t.alone[s.Axis]++
	}
	w.swept = true
	trail := &w.trails[s.Axis]
	trail.add(s, &b.Noise, imu)
	shaken := w.shakes[s.Axis].shakes(trail, len(b.DiodesM), w.rangeM(b.DiodesM))
	if shaken {
		t.shaken[s.Axis] += trail.step
	}
	for hits := range s.ByDiode() {
		diode := &t.diodes[hits[0].Diode]
		diode.hit++
		if len(hits) > 1 {
			diode.reflected++
		}
		trail.measureNoise(hits[0].Diode, shaken, diode)
	}
}

// rivalWatch tells a foreign station from our own when that returns in another
// phase, as after a power cut. Its info block says which it is.
type rivalWatch struct {
	unknownFor time.Duration // for this long a station has flashed while one of ours was dark
}

// identifyWithin is time for two info blocks, of which one is then whole.
const identifyWithin = 7 * time.Second

// take returns how many of the flashes in a short time were surely a foreign station's.
func (w *rivalWatch) take(from, to *decode.Counts, elapsed time.Duration) (flashes uint64) {
	flashes = to.ForeignFlashes - from.ForeignFlashes
	dark := to.Flashes == from.Flashes
	for i, count := range &to.Flashes {
		dark = dark || count > 0 && float64(count-from.Flashes[i]) < halfSecond*elapsed.Seconds() // half its rate
	}
	w.unknownFor += elapsed
	if !dark || flashes == 0 { // A block that was cut off has to be heard again.
		w.unknownFor = 0
	}
	if dark && w.unknownFor < identifyWithin {
		return 0
	}
	return flashes
}
