package plaintext

import (
	"bufio"
	"bytes"
	"unicode/utf8"

	"trackd/internal/text/decimal"
)

const byteOrderMark = "\uFEFF"

func isBlank(c byte) bool { return c <= ' ' }

// Trim removes blanks and stray control bytes from a line's ends, and
// byte-order marks from its start.
func Trim(line []byte) []byte {
	for len(line) > 0 && (isBlank(line[0]) || line[0] == byteOrderMark[0] && bytes.HasPrefix(line, []byte(byteOrderMark))) {
		_, size := utf8.DecodeRune(line)
		line = line[size:]
	}
	for len(line) > 0 && isBlank(line[len(line)-1]) {
		line = line[:len(line)-1]
	}
	return line
}

// Unwrap returns a line without all that Trim, CutMonitorTime and CutPythonQuotes remove.
func Unwrap(line []byte) []byte {
	line, _ = CutMonitorTime(Trim(line))
	return CutPythonQuotes(Trim(line))
}

// ScanLines is a bufio.SplitFunc for lines that end in LF, CRLF or a lone CR.
func ScanLines(data []byte, atEOF bool) (advance int, line []byte, err error) {
	cr := bytes.IndexAny(data, "\r\n")
	if cr >= 0 && cr+1 < len(data) && data[cr] == '\r' && data[cr+1] != '\n' {
		return cr + 1, data[:cr], nil
	}
	return bufio.ScanLines(data, atEOF)
}

// CutPythonQuotes undoes print(port.readline()), which writes b'QC 1 0 0 0\r\n'.
func CutPythonQuotes(line []byte) []byte {
	if len(line) < len("b''") || line[0] != 'b' || line[1] != '\'' || line[len(line)-1] != '\'' {
		return line
	}
	line = bytes.TrimSuffix(line[2:len(line)-1], []byte(`\n`))
	return Trim(bytes.TrimSuffix(line, []byte(`\r`)))
}

// CutMonitorTime removes the Arduino monitor's "12:34:56.789 ->" or
// PlatformIO's "12:34:56.789 >" from the start of a line.
func CutMonitorTime(line []byte) (rest []byte, found bool) {
	if len(line) < len("1:34:56 ->") || !decimal.IsDigit(line[0]) || line[1] != ':' && line[2] != ':' {
		return line, false
	}
	_, rest = cutWord(line)
	if arrow, rest := cutWord(rest); bytes.HasSuffix(arrow, []byte(">")) {
		return rest, true
	}
	return line, false
}

func cutWord(text []byte) (word, rest []byte) {
	for len(text) > 0 && isBlank(text[0]) {
		text = text[1:]
	}
	n := 0
	for n < len(text) && !isBlank(text[n]) {
		n++
	}
	return text[:n], text[n:]
}
