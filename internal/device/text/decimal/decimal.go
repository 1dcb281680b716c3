// Package decimal reads numbers from bytes without allocating, and gives the
// values that strconv would.
package decimal

import (
	"bytes"
	"errors"
	"math"
	"strconv"
)

// Why a word is no number.
var (
	ErrSyntax    = errors.New("not a number")
	ErrNotFinite = errors.New("not a finite number")
)

// IsDigit reports whether c is one of 0 to 9.
func IsDigit(c byte) bool { return c-'0' <= 9 }

// MaxExactDigits is the most digits that a float64 always holds exactly.
const MaxExactDigits = 15

// Digits returns the value of the digits that start text, and how many
// they are. The value is meaningless beyond 19 of them.
func Digits(text []byte) (v uint64, n int) {
	for ; n < len(text) && IsDigit(text[n]); n++ {
		v = v*10 + uint64(text[n]-'0')
	}
	return v, n
}

// Leading reads -ddd.ddd from the start of text and returns its length,
// or 0 if it is absent or too long. An exact integer divided by an exact power
// of ten is correctly rounded, so the result is strconv's, bit for bit.
func Leading(text []byte) (v float64, n int) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		n++
	}
	whole, digits := Digits(text[n:])
	n += digits
	v = float64(int64(whole))
	if n < len(text) && text[n] == '.' {
		fraction, decimals := Digits(text[n+1:])
		n, digits = n+1+decimals, digits+decimals
		scale := math.Pow10(decimals)
		v = (v*scale + float64(int64(fraction))) / scale
	}
	if digits == 0 || digits > MaxExactDigits {
		return 0, 0
	}
	if negative {
		v = -v
	}
	return v, n
}

// Parse reads any spelling of a number: with a plus sign, an exponent or
// a decimal comma. Arduino prints "ovf" for one that is too large.
func Parse(word []byte) (float64, error) {
	if v, n := Leading(word); n > 0 && n == len(word) {
		return v, nil
	}
	var buffer [32]byte // the size up to which converting to a string allocates nothing
	if len(word) == 0 || len(word) > len(buffer) {
		return 0, ErrSyntax
	}
	text := buffer[:copy(buffer[:], word)]
	for i, c := range text {
		switch {
		case c == ',':
			text[i] = '.'
		case !IsDigit(c) && c != '.' && c != '-' && c != '+' && c != 'e' && c != 'E':
			return 0, notANumber(word)
		}
	}
	v, err := strconv.ParseFloat(string(text), 64)
	switch {
	case err == nil:
		return v, nil
	case errors.Is(err, strconv.ErrRange):
		return 0, ErrNotFinite
	default:
		return 0, ErrSyntax
	}
}

func notANumber(word []byte) error {
	word = bytes.TrimLeft(word, "+-")
	for _, name := range [...]string{"nan", "inf", "ovf"} {
		if bytes.EqualFold(word, []byte(name)) {
			return ErrNotFinite
		}
	}
	return ErrSyntax
}
