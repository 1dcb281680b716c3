package plaintext

import (
	"bufio"
	"bytes"

	"trackd/internal/device/text/decimal"
)

const byteOrderMark = "\uFEFF"

// IsBlank reports whether c is a space or a control byte.
func IsBlank(c byte) bool { return c <= ' ' }

// Trim removes blanks and stray control bytes from a line's ends, and
// byte-order marks from its start.
func Trim(line []byte) []byte {
	line = SkipBlanks(line)
	for len(line) >= len(byteOrderMark) && string(line[:len(byteOrderMark)]) == byteOrderMark {
		line = SkipBlanks(line[len(byteOrderMark):])
	}
	for len(line) > 0 && IsBlank(line[len(line)-1]) {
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
	_, rest = CutWord(line)
	if arrow, rest := CutWord(rest); bytes.HasSuffix(arrow, []byte(">")) {
		return rest, true
	}
	return line, false
}

// SkipBlanks returns text from its first byte that is not blank.
func SkipBlanks(text []byte) []byte {
	n := 0
	for n < len(text) && IsBlank(text[n]) {
		n++
	}
	return text[n:]
}

// CutWord returns the first run of bytes that are not blank, and what follows it.
func CutWord(text []byte) (word, rest []byte) {
	text, n := SkipBlanks(text), 0
	for n < len(text) && !IsBlank(text[n]) {
		n++
	}
	return text[:n], text[n:]
}
