package device

import (
	"bytes"
	"math"
)

// minRowTicks is 85° from the centre, like maxCoordinate.
const minRowTicks = 11_000

// table reads bare rows of eight ticks or eight coordinates. A ninth column
// may hold zeros, before or after the frame, or row numbers before it.
type table struct {
	extra  extraColumn
	narrow bool    // the last row lacked the ninth column
	first  float64 // first cell of the last row with nine
}

type extraColumn uint8

const (
	extraNone extraColumn = iota
	extraBefore
	extraAfter
)

// read fills m from a row. A line that is mostly words is a title or a debug
// print, and has no dialect.
func (t *table) read(line []byte, m *Message) (Dialect, Drop) {
	r := splitRow(line)
	switch {
	case r.numbers < 3 || r.words >= r.numbers || r.wordFirst && r.words > 1:
		return DialectUnknown, keep
	case r.wordFirst && line[0] >= 'A' && line[0] <= 'z': // an unknown tag
		return DialectUnknown, keep
	case r.fault != keep:
		return DialectTable, r.fault
	}
	frame := t.frame(&r)
	if frame == nil {
		return DialectTable, DropMalformed
	}
	copy(m.Values[:], frame)
	switch {
	case areTicks(frame):
		asTicks(m)
	case areCoordinates(frame):
		m.Kind, m.Seen = KindCoordinates, 1<<FrameValues-1
	case r.isHeader():
		return DialectUnknown, keep
	default:
		return DialectTable, DropOutOfRange
	}
	return DialectTable, keep
}

// frame picks the eight cells that matter, or returns nil. Among rows of nine,
// one of eight has lost a cell, and two in a row are a new table.
func (t *table) frame(r *row) []float64 {
	wasNarrow := t.narrow
	t.narrow = r.numbers == FrameValues
	if t.narrow && (t.extra == extraNone || wasNarrow) {
		t.extra = extraNone
		return r.cells[:FrameValues]
	}
	if r.numbers != FrameValues+1 {
		return nil
	}
	first, last := r.cells[0], r.cells[FrameValues]
	before := first == 0 || first == math.Trunc(first) && first == t.first+1
	t.first = first
	switch after := last == 0; {
	case before && (!after || t.extra == extraBefore):
		t.extra = extraBefore
		return r.cells[1:]
	case after && (!before || t.extra == extraAfter):
		t.extra = extraAfter
		return r.cells[:FrameValues]
	default:
		return nil
	}
}

func areTicks(frame []float64) bool {
	for _, v := range frame {
		if v != 0 && (v < minRowTicks || v >= maxFrameTicks) {
			return false
		}
	}
	return true
}

// areCoordinates refuses a row of whole numbers: those are column numbers or
// hit counts.
func areCoordinates(frame []float64) bool {
	fractions := false
	for _, v := range frame {
		if math.Abs(v) > maxCoordinate {
			return false
		}
		fractions = fractions || v != math.Trunc(v)
	}
	return fractions
}

// row is a line cut into cells.
type row struct {
	cells     [FrameValues + 1]float64
	numbers   int // may exceed len(cells)
	words     int
	wordFirst bool
	fault     Drop
}

// isHeader recognizes the column numbers that pandas writes.
func (r *row) isHeader() bool {
	for i := 1; i < r.numbers; i++ {
		if r.cells[i] != r.cells[0]+float64(i) {
			return false
		}
	}
	return true
}

// splitRow cuts at blanks, semicolons, bars, quotes and brackets, and at
// commas unless they are decimal ones. Empty cells at the ends do no harm, and
// one in the middle leaves the row short.
func splitRow(line []byte) (r row) {
	if comment := bytes.Index(line, []byte("//")); comment >= 0 {
		line = line[:comment]
	}
	commas := commasSeparate(line)
	for start, i := 0, 0; i <= len(line); i++ {
		if i < len(line) && !separators[line[i]] && (line[i] != ',' || !commas) {
			continue
		}
		if cell := bytes.Trim(line[start:i], ","); len(cell) > 0 {
			r.add(cell)
		}
		start = i + 1
	}
	return r
}

func (r *row) add(cell []byte) {
	v, fault := parseNumber(cell)
	if r.fault == keep {
		r.fault = fault
	}
	if fault == DropMalformed {
		r.wordFirst = r.wordFirst || r.numbers+r.words == 0
		r.words++
		return
	}
	if r.numbers < len(r.cells) {
		r.cells[r.numbers] = v
	}
	r.numbers++
}

var separators = func() (is [256]bool) {
	for c := range is {
		is[c] = isBlank(byte(c)) || bytes.IndexByte([]byte(`;|"[]{}()`), byte(c)) >= 0
	}
	return is
}()

// commasSeparate reports whether some stretch between other separators holds
// two commas with digits on both sides, which no single number does.
func commasSeparate(line []byte) bool {
	commas := 0
	for i, c := range line {
		switch {
		case separators[c]:
			commas = 0
		case c == ',' && i > 0 && i+1 < len(line) && !separators[line[i-1]] && !separators[line[i+1]]:
			if commas++; commas == 2 {
				return true
			}
		}
	}
	return false
}
