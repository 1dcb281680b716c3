package lighthouse

import (
	"math"

	"trackd/internal/model/geom"
)

// This file is the optics of Lighthouse 2.0: one rotor that turns about y, from
// right to left, with two planes of light that lean 30° either way.

const (
	leanRad = 30 * geom.Degree
	// maxSine keeps the gradient finite where a plane cannot reach the point.
	maxSine = 0.9999
)

// TypicalV2 stands in for a station whose info block has yet to come. The planes
// lean nearly 3° less than the model's 30° by design: these are the mean terms of
// nine real stations, whose tilts are all within 0.005 rad of them.
var TypicalV2 = Optics{Generation: V2, Rotors: [2]Rotor{{TiltRad: -0.0496}, {TiltRad: 0.0458, PhaseRad: -0.0041}}}

// arcsine returns asin x and its derivative.
func arcsine(x float64) (angleRad, slope float64) {
	x = max(-maxSine, min(x, maxSine))
	cos := math.Sqrt(1 - x*x)
	return math.Atan(x / cos), 1 / cos
}

// ogee returns the shape in which the lens bends a plane, at e along it from its
// middle, and the first two derivatives. The coefficients are libsurvive's.
func ogee(e float64) (f, g, h float64) {
	const c2, c3, c4, c5 = 7.6069798e-3, 5.3685255e-6, 2.8679863e-3, -8.0108022e-6
	return e * e * (c2 + e*(c3+e*(c4+e*c5))), e * (2*c2 + e*(3*c3+e*(4*c4+e*5*c5))), 2*c2 + e*(6*c3+e*(12*c4+e*20*c5))
}

// planeAngle is Angle for a 2.0 station, by libsurvive's model. With the azimuth
// a = atan2(-x, -z), t = y / hypot(x, z), and T = tilt ± 30° for planes 0 and 1:
//
//	u = t tan T        e = asin(t / (√(1 + t²) cos T))
//	w = curve + ogeemag cos(a - asin u + ogeephase)
//	b = a - asin(u + w f(e) / (cos T - w f'(e) sin T))
//	m = b - phase + gibmag cos(b + gibphase)
func (r *Rotor) planeAngle(plane int, p geom.Vec) (angleRad float64, grad geom.Vec) {
	range2 := p.X*p.X + p.Z*p.Z
	perRange := 1 / math.Sqrt(range2)
	a, t := math.Atan2(-p.X, -p.Z), p.Y*perRange
	sinT, cosT := math.Sincos(r.TiltRad + leanRad*float64(1-2*plane))
	tanT, cosUp := sinT/cosT, 1/math.Sqrt(1+t*t)

	e, eByT := arcsine(t * cosUp / cosT)
	eByT *= cosUp * cosUp * cosUp / cosT
	f, g, h := ogee(e)
	flat, flatSlope := arcsine(t * tanT)
	sinOgee, cosOgee := math.Sincos(a - flat + r.OgeePhaseRad)
	w, wByA := r.CurvePerRad+r.OgeeMag*cosOgee, -r.OgeeMag*sinOgee
	d := cosT - w*g*sinT
	bendByW, bendByE := f*cosT/(d*d), w*(g+w*f*h*sinT/d)/d
	lean, leanSlope := arcsine(t*tanT + w*f/d)
	sinGib, cosGib := math.Sincos(a - lean + r.GibPhaseRad)

	byB := 1 - r.GibMagRad*sinGib
	byA := byB * (1 - leanSlope*bendByW*wByA)
	byT := -byB * leanSlope * (tanT*(1-bendByW*wByA*flatSlope) + bendByE*eByT)
	return a - lean - r.PhaseRad + r.GibMagRad*cosGib,
		geom.Vec{X: (byA*p.Z - byT*t*p.X) / range2, Y: byT * perRange, Z: (-byA*p.X - byT*t*p.Z) / range2}
}

// planesMeet returns the direction in which an ideal station's planes are at those angles.
func planesMeet(anglesRad [2]float64) geom.Vec {
	sin, cos := math.Sincos((anglesRad[0] + anglesRad[1]) / 2)
	return geom.Vec{X: -sin, Y: math.Sqrt(3) * math.Sin((anglesRad[1]-anglesRad[0])/2), Z: -cos}
}

// planesDirection undoes planeAngle for both planes, by adding what the model
// still misses. Ten rounds reach 1e-8 rad within 60° sideways and 45° up or down.
func (optics *Optics) planesDirection(anglesRad [2]float64) geom.Vec {
	ideal := anglesRad
	for range 10 {
		p, most := planesMeet(ideal), 0.0
		for plane := range ideal {
			m, _ := optics.Rotors[plane].planeAngle(plane, p)
			ideal[plane] += anglesRad[plane] - m
			most = max(most, math.Abs(anglesRad[plane]-m))
		}
		if most < 1e-8 {
			break
		}
	}
	return planesMeet(ideal)
}
