package replay

import (
	"math"
	"strconv"
	"time"
)

// Formatting numbers with strconv would take longer than estimating them, so
// rows are written in fixed point, two digits at a time.

// precision is a number of decimals, which must be even.
type precision struct {
	decimals int
	scale    uint64 // ten to that power
}

var (
	micro = precision{6, 1e6} // seconds, metres and rates
	fine  = precision{8, 1e8} // quaternions
)

// append appends v rounded to p, and never a negative zero.
func (p precision) append(text []byte, v float64) []byte {
	const largestExact = 1 << 53
	units := math.Abs(v)*float64(p.scale) + 0.5
	if !(units < largestExact) {
		return strconv.AppendFloat(text, v, 'f', p.decimals, 64)
	}
	return p.appendUnits(text, uint64(units), v < 0)
}

// appendSeconds appends t in seconds, to the microsecond.
func appendSeconds(text []byte, t time.Duration) []byte {
	return micro.appendUnits(text, uint64((t.Abs()+time.Microsecond/2)/time.Microsecond), t < 0)
}

func (p precision) appendUnits(text []byte, units uint64, negative bool) []byte {
	var digits [24]byte
	i := len(digits)
	negative = negative && units > 0
	for range p.decimals / 2 {
		pair := uint8(units % 100)
		units /= 100
		i -= 2
		digits[i], digits[i+1] = '0'+pair/10, '0'+pair%10
	}
	i--
	digits[i] = '.'
	for more := true; more; more = units > 0 {
		i--
		digits[i] = '0' + byte(units%10)
		units /= 10
	}
	if negative {
		i--
		digits[i] = '-'
	}
	return append(text, digits[i:]...)
}

func (p precision) appendAll(text []byte, separator byte, values ...float64) []byte {
	for _, v := range values {
		text = append(p.append(text, v), separator)
	}
	return text[:len(text)-1]
}
