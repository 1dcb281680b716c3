// Package table reads rows of numbers as people keep them: saved from a
// spreadsheet, printed by a script, or written as a C array.
package table

import (
	"errors"
	"math"
	"slices"
)

// FrameValues is the length of a frame: two axes for each of four diodes.
const FrameValues = 8

// Bounds on a frame's values: 85° from the station's axis, and the 48 MHz ticks
// from one flash to the next.
const (
	MaxCoordinate = 12
	minTicks      = 11_000
	maxTicks      = 400_000
)

// Why a row is no frame, besides a cell's own fault from package decimal.
var (
	ErrShape = errors.New("the row does not have the table's columns")
	ErrRange = errors.New("the values are neither ticks nor coordinates")
)

// Kind is what a row holds.
type Kind uint8

// The kinds of row.
const (
	Text        Kind = iota // a title, a header or a debug print
	Ticks                   // 0 is unseen
	Coordinates             // normalized
	Broken
)

// After this many broken rows in a row, a table's shape is learned afresh.
const maxBrokenRun = 3

// Frames reads bare rows of eight ticks or eight coordinates. A header that
// names the eight may order them and set them among other columns. Without
// one, they may have beside them row numbers, a column of zeros, and notes.
// The zero value is ready for use, and allocates nothing.
type Frames struct {
	row    Row
	header header
	begun  bool
	extra  extraColumn
	first  float64 // first number of the last row with nine
	broken int     // rows in a row that did not have the table's shape
}

type extraColumn uint8

const (
	extraNone extraColumn = iota
	extraBefore
	extraAfter
)

// Read fills frame from the next row. The error says why that is Broken.
func (t *Frames) Read(line []byte, frame []float64) (Kind, error) {
	t.row.Split(line)
	if !t.isData() {
		if h, ok := readHeader(&t.row); ok {
			t.header, t.extra = h, extraNone
		}
		return Text, nil
	}
	if err := t.pick(frame); err != nil {
		// The first row was the broken one, or another table follows.
		t.broken++
		if t.broken == maxBrokenRun {
			t.extra = extraNone
		}
		return Broken, err
	}
	t.broken = 0
	ungroup(frame)
	switch {
	case !slices.ContainsFunc(frame, func(v float64) bool { return v != 0 && !isTick(v) }):
		t.begun = true
		return Ticks, nil
	case areCoordinates(frame):
		t.begun = true
		return Coordinates, nil
	default:
		return Broken, ErrRange
	}
}

// isData counts even a scrap as a row, once the table has begun.
func (t *Frames) isData() bool { return t.row.IsData() || t.begun && t.row.isData(1) }

// Named reports whether a header has named the columns.
func (t *Frames) Named() bool { return t.header.width > 0 }

// pick finds the frame among the row's cells.
func (t *Frames) pick(frame []float64) error {
	cells := t.row.cells[:t.row.n]
	if len(cells) <= t.header.width {
		if t.row.indent > t.header.indent && len(cells) < t.header.width {
			return ErrShape
		}
		return t.header.pick(cells, frame)
	}
	for len(cells) > FrameValues && cells[0].isText() {
		cells = cells[1:]
	}
	for len(cells) > FrameValues && cells[len(cells)-1].isText() {
		cells = cells[:len(cells)-1]
	}
	for i := range cells {
		if cells[i].err != nil {
			return cells[i].err
		}
	}
	if len(cells) == FrameValues+2 && isRowNumber(cells[0].value) &&
		(cells[1].value == 0 || cells[FrameValues+1].value == 0) {
		cells = cells[1:]
	}
	switch {
	case len(cells) == FrameValues+1:
		cells = t.withoutExtra(cells)
	case t.extra != extraNone: // it has lost a cell
		cells = nil
	}
	if len(cells) != FrameValues {
		return ErrShape
	}
	if t.header.width == FrameValues { // the header has no name for the extra column
		return t.header.pick(cells, frame)
	}
	for i := range frame {
		frame[i] = cells[i].value
	}
	return nil
}

func isRowNumber(v float64) bool { return v >= 0 && v == math.Trunc(v) }

// withoutExtra takes the ninth cell off whichever end it is at, or returns nil.
// Where both ends could be it, the rows before decide.
func (t *Frames) withoutExtra(cells []cell) []cell {
	first, last := cells[0].value, cells[FrameValues].value
	ticks := isTick(cells[1].value) && isTick(cells[FrameValues-1].value)
	before := first == 0 || isRowNumber(first) && first == t.first+1 || ticks && !isTick(first)
	after := last == 0 || ticks && !isTick(last)
	t.first = first
	switch {
	case before && (t.extra == extraBefore || !after && t.extra == extraNone):
		t.extra = extraBefore
		return cells[1:]
	case after && (t.extra == extraAfter || !before && t.extra == extraNone):
		t.extra = extraAfter
		return cells[:FrameValues]
	default:
		return nil
	}
}

func isTick(v float64) bool { return v >= minTicks && v < maxTicks }

// ungroup mends ticks saved as "204.550" or "204,550", which read as decimals.
// No coordinate is that large, so nothing else can be meant.
func ungroup(frame []float64) {
	for _, v := range frame {
		if ticks := 1000 * v; v != 0 && (v <= MaxCoordinate || !isTick(ticks) || math.Abs(ticks-math.Round(ticks)) > 1e-6) {
			return
		}
	}
	for i, v := range frame {
		frame[i] = math.Round(1000 * v)
	}
}

// areCoordinates refuses a row of whole numbers, which are counts of something.
func areCoordinates(frame []float64) bool {
	fractions := false
	for _, v := range frame {
		if math.Abs(v) > MaxCoordinate {
			return false
		}
		fractions = fractions || v != math.Trunc(v)
	}
	return fractions
}
