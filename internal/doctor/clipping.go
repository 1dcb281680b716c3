package doctor

import (
	"math"

	"trackd/internal/model/geom"
)

// clipWatch finds a sensor's range from its readings. A free signal is near its
// largest value far more often than exactly at it; one that clips piles up there.
type clipWatch struct {
	peaks [3][2]peak // by axis and sign
	limit float64    // the latest that it clipped at
}

type peak struct {
	size     float64
	at, near int // readings of exactly that size, and of a little less
}

// take reports whether a reading that differs from the last one is clipped. No chip's range is under lowest.
func (w *clipWatch) take(reading geom.Vec, lowest float64) (clipped bool) {
	const nearly, enough = 0.98, 5
	for axis, value := range reading.Array() {
		p, size := &w.peaks[axis][math.Float64bits(value)>>63], math.Abs(value)
		switch {
		case size < max(lowest, nearly*p.size):
		case nearly*size > p.size:
			*p = peak{size: size, at: 1}
		case size > p.size:
			*p = peak{size, 1, p.near + p.at}
		case size < p.size:
			p.near++
		default:
			p.at++
			if p.at >= enough+p.near {
				w.limit, clipped = size, true
			}
		}
	}
	return clipped
}
