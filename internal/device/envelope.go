package device

import (
	"encoding/hex"
	"time"

	"trackd/internal/device/text/plaintext"
)

// This file takes off what surrounds a line's tag and fields.

// maxStampS keeps stamps, Unix times included, well inside a time.Duration.
const maxStampS = 4e9

// cutPrefixes removes "@seconds " and what a serial monitor adds to a line.
// A recording of a recording has several stamps, of which the first counts.
func cutPrefixes(line []byte) (rest []byte, stamp time.Duration, fault Drop) {
	stamp = NoArrival
	for line = plaintext.Trim(line); len(line) > 0; line = plaintext.Trim(line) {
		if line[0] != '@' {
			rest, found := plaintext.CutMonitorTime(line)
			if !found {
				break
			}
			line = rest
			continue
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
	return plaintext.CutPythonQuotes(line), stamp, keep
}

// cutChecksum removes a final " *HH" and checks it.
func cutChecksum(line []byte) (body []byte, present, correct bool) {
	n := len(line) - len(" *HH")
	if n < 0 || line[n+1] != '*' || !plaintext.IsBlank(line[n]) {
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
