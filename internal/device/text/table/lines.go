package table

import (
	"bufio"
	"io"
	"regexp"
	"slices"
)

// Lines undoes a layout that spans the whole text, which it tells from the bytes
// already in the buffer. It mends a board's tagged lines that a spreadsheet has
// split into cells, and skips to the values of a C array, for ArrayRows.
func Lines(text *bufio.Reader) (lines io.Reader, isArray bool) {
	head, _ := text.Peek(text.Buffered()) // neither this nor Discard reads, so neither fails
	if match := declaration.FindIndex(head); match != nil {
		_, _ = text.Discard(match[1])
		return text, true
	}
	if match := taggedCells.FindSubmatch(head); match != nil {
		return &respaced{in: text, separator: slices.Concat(match[1], match[2])[0]}, false
	}
	return text, false
}

// taggedCells matches a board's line that a spreadsheet has split or quoted.
var taggedCells = regexp.MustCompile(`(?m)^\x{FEFF}?"?(?:@[\d.,]+"?[,; ]"?)?` +
	`(?:HI|PU|IM|SW|L2|PD|NP|TK|QC)(?:"?([,;])| [^"\n]*("))`)

// respaced puts spaces back in place of a spreadsheet's separators and quotes.
type respaced struct {
	in        io.Reader
	separator byte
}

func (r *respaced) Read(p []byte) (int, error) {
	n, err := r.in.Read(p)
	for i, c := range p[:n] {
		if c == r.separator || c == '"' {
			p[i] = ' '
		}
	}
	return n, err
}
