package table

import (
	"io"
	"regexp"
)

// declaration matches up to the opening brace of "name[...] = {", outside comment lines.
var declaration = regexp.MustCompile(`(?m)^[^#/\n]*\w\s*\[[^\]\n]*\][^=;\n]*=\s*\{`)

// ArrayRows lays out the values of a C array, from just after its opening brace,
// that many to a line however the source breaks its own lines.
func ArrayRows(values io.Reader, width int) io.Reader { return &arrayRows{in: values, width: width} }

type arrayRows struct {
	width    int
	in       io.Reader
	previous byte
	comment  byte // '/' or '*' inside a comment of that kind
	depth    int  // of inner braces; below 0 after the array
	values   int
	inValue  bool
}

func (a *arrayRows) Read(p []byte) (int, error) {
	if a.depth < 0 {
		return 0, io.EOF
	}
	n, err := a.in.Read(p)
	for i, c := range p[:n] {
		p[i] = a.translate(a.uncomment(c))
		if a.depth < 0 {
			return i + 1, nil
		}
	}
	return n, err
}

// uncomment returns c, or a space if it is part of a comment.
func (a *arrayRows) uncomment(c byte) byte {
	previous := a.previous
	a.previous = c
	switch {
	case a.comment == '/' && c == '\n', a.comment == '*' && previous == '*' && c == '/':
		a.comment, a.previous = 0, 0
	case a.comment == 0 && previous == '/' && (c == '/' || c == '*'):
		a.comment, a.previous = c, 0
	case a.comment == 0 && c != '/':
		return c
	}
	return ' '
}

// translate returns the byte that stands for c in the rows.
func (a *arrayRows) translate(c byte) byte {
	switch c {
	case '{':
		a.depth++
	case '}':
		a.depth--
	case ',', ' ', '\t', '\r', '\n', '\\', 'u', 'U', 'l', 'L', 'f', 'F': // the letters are literals' suffixes
	default:
		a.inValue = true
		return c
	}
	if !a.inValue {
		return ' '
	}
	a.inValue = false
	a.values++
	if a.values%a.width == 0 {
		return '\n'
	}
	return ' '
}
