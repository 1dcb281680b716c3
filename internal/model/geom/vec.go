// Package geom is three-dimensional geometry on plain values: nothing here
// allocates, and no method changes its receiver.
//
// Frames are right-handed and quaternions are Hamilton. A rotation or pose
// named aFromB maps coordinates in frame b to coordinates in frame a, so
// aFromB.Mul(bFromC) is aFromC.
package geom

import "math"

// Degree is one degree in radians.
const Degree = math.Pi / 180

// Vec is a point or a direction.
type Vec struct{ X, Y, Z float64 }

var (
	// Axes are the unit vectors along x, y and z.
	Axes = [3]Vec{{X: 1}, {Y: 1}, {Z: 1}}
	// Up is against gravity, in the world and in any level frame.
	Up = Vec{Y: 1}
)

// Square returns x².
func Square(x float64) float64 { return x * x }

// VecOf returns the vector with the first three elements of s.
func VecOf(s []float64) Vec { return Vec{s[0], s[1], s[2]} }

// Array returns the components in order.
func (a Vec) Array() [3]float64 { return [3]float64{a.X, a.Y, a.Z} }

// Put undoes VecOf.
func (a Vec) Put(s []float64) { s[0], s[1], s[2] = a.X, a.Y, a.Z }

// Sum returns the sum of the components.
func (a Vec) Sum() float64 { return a.X + a.Y + a.Z }

// Sqrt turns three variances into deviations.
func (a Vec) Sqrt() Vec {
	return Vec{math.Sqrt(max(a.X, 0)), math.Sqrt(max(a.Y, 0)), math.Sqrt(max(a.Z, 0))}
}

// Exceeds reports whether any component is larger in size than limit.
func (a Vec) Exceeds(limit float64) bool {
	return math.Abs(a.X) > limit || math.Abs(a.Y) > limit || math.Abs(a.Z) > limit
}

// Add returns a + b.
func (a Vec) Add(b Vec) Vec { return Vec{a.X + b.X, a.Y + b.Y, a.Z + b.Z} }

// Sub returns a - b.
func (a Vec) Sub(b Vec) Vec { return Vec{a.X - b.X, a.Y - b.Y, a.Z - b.Z} }

// Scale returns k a.
func (a Vec) Scale(k float64) Vec { return Vec{k * a.X, k * a.Y, k * a.Z} }

// Times returns the product of a and b, component by component.
func (a Vec) Times(b Vec) Vec { return Vec{a.X * b.X, a.Y * b.Y, a.Z * b.Z} }

// Lerp returns a + k (b - a).
func (a Vec) Lerp(b Vec, k float64) Vec { return a.Add(b.Sub(a).Scale(k)) }

// Dot returns a · b.
func (a Vec) Dot(b Vec) float64 { return a.X*b.X + a.Y*b.Y + a.Z*b.Z }

// Cross returns a × b.
func (a Vec) Cross(b Vec) Vec {
	return Vec{a.Y*b.Z - a.Z*b.Y, a.Z*b.X - a.X*b.Z, a.X*b.Y - a.Y*b.X}
}

// Norm returns the length of a.
func (a Vec) Norm() float64 { return math.Sqrt(a.Dot(a)) }

// Unit returns a scaled to length 1. The zero vector stays zero.
func (a Vec) Unit() Vec {
	if n := a.Norm(); n > 0 {
		return a.Scale(1 / n)
	}
	return Vec{}
}

// Perpendicular returns a unit vector at right angles to a.
func (a Vec) Perpendicular() Vec {
	if math.Abs(a.X) < math.Abs(a.Y) {
		return a.Cross(Vec{X: 1}).Unit()
	}
	return a.Cross(Vec{Y: 1}).Unit()
}

// Finite reports whether no component is NaN or infinite.
func (a Vec) Finite() bool { return a.X*0+a.Y*0+a.Z*0 == 0 }
