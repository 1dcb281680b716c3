package device

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// fields reads the blank-separated fields of a line. The first fault sticks,
// so that a line is read straight through and judged once, by end.
type fields struct {
	rest  []byte
	fault Drop
}

func isBlank(c byte) bool { return c <= ' ' }
func isDigit(c byte) bool { return c-'0' <= 9 }

func (f *fields) fail(reason Drop) {
	if f.fault == keep {
		f.fault = reason
	}
}

// more skips blanks and reports whether a field follows.
func (f *fields) more() bool {
	f.rest = skipBlanks(f.rest)
	return len(f.rest) > 0
}

func skipBlanks(text []byte) []byte {
	n := 0
	for n < len(text) && isBlank(text[n]) {
		n++
	}
	return text[n:]
}

// end returns why the line is to be dropped, or keep.
func (f *fields) end() Drop {
	if f.more() {
		return DropMalformed
	}
	return f.fault
}

func (f *fields) word() []byte {
	rest, n := skipBlanks(f.rest), 0
	for n < len(rest) && !isBlank(rest[n]) {
		n++
	}
	f.rest = rest[n:]
	return rest[:n]
}

// whole reads a field of digits alone, no greater than limit.
func (f *fields) whole(limit uint64) uint64 {
	rest := skipBlanks(f.rest)
	v, n := leadingDigits(rest)
	f.rest = rest[n:]
	switch {
	case n == 0 || len(f.rest) > 0 && !isBlank(f.rest[0]):
		f.fail(DropMalformed)
	case n > maxExactDigits || v > limit:
		f.fail(DropOutOfRange)
	default:
		return v
	}
	return 0
}

// number reads a decimal field whose magnitude is no greater than limit.
func (f *fields) number(limit float64) float64 {
	rest := skipBlanks(f.rest)
	v, n := leadingDecimal(rest)
	if n > 0 && (n == len(rest) || isBlank(rest[n])) {
		f.rest = rest[n:]
	} else {
		var fault Drop
		v, fault = parseNumber(f.word())
		f.fail(fault)
	}
	if math.Abs(v) > limit {
		f.fail(DropOutOfRange)
	}
	return v
}

func (f *fields) numbers(into []float64, limit float64) {
	for i := range into {
		into[i] = f.number(limit)
	}
}

// maxExactDigits is the most digits that a float64 always holds exactly.
const maxExactDigits = 15

var powersOfTen = [maxExactDigits + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// leadingDigits returns the value of the digits that start text, and how many
// they are. The value is meaningless beyond 19 of them.
func leadingDigits(text []byte) (v uint64, n int) {
	for ; n < len(text) && isDigit(text[n]); n++ {
		v = v*10 + uint64(text[n]-'0')
	}
	return v, n
}

// leadingDecimal reads -ddd.ddd from the start of text and returns its length,
// or 0 if it is absent or too long. An exact integer divided by an exact power
// of ten is correctly rounded, so the result is strconv's, bit for bit.
func leadingDecimal(text []byte) (v float64, n int) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		n++
	}
	whole, digits := leadingDigits(text[n:])
	n += digits
	v = float64(int64(whole))
	if n < len(text) && text[n] == '.' {
		fraction, decimals := leadingDigits(text[n+1:])
		n, digits = n+1+decimals, digits+decimals
		scale := powersOfTen[min(decimals, maxExactDigits)]
		v = (v*scale + float64(int64(fraction))) / scale
	}
	if digits == 0 || digits > maxExactDigits {
		return 0, 0
	}
	if negative {
		v = -v
	}
	return v, n
}

// parseNumber reads any spelling of a number: with a plus sign, an exponent or
// a decimal comma. Arduino prints "ovf" for one that is too large.
func parseNumber(word []byte) (float64, Drop) {
	if v, n := leadingDecimal(word); n > 0 && n == len(word) {
		return v, keep
	}
	var buffer [32]byte // the size up to which converting to a string allocates nothing
	if len(word) == 0 || len(word) > len(buffer) {
		return 0, DropMalformed
	}
	text := buffer[:copy(buffer[:], word)]
	for i, c := range text {
		switch {
		case c == ',':
			text[i] = '.'
		case !isDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E':
			return 0, notANumber(word)
		}
	}
	v, err := strconv.ParseFloat(string(text), 64)
	switch {
	case err == nil:
		return v, keep
	case errors.Is(err, strconv.ErrRange):
		return 0, DropNotFinite
	default:
		return 0, DropMalformed
	}
}

func notANumber(word []byte) Drop {
	word = bytes.TrimLeft(word, "+-")
	for _, name := range [...]string{"nan", "inf", "ovf"} {
		if bytes.EqualFold(word, []byte(name)) {
			return DropNotFinite
		}
	}
	return DropMalformed
}
