package device

import (
	"bytes"
	"encoding/hex"
	"time"
	"unicode/utf8"
)

// This file takes off what surrounds a line's tag and fields.

// maxStampS keeps stamps, Unix times included, well inside a time.Duration.
const maxStampS = 4e9

const byteOrderMark = "\uFEFF"

// trim removes blanks, stray control bytes and byte-order marks from the ends.
func trim(line []byte) []byte {
	for len(line) > 0 && (isBlank(line[0]) || line[0] == byteOrderMark[0] && bytes.HasPrefix(line, []byte(byteOrderMark))) {
		_, size := utf8.DecodeRune(line)
		line = line[size:]
	}
	for len(line) > 0 && isBlank(line[len(line)-1]) {
		line = line[:len(line)-1]
	}
	return line
}

// cutPrefixes removes "@seconds " and the Arduino monitor's "12:34:56.789 -> ".
// A recording of a recording has several stamps, of which the first counts.
func cutPrefixes(line []byte) (rest []byte, stamp time.Duration, fault Drop) {
	stamp = NoArrival
	for line = trim(line); len(line) > 0; line = trim(line) {
		if line[0] != '@' {
			var found bool
			if line, found = cutMonitorTime(line); found {
				continue
			}
			break
		}
		f := fields{rest: line[1:]}
		seconds := f.number(maxStampS)
		if f.fault != keep || seconds < 0 {
			return nil, NoArrival, DropMalformed
		}
		if stamp == NoArrival {
			stamp = time.Duration(seconds*1e6+0.5) * time.Microsecond
		}
		line = f.rest
	}
	return cutPythonQuotes(line), stamp, keep
}

// cutPythonQuotes undoes print(port.readline()), which writes b'QC 1 0 0 0\r\n'.
func cutPythonQuotes(line []byte) []byte {
	if len(line) < len("b''") || line[0] != 'b' || line[1] != '\'' || line[len(line)-1] != '\'' {
		return line
	}
	line = bytes.TrimSuffix(line[2:len(line)-1], []byte(`\n`))
	return trim(bytes.TrimSuffix(line, []byte(`\r`)))
}

func cutMonitorTime(line []byte) (rest []byte, found bool) {
	if len(line) < len("1:34:56 ->") || !isDigit(line[0]) || line[1] != ':' && line[2] != ':' {
		return line, false
	}
	f := fields{rest: line}
	if f.word(); !bytes.HasSuffix(f.word(), []byte(">")) {
		return line, false
	}
	return f.rest, true
}

// cutChecksum removes a final " *HH" and checks it.
func cutChecksum(line []byte) (body []byte, present, correct bool) {
	n := len(line) - len(" *HH")
	if n < 0 || line[n+1] != '*' || !isBlank(line[n]) {
		return line, false, false
	}
	var want [1]byte
	_, err := hex.Decode(want[:], line[n+2:])
	return line[:n], true, err == nil && crc8(line[:n]) == want[0]
}

// crc8 has polynomial 0x07 and starts at 0. A tab counts as the space that an
// editor made it from.
func crc8(data []byte) byte {
	var crc byte
	for _, c := range data {
		if c == '\t' {
			c = ' '
		}
		crc = crc8Table[crc^c]
	}
	return crc
}

var crc8Table = func() (table [256]byte) {
	for i := range table {
		crc := byte(i)
		for range 8 {
			crc = crc<<1 ^ 0x07*(crc>>7)
		}
		table[i] = crc
	}
	return table
}()
