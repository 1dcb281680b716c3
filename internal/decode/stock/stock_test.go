package stock_test

import (
	"fmt"
	"math"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/decode/stock"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/sim"
	"trackd/internal/testkit/decodetest"
)

// pattern writes sweeps as h or v, in capitals if another of the row follows,
// and a repeat as a dot.
func pattern(sweeps []decodetest.Sweep) string {
	var out []byte
	for _, s := range sweeps {
		switch {
		case s.Repeat:
			out = append(out, '.')
		case s.More:
			out = append(out, "HV"[s.Axis])
		default:
			out = append(out, "hv"[s.Axis])
		}
	}
	return string(out)
}

func row(h, v any) string { return strings.Repeat(fmt.Sprintf("%v,%v,", h, v), 4) }

func TestFreshAxes(t *testing.T) {
	for name, c := range map[string]struct {
		rows []string
		want string
	}{
		"in turn": {[]string{row(200000, 180000), row(200010, 180000), row(200010, 180010)}, "Hvhv"},
		"ticks that change nothing are a repeat": {
			[]string{row(200000, 180000), row(200010, 180000), row(200010, 180000), row(200020, 180010)}, "Hvh.Hv"},
		"a still board at three decimals": {
			[]string{row(0.1, 0.2), row(0.1, 0.201), row(0.1, 0.201), row(0.1, 0.201), row(0.101, 0.201)}, "Hvvhvh"},
		"a moving board at three decimals": {
			[]string{row(0.1, 0.2), row(0.11, 0.2), row(0.11, 0.21), row(0.11, 0.21)}, "Hvhv."},
		"full precision": {[]string{row(0.123456, 0.2), row(0.123456, 0.2)}, "Hv."},
	} {
		e := decodetest.Lines(t, slices.Insert(c.rows, 0, "h0,v0,h1,v1,h2,v2,h3,v3")...)
		if got := pattern(e.Sweeps); got != c.want {
			t.Errorf("%s: sweeps %q, want %q", name, got, c.want)
		}
	}
}

func TestRealTables(t *testing.T) {
	open := func(name string) *decodetest.Events {
		return decodetest.Shared(t, "vrduino/"+name)
	}
	ticks := open("ticks.csv")
	got := pattern(ticks.Sweeps)
	repeats, both := strings.Count(got, "."), strings.Count(got, "H")+strings.Count(got, "V")
	if len(got)-both != 1770 || repeats != 26 || both != 11 {
		t.Errorf("ticks.csv: %d rows, %d repeats, %d with both axes; want 1770, 26, 11", len(got)-both, repeats, both)
	}
	if last := ticks.Sweeps[len(got)-1]; last.At != 1769*time.Second/120 || last.Hits[0].At != last.At ||
		last.RoundingRad != 0 {
		t.Errorf("ticks.csv: the last sweep is %+v", last)
	}
	saved, resaved := open("capture.txt"), open("capture-resaved.txt")
	saved.TB, resaved.TB = nil, nil
	if !reflect.DeepEqual(saved, resaved) || math.Abs(saved.Sweeps[0].RoundingRad-2.89e-4) > 1e-6 {
		t.Errorf("the capture and its re-saved copy differ, or rounding %v is wrong", saved.Sweeps[0].RoundingRad)
	}
}

// timingError fits the one shift of the hits' times that best explains their
// angles, by the angles' true rates, and returns it with the RMS error left.
func timingError(scene sim.Scene, sweeps []decodetest.Sweep) (shift time.Duration, rmsRad float64) {
	run, diodes, station := sim.New(scene), scene.TrueDiodesM(), &scene.Stations[0]
	angle := func(s *decodetest.Sweep, hit sensor.Hit, later time.Duration) float64 {
		p := station.WorldFromStation.Inverse().Apply(run.Truth(hit.At + later).WorldFromBoard.Apply(diodes[hit.Diode]))
		a, _ := station.Optics.Angle(s.Axis, p)
		return a
	}
	var misses, rates [2][]float64
	for i := range sweeps {
		if s := &sweeps[i]; !s.Repeat {
			now := angle(s, s.Hits[0], 0)
			misses[s.Axis] = append(misses[s.Axis], s.Hits[0].AngleRad-now)
			rates[s.Axis] = append(rates[s.Axis], (angle(s, s.Hits[0], time.Millisecond)-now)*1e3)
		}
	}
	var missRate, rateRate, missMiss, n float64
	for axis := range misses {
		mean := 0.0 // the leading edge is early by half a hit
		for _, miss := range misses[axis] {
			mean += miss / float64(len(misses[axis]))
		}
		for i, miss := range misses[axis] {
			miss, rate := miss-mean, rates[axis][i]
			missRate, rateRate, missMiss, n = missRate+miss*rate, rateRate+rate*rate, missMiss+miss*miss, n+1
		}
	}
	return time.Duration(missRate / rateRate * 1e9), math.Sqrt((missMiss - missRate*missRate/rateRate) / n)
}

