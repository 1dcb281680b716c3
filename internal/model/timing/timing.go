// Package timing is arithmetic on stream time, the time that measurements carry.
package timing

import (
	"math"
	"time"
)

// Never is a time long before any stream, from which differences do not overflow.
const Never = time.Duration(math.MinInt64 / 4)

// Seconds is Duration.Seconds without its integer division.
func Seconds(d time.Duration) float64 { return float64(d) * 1e-9 }

// Duration undoes Seconds.
func Duration(seconds float64) time.Duration { return time.Duration(seconds * 1e9) }

// Gain returns the weight of a new value in a low-pass filter with time
// constant tauS, dtS after the last one.
func Gain(dtS, tauS float64) float64 { return dtS / (dtS + tauS) }
