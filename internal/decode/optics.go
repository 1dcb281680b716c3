package decode

import (
	"math"

	"trackd/internal/geom"
)

// Rotor holds one rotor's departures from the ideal. The first five are the
// factory's, with the signs of the info block. Focal and Centre stand in for
// them where a stream has no info block, and come from a calibration, as
// does OffsetM.
type Rotor struct {
	PhaseRad    float64
	TiltRad     float64
	CurvePerRad float64
	GibPhaseRad float64
	GibMagRad   float64

	Focal  float64 // focal scale minus one
	Centre float64 // principal point, in normalized coordinates

	OffsetM geom.Vec // of the rotor's hub from the station's origin, in the station frame
}

// Optics models a station's two rotors. The zero value is an ideal station.
type Optics [2]Rotor

// Angle returns the angle at which the rotor of that axis meets point p
// (station frame, p.Z < 0), and its gradient. Seen from the rotor's hub, let a
// be the ideal angle of this axis, o that of the other, and e the tangent of
// p's elevation out of the plane of a. With s = +1 for axis 0 and -1 for axis 1:
//
//	m = a + s (phase + asin(e tan tilt) - curve o²) + gibmag sin(a - s gibphase)
//	tan(angle) = (1 + focal) tan m + centre
//
// The sign of curve is libsurvive's, which fits motion capture better than
// the opposite one that Bitcraze uses.
func (optics *Optics) Angle(axis int, p geom.Vec) (angleRad float64, grad geom.Vec) {
	return optics[axis].angle(axis, p.Sub(optics[axis].OffsetM))
}

// angle is Angle for a point that is given from the hub. Its length does not matter.
func (r *Rotor) angle(axis int, p geom.Vec) (angleRad float64, grad geom.Vec) {
	along, across, depth, s := p.X, p.Y, -p.Z, 1.0
	if axis == 1 {
		along, across, s = p.Y, p.X, -1
	}
	rho2, other2 := along*along+depth*depth, across*across+depth*depth
	a, o := math.Atan2(along, depth), math.Atan2(across, depth)
	slope := math.Tan(r.TiltRad) / math.Sqrt(rho2)
	lean := max(-0.99, min(slope*across, 0.99))
	sinGib, cosGib := math.Sincos(a - s*r.GibPhaseRad)
	m := a + s*(r.PhaseRad+math.Asin(lean)-r.CurvePerRad*o*o) + r.GibMagRad*sinGib

	byA := (1 + r.GibMagRad*cosGib) / rho2
	byO := -2 * s * r.CurvePerRad * o / other2
	byLean := s / math.Sqrt(1-lean*lean)
	grad = geom.Vec{
		X: byA*depth - byLean*lean*along/rho2,
		Y: byO*depth + byLean*slope,
		Z: byA*along + byO*across + byLean*lean*depth/rho2,
	}
	if axis == 1 {
		grad.X, grad.Y = grad.Y, grad.X
	}
	if r.Focal == 0 && r.Centre == 0 {
		return m, grad
	}
	t := math.Tan(m)
	u := (1+r.Focal)*t + r.Centre
	return math.Atan(u), grad.Scale((1 + r.Focal) * (1 + t*t) / (1 + u*u))
}

// Normalize undoes Angle for a pair of measured angles. It returns the ideal
// normalized coordinates x/-z and y/-z. Four rounds of adding what the model
// still misses reach 1e-8 rad within 60 degrees of the centre.
//
// Two angles give no range, so the point is taken to be far away. A pose that
// is solved from the result is then out by about the rotors' offsets, at any range.
func (optics *Optics) Normalize(anglesRad [2]float64) (xn, yn float64) {
	h, v := anglesRad[0], anglesRad[1]
	if *optics != (Optics{}) {
		for range 4 {
			p := geom.Vec{X: math.Tan(h), Y: math.Tan(v), Z: -1}
			m0, _ := optics[0].angle(0, p)
			m1, _ := optics[1].angle(1, p)
			h, v = h+anglesRad[0]-m0, v+anglesRad[1]-m1
		}
	}
	return math.Tan(h), math.Tan(v)
}
