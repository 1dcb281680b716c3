package device

import (
	"cmp"
	"math"

	"trackd/internal/model/lighthouse"
)

// frameClock finds the rate of the ticks in TK lines. The course's sketch counts
// the Teensy's bus clock, which is 48 MHz at a CPU speed of 96 MHz but 36 at 72.
// Its PD lines are the same hits as angles, so a pair of lines gives the rate.
type frameClock struct {
	hz                 float64 // 0 until it is known
	ticks, coordinates [FrameValues]float64
}

// rate returns the rate, or the usual one while it is not known.
func (c *frameClock) rate() float64 { return cmp.Or(c.hz, DefaultClockHz) }

// note takes a TK or a PD line, and reports whether it showed the rate. A hit t
// ticks after its flash has the angle ∓(ω t / hz − 90°), so each value gives
//
//	hz = ω t / (90° ∓ atan PD)
//
// Students write the code behind PD. It counts only if all eight agree, to
// within their rounding, on a whole number of MHz.
func (c *frameClock) note(m *Message) (found bool) {
	const toleranceRad, fieldRad = 2e-3, math.Pi / 3
	switch {
	case c.hz != 0:
		return false
	case m.Kind == KindTicks:
		copy(c.ticks[:], m.Values[:])
	case m.Kind == KindCoordinates:
		copy(c.coordinates[:], m.Values[:])
	default:
		return false
	}
	firstRad := math.Pi/2 - math.Atan(c.coordinates[0])
	hz := 1e6 * math.Round(lighthouse.RotorRadPerS*c.ticks[0]/firstRad/1e6)
	if hz < minClockHz || hz > maxClockHz || c.coordinates == [FrameValues]float64{} { // no PD has come
		return false
	}
	for i, ticks := range c.ticks {
		angleRad := math.Atan(c.coordinates[i])
		if math.Abs(angleRad) > fieldRad || math.Abs(lighthouse.SweepAngle(i%2, ticks/hz)-angleRad) > toleranceRad {
			return false
		}
	}
	c.hz = hz
	return true
}
