package replay

import (
	"encoding/binary"
	"math"
	"strconv"
	"time"
)

// Formatting numbers with strconv would take longer than estimating them, so
// rows are written in fixed point, eight digits at a time.

// precision is a number of decimals, at most eight.
type precision struct {
	decimals int
	scale    float64 // ten to that power
	step     uint64  // the last decimal, in units of the eighth
}

var (
	micro = precision{6, 1e6, 100} // seconds, metres and rates
	fine  = precision{8, 1e8, 1}   // quaternions
)

func (p precision) appendAll(text []byte, separator byte, values ...float64) []byte {
	for _, v := range values {
		text = append(p.append(text, v), separator)
	}
	return text[:len(text)-1]
}

// append appends v rounded to p, and never a negative zero.
func (p precision) append(text []byte, v float64) []byte {
	const largestExact = 1 << 53
	units := math.Abs(v)*p.scale + 0.5
	if !(units < largestExact) {
		return strconv.AppendFloat(text, v, 'f', p.decimals, 64)
	}
	return p.appendUnits(text, uint64(int64(units)), v < 0)
}

// appendSeconds appends t in seconds, to the microsecond.
func appendSeconds(text []byte, t time.Duration) []byte {
	return micro.appendUnits(text, uint64((t.Abs()+time.Microsecond/2)/time.Microsecond), t < 0)
}

func (p precision) appendUnits(text []byte, units uint64, negative bool) []byte {
	if negative && units > 0 {
		text = append(text, '-')
	}
	whole, fraction := units*p.step/1e8, units*p.step%1e8 // A constant divisor costs only a multiplication.
	if whole < 10 {
		text = append(text, '0'+byte(whole), '.')
	} else {
		text = append(strconv.AppendUint(text, whole, 10), '.')
	}
	text = binary.LittleEndian.AppendUint64(text, eightDigits(fraction))
	return text[:len(text)-8+p.decimals]
}

// eightDigits returns n < 10⁸ in ASCII, its first digit in the lowest byte. It
// splits n into halves, quarters and digits, each step dividing all the parts
// at once: x·10486 >> 20 is x/100 below 10⁴, and x·103 >> 10 is x/10 below 100.
func eightDigits(n uint64) uint64 {
	parts := n/1e4 | n%1e4<<32
	high := parts * 10486 >> 20 & 0x7f_0000_007f
	parts = high | (parts-100*high)<<16
	high = parts * 103 >> 10 & 0xf_000f_000f_000f
	parts = high | (parts-10*high)<<8
	return parts | 0x3030_3030_3030_3030
}
