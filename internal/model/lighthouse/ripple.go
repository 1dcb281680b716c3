package lighthouse

import "math"

// RippleTerms is the number of amplitudes in one rotor's ripple.
const RippleTerms = 4

// rippleOrder is n. Its two harmonics span the field of view with a detail of about 10 degrees.
const rippleOrder = 4.5

// RippleBasis returns the waves of the ripple, and their derivatives by the angle a.
//
// The ripple is the error that a rotor's factory terms leave, as a short Fourier
// series. Its slope changes the board's apparent size, and so the range. Each
// wave is zero at a = 0, so that none stands in for a turn of the station:
//
//	sin na        cos na - 1        sin 2na        cos 2na - 1
func RippleBasis(angleRad float64) (waves, slopes [RippleTerms]float64) {
	const n = rippleOrder
	sin, cos := math.Sincos(n * angleRad)
	sin2, cos2Less1 := 2*sin*cos, -2*sin*sin
	waves = [...]float64{sin, cos - 1, sin2, cos2Less1}
	slopes = [...]float64{n * cos, -n * sin, 2 * n * (1 + cos2Less1), -2 * n * sin2}
	return waves, slopes
}
