package table

import (
	"bytes"
	"errors"
	"math"
	"slices"

	"trackd/internal/device/text/decimal"
)

const (
	// minColumns is the width of the narrowest table, an IMU's.
	minColumns = 6
	// maxCells is the widest row that is read; cells beyond it are left out.
	maxCells = 32
)

// Row is a line of a table, cut into cells. Empty ones at its ends are left out.
type Row struct {
	cells [maxCells]cell
	n     int
	// indent counts the empty cells that were left out before the first.
	indent int
	// spaced says that only blanks separate the cells, as in a tagged line.
	spaced bool
}

type cell struct {
	text  []byte
	value float64
	err   error // why it is no number
	// bracketed marks "[m]", which in a header is the unit of the name before it.
	bracketed bool
}

// isText tells a word, a date or a time from a number, even a broken one.
func (c *cell) isText() bool {
	return errors.Is(c.err, decimal.ErrSyntax) && len(c.text) > 0 &&
		(bytes.IndexByte([]byte("0123456789+-."), c.text[0]) < 0 || bytes.ContainsAny(c.text, ":/"))
}

// Len returns the number of cells.
func (r *Row) Len() int { return r.n }

// Indent returns the number of empty cells before the first. A row with more
// of them than its header has lost a value, and the rest are out of place.
func (r *Row) Indent() int { return r.indent }

// Text returns a cell without its quotes.
func (r *Row) Text(i int) string { return string(r.cells[i].text) }

// Number returns a cell's value, or why it has none.
func (r *Row) Number(i int) (float64, error) { return r.cells[i].value, r.cells[i].err }

// values returns the cells' values, with NaN for any that has none.
func (r *Row) values() []float64 {
	values := make([]float64, r.n)
	for i, c := range r.cells[:r.n] {
		values[i] = c.value
		if c.err != nil {
			values[i] = math.NaN()
		}
	}
	return values
}

// IsData reports whether the row is one of numbers, sound or broken, and not a
// title, a header, a comment or a line with a tag.
func (r *Row) IsData() bool { return r.isData(minColumns / 2) }

// isData is IsData for a row that needs that many numbers if it has no words.
func (r *Row) isData(fewest int) bool {
	cells := r.cells[:r.n]
	texts, numbers, counting := 0, 0, len(cells) >= minColumns
	for i := range cells {
		if cells[i].isText() {
			texts++
		} else if len(cells[i].text) > 0 && string(cells[i].text) != "-" { // a row of units has dashes
			numbers++
		}
		counting = counting && cells[i].value == cells[0].value+float64(i)
	}
	switch {
	case counting: // pandas' column numbers
		return false
	case texts == 0:
		return numbers >= fewest
	default:
		return numbers > max(texts, 2) && (!r.spaced || !cells[0].isText()) && !IsComment(cells[0].text)
	}
}

// IsComment reports whether a line starts with #, other than in a formula's error.
func IsComment(line []byte) bool {
	if !bytes.HasPrefix(line, []byte("#")) {
		return false
	}
	failedCells := [...]string{"#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"}
	return !slices.ContainsFunc(failedCells[:], func(name string) bool { return bytes.HasPrefix(line, []byte(name)) })
}

// Split cuts a line into the row's cells, which refer to its bytes.
func (r *Row) Split(line []byte) {
	line, _, _ = bytes.Cut(line, []byte("//"))
	if n := len(line); n > 2 && line[0] == '(' && line[n-1] == ')' && bytes.IndexByte(line, ')') == n-1 {
		line = line[1 : n-1] // a tuple, and not a negative number
	}
	separator := separatorOf(line)
	r.n, r.indent, r.spaced = 0, 0, separator == ' '
	quoted, start := false, 0
	for i, c := range line {
		if c == '"' {
			quoted = !quoted
		} else if (c == separator || r.spaced && c == '\t') && !quoted {
			r.add(line[start:i])
			start = i + 1
		}
	}
	r.add(line[start:])
	for r.n > 0 && len(r.cells[r.n-1].text) == 0 {
		r.n--
	}
}

func (r *Row) add(text []byte) {
	bracketed := len(text) > 0 && text[0] == '['
	for len(text) > 0 && isPadding(text[0]) {
		text = text[1:]
	}
	for len(text) > 0 && isPadding(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	if r.n == 0 && len(text) == 0 && !r.spaced {
		r.indent++
	}
	if r.n == maxCells || len(text) == 0 && (r.n == 0 || r.spaced) {
		return
	}
	c := &r.cells[r.n]
	r.n++
	c.text, c.bracketed = text, bracketed
	c.value, c.err = decimal.Parse(text)
	if errors.Is(c.err, decimal.ErrSyntax) {
		c.value, c.err = parseFormatted(text)
	}
}

func isPadding(c byte) bool {
	return c <= ' ' || c == '"' || c == '\'' || c == ',' || c == ';' || c == '[' || c == ']' || c == '{' || c == '}'
}

// separatorOf picks among the separators outside quotes. Commas come last,
// since they may be decimal ones, which leave at least as many blanks.
func separatorOf(line []byte) byte {
	var tabs, semicolons, bars, commas, gaps int
	quoted := false
	for i, c := range line {
		switch {
		case c == '"':
			quoted = !quoted
		case quoted || c > ';' && c != '|':
		case c == '\t':
			tabs++
		case c == ';':
			semicolons++
		case c == '|':
			bars++
		case c == ',':
			commas++
		case c == ' ' && i > 0 && decimal.IsDigit(line[i-1]) && i+1 < len(line) && line[i+1] != ',':
			gaps++
		}
	}
	switch {
	case semicolons > 1:
		return ';'
	case tabs > 1:
		return '\t'
	case bars > 1:
		return '|'
	case commas > 0 && gaps < minColumns-1:
		return ','
	default:
		return ' '
	}
}

// parseFormatted reads a number as a spreadsheet may show it: with its
// thousands grouped, or negative by a typographic minus, a trailing one, or brackets.
func parseFormatted(text []byte) (float64, error) {
	sign := 1.0
	for _, form := range [...]struct{ before, after string }{{"−", ""}, {"–", ""}, {"(", ")"}, {"", "-"}} {
		if rest, ok := bytes.CutPrefix(text, []byte(form.before)); ok && bytes.HasSuffix(rest, []byte(form.after)) {
			text, sign = rest[:len(rest)-len(form.after)], -1
			break
		}
	}
	if len(text) == 0 || !decimal.IsDigit(text[0]) {
		return 0, decimal.ErrSyntax
	}
	var buffer [32]byte
	if mark := groupMark(text); mark > 0 && sign > 0 && len(text) <= len(buffer) {
		_, lead := decimal.Digits(text)
		text = append(append(buffer[:0], text[:lead]...), text[lead+mark:]...)
	}
	v, err := decimal.Parse(text)
	return sign * v, err
}

// groupMark returns the length of the mark in a number such as
// "204 550" or "204,550.00", or 0. Ticks are the only values that large,
// and none is negative.
func groupMark(text []byte) int {
	_, lead := decimal.Digits(text)
	if lead < 2 || lead > 3 {
		return 0
	}
	for _, mark := range [...]string{" ", "'", "’", "\u00A0", "\u202F", "\xA0", ",", "."} {
		if rest, ok := bytes.CutPrefix(text[lead:], []byte(mark)); ok {
			if _, digits := decimal.Digits(rest); digits == 3 {
				return len(mark)
			}
		}
	}
	return 0
}