func TestStockSweepsAreTimedWhenTheLaserCrossed(t *testing.T) {
	for name, c := range map[string]struct {
		alter   func(*sim.Scene)
		perS    float64 // fresh sweeps
		rmsRad  float64
		shiftMS float64
	}{
		"2018":         {func(*sim.Scene) {}, 120, 3.6e-4, 1},
		"2018 with TK": {func(s *sim.Scene) { s.Stock.Ticks = true }, 120, 2e-4, 1},
		"2020 with TK": {func(s *sim.Scene) { s.Stock.Ticks, s.Stock.LoopPeriod = true, 11*time.Millisecond }, 120, 4e-4, 2},
		"2020":         {func(s *sim.Scene) { s.Stock.LoopPeriod = 11 * time.Millisecond }, 120, 5e-4, 2},
		"two stations": {func(s *sim.Scene) { s.Stations = append(s.Stations, sim.TwoStations(1).Stations[1]) }, 60, 3.6e-4,
			1},
	} {
		scene := decodetest.Lasting(sim.StockSketch(1).Ideal(), 12) // at rest for its first 2 s
		c.alter(&scene)
		e := decodetest.Scene(t, scene)
		shift, rms := timingError(scene, e.Sweeps[20:])
		if perS := float64(e.Counts.Sweeps[0]) / 12; math.Abs(perS/c.perS-1) > 0.04 || rms > c.rmsRad ||
			math.Abs(shift.Seconds()*1e3) > c.shiftMS {
			t.Errorf("%s: %.1f sweeps a second, timed %v early, %.2g rad off; want %v, within %v ms and %v",
				name, perS, shift, rms, c.perS, c.shiftMS, c.rmsRad)
		}
		if up := scene.Stations[0].WorldFromStation.Rotation.Inverse().
			Rotate(geom.Vec{Y: 1}); e.Known[0].Up.Sub(up).Norm() > 0.02 ||
			len(e.Stations) != 1 {
			t.Errorf("%s: up = %v in %d events, want %v in one", name, e.Known[0].Up, len(e.Stations), up)
		}
	}
}

func TestStockSigns(t *testing.T) {
	const (
		qc    = "QC 0.866 0.500 0.000 0.000"
		pd    = "PD 0.1 0.2 0.3 0.2 0.3 0.1 0.1 0.1"
		tk    = "TK 200000 190000 210000 190000 210000 180000 200000 180000"
		zeros = "NP 0 0 0 0 0 0 0 0"
	)
	for name, c := range map[string]struct {
		lines     []string
		signs     stock.Signs
		attitudes int
		hits      int
		restarts  int
	}{
		"the built-in recording":       {[]string{qc, zeros, pd, qc, qc}, stock.Signs{BuiltInRecording: true}, 1, 8, 1},
		"a covered board":              {[]string{qc, zeros, qc, zeros, qc}, stock.Signs{}, 3, 0, 0},
		"old ticks of a covered board": {[]string{tk, zeros, tk, qc}, stock.Signs{}, 1, 8, 0},
		"one diode covered, with TK":   {[]string{"NP 1 1 0 0 1 1 1 1", tk}, stock.Signs{}, 0, 6, 0},
		"only QC":                      {slices.Repeat([]string{qc}, 300), stock.Signs{OnlyAttitude: true}, 300, 0, 0},
		"the orientation sketch": {[]string{"QG 1 0 0 0", "EA 0 0 0", qc}, stock.Signs{OrientationSketch: true}, 1, 0,
			0},
		"another station is chosen": {[]string{"BS 1 2 0", pd, "BS 3 4 1"},
			stock.Signs{StationMode: 1, HasStationMode: true}, 0, 8, 1},
		"2017 by its tags":       {[]string{"HM 1 2 3", qc}, stock.Signs{Edition2017: true}, 1, 0, 0},
		"six decimals beside PD": {[]string{pd, "QC 1.000000 0.000000 0.000000 0.000000"}, stock.Signs{}, 1, 8, 0},
	} {
		e, hits := decodetest.Lines(t, c.lines...), 0
		for _, s := range e.Sweeps {
			hits += len(s.Hits)
		}
		if e.Counts.Signs != c.signs || len(e.Attitudes) != c.attitudes || hits != c.hits || e.Restarts != c.restarts {
			t.Errorf("%s: signs %+v, %d attitudes, %d hits, %d restarts; want %+v",
				name, e.Counts.Signs, len(e.Attitudes), hits, e.Restarts, c)
		}
	}
}

