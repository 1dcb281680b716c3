package table

import (
	"bytes"
	"slices"

	"trackd/internal/device/text/decimal"
)

// header is where a header row puts each value of a frame.
type header struct {
	columns [FrameValues]int
	indent  int
	width   int // 0 if there has been no such row
}

// readHeader reports whether a row names all eight values, as in "h0", "Y_3" or
// "diode 2 vertical", with the diodes numbered from 0 or from 1.
func readHeader(r *Row) (h header, ok bool) {
	var columns [FrameValues + 2]int // from 1, by 2 × the diode's number + axis
	named := 0
	for i := range r.n {
		if value, isName := valueNamed(r.cells[i].text); isName && columns[value] == 0 {
			columns[value], named = i+1, named+1
		}
	}
	from := columns[:FrameValues]
	if columns[0] == 0 {
		from = columns[2:]
	}
	for i, column := range from {
		h.columns[i] = column - 1
		if column == 0 {
			return header{}, false
		}
	}
	h.width, h.indent = r.n, r.indent
	return h, named == FrameValues
}

var axisNames = [2][]string{
	{"h", "x", "u", "xn", "hor", "horiz", "horizontal"},
	{"v", "y", "yn", "ver", "vert", "vertical"},
}

func valueNamed(name []byte) (value int, ok bool) {
	diode, axis := -1, -1
	for len(name) > 0 {
		number, n := decimal.Digits(name)
		if n > 0 {
			if diode >= 0 || n > 1 || number > FrameValues/2 {
				return 0, false
			}
			diode = int(number)
		} else {
			for n < len(name) && name[n]|0x20 >= 'a' && name[n]|0x20 <= 'z' {
				n++
			}
			axis = max(axis, axisNamed(name[:n]))
		}
		name = name[max(n, 1):]
	}
	return 2*diode + axis, diode >= 0 && axis >= 0
}

func axisNamed(word []byte) int {
	is := func(name string) bool { return bytes.EqualFold(word, []byte(name)) }
	return slices.IndexFunc(axisNames[:], func(names []string) bool { return slices.ContainsFunc(names, is) })
}

func (h *header) pick(cells []cell, frame []float64) error {
	for i, column := range h.columns {
		if column >= len(cells) {
			return ErrShape
		}
		if cells[column].err != nil {
			return cells[column].err
		}
		frame[i] = cells[column].value
	}
	return nil
}
