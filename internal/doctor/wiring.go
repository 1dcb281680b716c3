package doctor

import (
	"math"
	"math/bits"
	"slices"
	"time"

	"trackd/internal/doctor/imuaxes"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// mostWired is the most diodes whose order is checked. Larger bodies come from a factory.
const mostWired = 8

// wiringWatch finds diodes that have each other's wires. Perspective keeps the
// sense of a flat board's triangles: three diodes that run anticlockwise on its
// face do so in every image of it. An order that is wrong reverses some.
//
// A mirror reverses them too, so every look since the board was connected counts.
type wiringWatch struct {
	diodesM  []geom.Vec // nil if the board is not checked
	lookedAt time.Duration

	looks, misfits  int
	mended          [mostWired * mostWired]int // the misfits that each exchange makes fit
	trying, refuted pairSet
}

// pairSet has the bit i × mostWired + j for the diodes i < j.
type pairSet uint64

func (s pairSet) first() (i, j int) {
	bit := bits.TrailingZeros64(uint64(s))
	return bit / mostWired, bit % mostWired
}

func (s pairSet) rest() pairSet { return s & (s - 1) }

// look takes the station's latest frame, if that shows every diode. A sweep
// that hit some twice counts as a look that fits, since there is a mirror about.
func (w *wiringWatch) look(s *stationWatch, at time.Duration, reflected bool) {
	const period = 100 * time.Millisecond
	if w.diodesM == nil || within(at, w.lookedAt, period) {
		return
	}
	if reflected {
		w.lookedAt, w.looks = at, w.looks+1
		return
	}
	var image [mostWired]geom.Vec
	for i := range w.diodesM {
		if !s.imaged(i) {
			return
		}
		rad := s.bearingRad(i)
		image[i] = geom.Vec{X: math.Tan(rad[0]), Y: math.Tan(rad[1])}
	}
	w.lookedAt, w.looks = at, w.looks+1
	if w.fits(image) {
		return
	}
	w.misfits++
	for i := range w.diodesM {
		for j := i + 1; j < len(w.diodesM); j++ {
			exchanged := image
			exchanged[i], exchanged[j] = image[j], image[i]
			if w.fits(exchanged) {
				w.mended[i*mostWired+j]++
			}
		}
	}
}

// fits reports whether each triangle of the image runs as the board's does. Slim ones may run either way.
func (w *wiringWatch) fits(image [mostWired]geom.Vec) bool {
	const slim = 0.2 // the sine of an angle
	for i, a := range w.diodesM {
		for j := i + 1; j < len(w.diodesM); j++ {
			for k := j + 1; k < len(w.diodesM); k++ {
				sense := w.diodesM[j].Sub(a).Unit().Cross(w.diodesM[k].Sub(a).Unit()).Z
				if math.Abs(sense) > slim && sense*image[j].Sub(image[i]).Cross(image[k].Sub(image[i])).Z < 0 {
					return false
				}
			}
		}
	}
	return true
}

// wiring is a verdict on the diodes' order.
type wiring struct {
	wrong    bool
	suspects pairSet // the exchanges that may mend it
}

// judge gives the verdict so far. A symmetric board's image may fit several
// exchanges, which differ by a turn about its normal. So it has axes compare the
// IMU with each in turn, in place of the described board b.
func (w *wiringWatch) judge(b *board.Board, axes *imuaxes.Finder) wiring {
	v := w.byLight()
	if imu := axes.Verdict(); v.suspects&w.trying != 0 && v.suspects != w.trying {
		if imu.Wrong {
			w.refuted |= w.trying
		} else if imu.Agreed {
			w.refuted |= v.suspects &^ w.trying
		}
		v = w.byLight()
	}
	if first := v.suspects &^ v.suspects.rest(); first != w.trying {
		mended := *b
		if first != 0 {
			i, j := first.first()
			mended.DiodesM = slices.Clone(b.DiodesM)
			mended.DiodesM[i], mended.DiodesM[j] = b.DiodesM[j], b.DiodesM[i]
		}
		w.trying = first
		axes.Board(&mended)
	}
	return v
}

// byLight finds the order wrong if nine looks in ten say so. Noise alone reverses a triangle in half at most.
func (w *wiringWatch) byLight() wiring {
	const enough = 10
	if w.looks < enough || 10*w.misfits < 9*w.looks {
		return wiring{}
	}
	var suspects pairSet
	for bit, mended := range &w.mended {
		if 4*mended > 3*w.misfits {
			suspects |= 1 << bit
		}
	}
	return wiring{true, suspects &^ w.refuted}
}
