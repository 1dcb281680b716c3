package fusion

import (
	"math"
	"time"

	"trackd/internal/geom"
)

var (
	axes = [3]geom.Vec{{X: 1}, {Y: 1}, {Z: 1}}
	// up is against gravity, in the world and in any level frame.
	up = geom.Vec{Y: 1}
	// horizontal are the level frame's axes about which it can tilt.
	horizontal = [2]geom.Vec{{X: 1}, {Z: 1}}
)

// never is a time long before any stream, from which differences do not overflow.
const never = time.Duration(math.MinInt64 / 4)

// seconds is Duration.Seconds without its integer division.
func seconds(d time.Duration) float64 { return float64(d) * 1e-9 }

func duration(s float64) time.Duration { return time.Duration(s * 1e9) }

func square(x float64) float64 { return x * x }

func put(s []float64, v geom.Vec) { s[0], s[1], s[2] = v.X, v.Y, v.Z }

func roots(v geom.Vec) geom.Vec {
	return geom.Vec{X: math.Sqrt(max(v.X, 0)), Y: math.Sqrt(max(v.Y, 0)), Z: math.Sqrt(max(v.Z, 0))}
}

// gain returns the weight of a new value in a low-pass filter with time
// constant tauS, dtS after the last one.
func gain(dtS, tauS float64) float64 { return dtS / (dtS + tauS) }

func total(v geom.Vec) float64 { return v.X + v.Y + v.Z }
