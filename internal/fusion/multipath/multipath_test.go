package multipath_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/fusion/multipath"
	"trackd/internal/model/sensor"
)

// diode is one whose direct hit moves at a steady rate. It is its own Predictor.
type diode struct {
	multipath.Tracker
	now time.Duration
}

const radPerS = 0.3

func (*diode) PredictHit(_, _, _ int, at time.Duration) (angleRad, rate float64, ok bool) {
	return radPerS * at.Seconds(), radPerS, true
}

// sweep delivers hits at those milliradians from the direct one, and returns those of the hits kept.
func (d *diode) sweep(offsets ...float64) (kept []float64) {
	d.now += 16 * time.Millisecond
	direct, s := radPerS*d.now.Seconds(), &sensor.Sweep{At: d.now}
	for i, off := range offsets {
		s.Hits = append(s.Hits, sensor.Hit{At: d.now + time.Duration(i)*time.Microsecond, AngleRad: direct + off/1e3})
	}
	for _, h := range d.Direct(s) {
		kept = append(kept, math.Round(1e3*(h.AngleRad-direct)))
	}
	d.Learn(s, d)
	return kept
}

// times returns that many sweeps with the same hits.
func times(count int, hits ...float64) [][]float64 { return slices.Repeat([][]float64{hits}, count) }

func TestOnlyAProvenReflectionIsRemoved(t *testing.T) {
	beside := slices.Repeat([][]float64{{0, 20}}, 6)
	for name, c := range map[string]struct {
		before     [][]float64
		last, want []float64
	}{
		"beside the direct hit":        {beside, []float64{0, 20}, []float64{0}},
		"before the direct hit":        {times(6, -20, 0), []float64{-20, 0}, []float64{0}},
		"long after that is covered":   {slices.Concat(beside, times(100, 20)), []float64{20}, nil},
		"a hit elsewhere":              {beside, []float64{0, 50}, []float64{0, 50}},
		"seen only twice":              {beside[:2], []float64{20}, []float64{20}},
		"never seen beside the direct": {times(10, 20, 40), []float64{20, 40}, []float64{20, 40}},
		"somewhere else each time": {
			[][]float64{{0, 20}, {0, 40}, {0, 60}, {0, 30}, {0, 50}, {0, 20}}, []float64{20}, []float64{20},
		},
		"gone for a while": {slices.Concat(beside, times(10, 0)), []float64{20}, []float64{20}},
		"merged into the direct hit": {
			slices.Concat(beside, [][]float64{{0, 17}, {0, 14}, {0, 11}, {0, 8}, {0, 5}, {0, 2}, {0}}),
			[]float64{0}, []float64{0},
		},
	} {
		d := &diode{Tracker: multipath.Tracker{Tuning: multipath.DefaultTuning()}}
		d.Reset()
		for _, hits := range c.before {
			d.sweep(hits...)
		}
		if got := d.sweep(c.last...); !slices.Equal(got, c.want) {
			t.Errorf("%s: kept %v of %v, want %v", name, got, c.last, c.want)
		}
		d.Reset()
		if !slices.Equal(d.sweep(c.last...), c.last) {
			t.Errorf("%s: a hit was removed after Reset", name)
		}
	}
}

// With a mirror known on axis 0, a hit on axis 1 that is wider by 2 µs is either pulse's, 1 µs from its middle.
func TestAPulseThatIsTooWideBesideAMirrorIsSplit(t *testing.T) {
	const us = time.Microsecond
	for name, c := range map[string]struct {
		reflected bool
		width     time.Duration
		wantRad   []float64
	}{
		"merged":               {true, 12 * us, []float64{-120 * math.Pi * 1e-6, 120 * math.Pi * 1e-6}},
		"as wide as the other": {true, 10 * us, []float64{0}},
		"too wide for two":     {true, 40 * us, []float64{0}},
		"with no mirror":       {false, 12 * us, []float64{0}},
	} {
		d := &diode{Tracker: multipath.Tracker{Tuning: multipath.DefaultTuning()}}
		d.Reset()
		for i := 0; i < 7 && c.reflected; i++ {
			d.sweep(0, 20)
		}
		d.Split(&sensor.Sweep{At: d.now, Hits: []sensor.Hit{{Width: 10 * us}}})
		s := &sensor.Sweep{At: d.now + 8*time.Millisecond, Axis: 1, Hits: []sensor.Hit{{Width: c.width}}}
		d.Split(s)
		at := func(h sensor.Hit, rad float64) bool { return math.Abs(h.AngleRad-rad) < 1e-9 }
		if !slices.EqualFunc(s.Hits, c.wantRad, at) {
			t.Errorf("%s: hits = %+v, want them at %v", name, s.Hits, c.wantRad)
		}
	}
}
