package device

import (
	"errors"
	"math"

	"trackd/internal/device/text/decimal"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/device/text/table"
)

// fields reads the blank-separated fields of a line. The first fault sticks,
// so that a line is read straight through and judged once, by end.
type fields struct {
	rest  []byte
	fault Drop
}

func (f *fields) fail(reason Drop) {
	if f.fault == keep {
		f.fault = reason
	}
}

// more skips blanks and reports whether a field follows.
func (f *fields) more() bool {
	f.rest = plaintext.SkipBlanks(f.rest)
	return len(f.rest) > 0
}

// end returns why the line is to be dropped, or keep.
func (f *fields) end() Drop {
	if f.more() {
		return DropMalformed
	}
	return f.fault
}

func (f *fields) word() (word []byte) {
	word, f.rest = plaintext.CutWord(f.rest)
	return word
}

// whole reads a field of digits alone, no greater than limit.
func (f *fields) whole(limit uint64) uint64 {
	rest := plaintext.SkipBlanks(f.rest)
	v, n := decimal.Digits(rest)
	f.rest = rest[n:]
	switch {
	case n == 0 || len(f.rest) > 0 && !plaintext.IsBlank(f.rest[0]):
		f.fail(DropMalformed)
	case n > decimal.MaxExactDigits || v > limit:
		f.fail(DropOutOfRange)
	default:
		return v
	}
	return 0
}

// number reads a decimal field whose magnitude is no greater than limit.
func (f *fields) number(limit float64) float64 {
	rest := plaintext.SkipBlanks(f.rest)
	v, n := decimal.Leading(rest)
	if n > 0 && (n == len(rest) || plaintext.IsBlank(rest[n])) {
		f.rest = rest[n:]
	} else {
		var err error
		v, err = decimal.Parse(f.word())
		f.fail(dropFor(err))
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

// dropFor returns the reason to drop a line whose number or row gave err.
func dropFor(err error) Drop {
	switch {
	case err == nil:
		return keep
	case errors.Is(err, decimal.ErrNotFinite):
		return DropNotFinite
	case errors.Is(err, table.ErrRange):
		return DropOutOfRange
	default:
		return DropMalformed
	}
}
