package recording

import (
	"bufio"
	"io"
	"regexp"

	"trackd/internal/device"
)

// declaration matches up to the opening brace of "name[...] = {", outside comment lines.
var declaration = regexp.MustCompile(`(?m)^[^#/\n]*\w\s*\[[^\]\n]*\][^=;\n]*=\s*\{`)

// arrayStart returns where the values of a C array begin, or 0 if head declares none.
func arrayStart(head []byte) int {
	if match := declaration.FindIndex(head); match != nil {
		return match[1]
	}
	return 0
}

// arrayRows reads the values of a C array, such as the course's header of
// ticks, and lays them out a frame a line however the source breaks its lines.
type arrayRows struct {
	in      *bufio.Reader
	depth   int // of inner braces
	values  int
	inValue bool
	closed  bool
}

func (a *arrayRows) Read(p []byte) (n int, err error) {
	for n < len(p) {
		if a.closed {
			return n, io.EOF
		}
		c, err := a.next()
		if err != nil {
			return n, err
		}
		if out, ok := a.translate(c); ok {
			p[n] = out
			n++
		}
	}
	return n, nil
}

// translate returns the byte, if any, that stands for c in the rows.
func (a *arrayRows) translate(c byte) (out byte, ok bool) {
	switch c {
	case '{':
		a.depth++
	case '}':
		a.depth--
		a.closed = a.depth < 0
	case ',', ' ', '\t', '\r', '\n', '\\':
	case 'u', 'U', 'l', 'L', 'f', 'F': // suffixes of literals
		return 0, false
	default:
		a.inValue = true
		return c, true
	}
	if !a.inValue {
		return ' ', true // so that Read returns, however long the padding
	}
	a.inValue = false
	if a.values++; a.values%device.FrameValues == 0 {
		return '\n', true
	}
	return ' ', true
}

// next returns the next byte, with a space for each comment.
func (a *arrayRows) next() (byte, error) {
	c, err := a.in.ReadByte()
	if c != '/' || err != nil {
		return c, err
	}
	kind, err := a.in.ReadByte()
	for previous := byte(0); err == nil; previous = c {
		c, err = a.in.ReadByte()
		if kind == '*' && previous == '*' && c == '/' || kind != '*' && c == '\n' {
			break
		}
	}
	return ' ', err
}
