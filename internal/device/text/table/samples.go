package table

import (
	"math"
	"regexp"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/model/board"
	"trackd/internal/model/geom/fit"
)

// AssumedSampleRateHz is the rate of IMU rows that have no times. The course's
// sketches play theirs at this rate.
const AssumedSampleRateHz = 500

// sampleNames is compiled on first use, which spares the daemon its memory.
var sampleNames = sync.OnceValue(func() []*regexp.Regexp {
	return slices.Concat(
		Components(`g|w|gyr[a-z]*|omega|angular ?velocity|rotation ?rate`, "xyz"),
		Components(`a|acc[a-z]*|linear ?acceleration`, "xyz"),
	)
})

// Sample is one row of an IMU's readings.
type Sample struct {
	AtS         float64 // since the first row
	GyroDegPerS [3]float64
	AccelMPerS2 [3]float64
}

// Samples reads the rows of a table of IMU readings.
type Samples struct {
	row     Row
	width   int    // of a row without a header; 0 with one
	indent  int    // the least that a row had
	columns [6]int // of the gyro's x, y and z, then the accelerometer's
	// The factors that give deg/s and m/s².
	gyroScale, accelScale float64

	timeColumn     int // -1 if there is none
	secondsPerUnit float64
	firstTime      float64
	rows           int
}

// FindSamples returns a reader for a table that starts with those lines, or nil
// unless most of its rows hold an accelerometer's feel of gravity.
//
// A header may name the six columns and their units, among any others. Without
// one, the gyro in deg/s and the accelerometer in m/s² stand side by side in
// either order, perhaps after a time and before a magnetometer.
func FindSamples(lines [][]byte) *Samples {
	var row Row
	var header Names
	var rows [][]float64
	indent := math.MaxInt
	for _, line := range lines {
		row.Split(line)
		if row.IsData() {
			if len(rows) == 0 {
				header = header.Over(&row)
			}
			rows, indent = append(rows, row.values()), min(indent, row.indent)
		} else if names := row.Names(); len(rows) == 0 && slices.ContainsFunc(sampleNames(), names.hold) {
			header = names
		}
	}
	s := &Samples{gyroScale: 1, accelScale: 1, timeColumn: -1, indent: indent}
	oneSensor := header.FindAll(sampleNames()[:3]) != nil || header.FindAll(sampleNames()[3:]) != nil
	if columns := header.FindAll(sampleNames()); columns != nil {
		s.useHeader(header, columns, rows)
	} else if oneSensor || !s.guessColumns(rows) {
		return nil
	}
	if 2*s.feelingGravity(rows) <= len(rows) {
		return nil
	}
	return s
}

func (s *Samples) useHeader(header Names, columns []int, rows [][]float64) {
	s.columns = [6]int(columns)
	// ROS's names mean rad/s.
	if header.Has(columns[0], "rad", "rads", "radians", "angular") && !header.Has(columns[0], "deg", "dps") {
		s.gyroScale = 180 / math.Pi
	}
	if 2*s.feelingGravity(rows) <= len(rows) {
		s.accelScale = board.GravityMPerS2
	}
	if column := header.Find(TimeName); column >= 0 {
		s.useTimes(rows, column, header.SecondsPerUnit(column))
	}
}

// guessColumns reports whether the usual row has a width that IMU tables have.
func (s *Samples) guessColumns(rows [][]float64) bool {
	if len(rows) == 0 {
		return false
	}
	widths := make([]float64, len(rows))
	for i, row := range rows {
		widths[i] = float64(len(row))
	}
	s.width = int(fit.Median(widths))
	starts := map[int][]int{6: {0}, 7: {1, 0}, 9: {0}, 10: {1}}[s.width]
	best, most := *s, 0
	for _, start := range starts {
		for _, gyro := range [...]int{0, 3} {
			g, a := start+gyro, start+3-gyro
			s.columns = [6]int{g, g + 1, g + 2, a, a + 1, a + 2}
			// Another order must do clearly better than the usual one, which comes first.
			if n := s.feelingGravity(rows); n > most+most/4 {
				best, most = *s, n
			}
		}
	}
	*s = best
	if min(s.columns[0], s.columns[3]) == 1 && medianStep(rows, 0) != 1 { // else they are row numbers
		s.useTimes(rows, 0, 0)
	}
	return most > 0
}

// useTimes takes a column for the time if it rises. A unit that is not stated is
// the one, from seconds to nanoseconds, that gives 10 to 10,000 samples a second.
func (s *Samples) useTimes(rows [][]float64, column int, secondsPerUnit float64) {
	step := medianStep(rows, column)
	if !(step > 0) {
		return
	}
	if secondsPerUnit == 0 {
		for secondsPerUnit = 1; step*secondsPerUnit > 0.11; {
			secondsPerUnit /= 1000
		}
	}
	s.timeColumn, s.secondsPerUnit, s.firstTime = column, secondsPerUnit, math.NaN()
}

func medianStep(rows [][]float64, column int) float64 {
	var steps []float64
	for i := 1; i < len(rows); i++ {
		if column < min(len(rows[i-1]), len(rows[i])) {
			steps = append(steps, rows[i][column]-rows[i-1][column])
		}
	}
	return fit.Median(slices.DeleteFunc(steps, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }))
}

// feelingGravity counts the rows whose acceleration is within 30 % of gravity.
// Real units at rest have read from 8.3 to 10.4 m/s².
func (s *Samples) feelingGravity(rows [][]float64) (n int) {
	for _, row := range rows {
		if sample, ok := s.pick(row); ok && math.Abs(floats.Norm(sample.AccelMPerS2[:], 2)/board.GravityMPerS2-1) < 0.3 {
			n++
		}
	}
	return n
}

func (s *Samples) pick(row []float64) (sample Sample, ok bool) {
	if s.width > 0 && len(row) != s.width || len(row) <= max(slices.Max(s.columns[:]), s.timeColumn) {
		return sample, false
	}
	for i := range 3 {
		sample.GyroDegPerS[i], sample.AccelMPerS2[i] = row[s.columns[i]]*s.gyroScale, row[s.columns[3+i]]*s.accelScale
	}
	return sample, !floats.HasNaN(sample.GyroDegPerS[:]) && !floats.HasNaN(sample.AccelMPerS2[:])
}

// Timed reports whether the rows have times of their own.
func (s *Samples) Timed() bool { return s.timeColumn >= 0 }

// Read returns the next line's sample, and false for text or a broken row.
func (s *Samples) Read(line []byte) (Sample, bool) {
	s.row.Split(line)
	if !s.row.IsData() {
		return Sample{}, false
	}
	row := s.row.values()
	sample, ok := s.pick(row)
	sample.AtS = float64(s.rows) / AssumedSampleRateHz
	s.rows++ // a broken row took its time too
	ok = ok && s.row.indent <= s.indent
	if !ok || !s.Timed() {
		return sample, ok
	}
	if math.IsNaN(s.firstTime) {
		s.firstTime = row[s.timeColumn]
	}
	sample.AtS = (row[s.timeColumn] - s.firstTime) * s.secondsPerUnit
	return sample, !math.IsNaN(sample.AtS)
}
