package lighthouse

import (
	"math"

	"trackd/internal/model/geom"
)

// MaxStations is the most stations in use at once. Only two of Lighthouse 1.0
// can share a room, and they have indexes 0 and 1.
const MaxStations = 4

// Generation is a kind of base station.
type Generation uint8

// The generations. The zero value is the first.
const (
	V1 Generation = iota // a flash, and a rotor for each axis
	V2                   // no flash, and one rotor with two leaning planes
)

// Rotor holds the departures from the ideal of one laser plane, which in 1.0 has
// a rotor to itself. The first seven are the factory's, with the signs of the
// info block. Focal and Centre stand in for them where a 1.0 stream has no info
// block, and come from a calibration, as does OffsetM.
type Rotor struct {
	PhaseRad    float64
	TiltRad     float64
	CurvePerRad float64
	GibPhaseRad float64
	GibMagRad   float64

	OgeePhaseRad, OgeeMag float64 // 2.0 only

	Focal  float64 // focal scale minus one
	Centre float64 // principal point, in normalized coordinates

	OffsetM geom.Vec // of the rotor's hub from the station's origin, in the station frame
}

// Optics is a station's measurement model. The zero value is an ideal 1.0 station.
type Optics struct {
	Generation Generation
	Rotors     [2]Rotor // by axis
}

// Angle returns the angle at which the laser of that axis meets point p
// (station frame, p.Z < 0), and its gradient. In 2.0 the axis is the plane, and
// both planes depend on both x and y.
func (optics *Optics) Angle(axis int, p geom.Vec) (angleRad float64, grad geom.Vec) {
	r := &optics.Rotors[axis]
	if optics.Generation == V2 {
		return r.planeAngle(axis, p.Sub(r.OffsetM))
	}
	return r.angle(axis, p.Sub(r.OffsetM))
}

// angle is Angle for a 1.0 station and a point given from the rotor's hub. Let a
// be the ideal angle of this axis, o that of the other, and e the tangent of
// p's elevation out of the plane of a. With s = +1 for axis 0 and -1 for axis 1:
//
//	m = a + s (phase + asin(e tan tilt) - curve o²) + gibmag sin(a - s gibphase)
//	tan(angle) = (1 + focal) tan m + centre
//
// The sign of curve is libsurvive's, which fits motion capture better than
// the opposite one that Bitcraze uses.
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
	if optics.Generation == V2 {
		p := optics.planesDirection(anglesRad)
		return p.X / -p.Z, p.Y / -p.Z
	}
	h, v := anglesRad[0], anglesRad[1]
	if *optics != (Optics{}) {
		for range 4 {
			p := geom.Vec{X: math.Tan(h), Y: math.Tan(v), Z: -1}
			m0, _ := optics.Rotors[0].angle(0, p)
			m1, _ := optics.Rotors[1].angle(1, p)
			h, v = h+anglesRad[0]-m0, v+anglesRad[1]-m1
		}
	}
	return math.Tan(h), math.Tan(v)
}

// Sense returns 1 if a later hit on that axis has a larger angle, and else -1.
func (optics *Optics) Sense(axis int) float64 {
	if optics.Generation == V1 && axis == 0 {
		return -1
	}
	return 1
}