// atClock returns a stream as the sketch would print it if its timer ran at that rate.
func atClock(text string, hz float64, suffix string) string {
	return regexp.MustCompile(`TK( \d+){8}`).ReplaceAllStringFunc(text, func(line string) string {
		out := "TK"
		for field := range strings.FieldsSeq(line[len(out):]) {
			ticks, _ := strconv.ParseFloat(field, 64)
			out += fmt.Sprintf(" %.0f", ticks*hz/48e6)
		}
		return out + suffix
	})
}

func TestTheClockOfTKIsFound(t *testing.T) {
	scene := decodetest.Lasting(sim.StockSketch(1).Ideal(), 1)
	scene.Stock.Ticks = true
	text := string(decodetest.Text(t, scene))
	pd := regexp.MustCompile(`(?m)^.* PD .*\n`)
	want := decodetest.Lines(t, text).Sweeps
	all := len(want) - 1 // the first frame has one axis, and no PD
	for name, c := range map[string]struct {
		text            string
		right, restarts int
	}{
		"36 MHz":             {atClock(text, 36e6, ""), all, 1},
		"60 MHz":             {atClock(text, 60e6, ""), all, 1},
		"24 MHz":             {atClock(text, 24e6, ""), all, 1},
		"stated, with no PD": {pd.ReplaceAllString(atClock(text, 36e6, " 36000000"), ""), all, 0},
		"a student's bad PD": {strings.NewReplacer("PD 0", "PD -0", "PD -0", "PD 0").Replace(text), all, 0},
		"PD withheld at first": {atClock(pd.ReplaceAllString(text[:len(text)/2], "")+text[len(text)/2:], 36e6, ""), all / 3,
			1},
	} {
		e := decodetest.Lines(t, c.text)
		if e.Restarts != c.restarts || len(e.Sweeps) < len(want) {
			t.Errorf("%s: %d restarts and %d sweeps, want %d and %d", name, e.Restarts, len(e.Sweeps), c.restarts, len(want))
			continue
		}
		for back := 1; back <= c.right; back++ {
			got, want := e.Sweeps[len(e.Sweeps)-back], want[len(want)-back]
			if got.Axis != want.Axis || math.Abs(got.Hits[0].AngleRad-want.Hits[0].AngleRad) > 2e-5 {
				t.Errorf("%s: sweep %d from the end is %+v, want %+v", name, back, got, want)
				break
			}
		}
	}
}

func TestHitCountsAreKeptForTheDoctor(t *testing.T) {
	counts := decodetest.Lines(t, "NP 1 1 0 1 1 1 1 1", "NP 1 1 1 1 1 2 1 1", "NP 1 1 1 1 1 1 1 1",
		"PD 0.1 0.2 0.3 0.2 0.3 0.1 0.1 0.1").Counts
	if counts.WithheldFrames != 2 || counts.Occluded != [4]uint64{0, 1, 0, 0} ||
		counts.Reflected != [4]uint64{0, 0, 1, 0} ||
		counts.Frames != 1 {
		t.Errorf("counts = %+v", counts)
	}
}

func TestThe2017AxesAreTurned(t *testing.T) {
	e := decodetest.Lines(t, "QC 0.500000 0.500000 0.500000 0.500000")
	if got, want := e.Attitudes[0].LevelFromIMU, (geom.Quat{X: -0.5, Y: 0.5, Z: -0.5, W: 0.5}); got != want {
		t.Errorf("attitude = %v, want %v", got, want)
	}
	e = decodetest.Lines(t, "@1.000 ACC 1 9 2", "@1.001 GYR 180 0 0")
	if len(e.IMUSamples) != 1 || e.IMUSamples[0].AccelMPerS2 != (geom.Vec{X: -1, Y: 9, Z: -2}) ||
		math.Abs(e.IMUSamples[0].GyroRadPerS.X+math.Pi) > 1e-12 {
		t.Errorf("IMU samples = %+v", e.IMUSamples)
	}
}
