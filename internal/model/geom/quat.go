package geom

import "math"

// Quat is a rotation as a unit Hamilton quaternion. The zero value is not a
// rotation: start from Identity.
type Quat struct{ X, Y, Z, W float64 }

// Identity returns the rotation that changes nothing.
func Identity() Quat { return Quat{W: 1} }

// QuatOf returns the first four numbers, with w last.
func QuatOf(s []float64) Quat { return Quat{s[0], s[1], s[2], s[3]} }

// Exp returns the rotation by |v| radians about v.
func Exp(v Vec) Quat {
	a2 := v.Dot(v)
	if a2 < 1e-3 { // The series is exact to rounding here, and an IMU step is this small.
		k := 0.5 - a2*(1.0/48-a2/3840)
		return Quat{k * v.X, k * v.Y, k * v.Z, 1 - a2*(1.0/8-a2*(1.0/384-a2/46080))}
	}
	angle := math.Sqrt(a2)
	sin, cos := math.Sincos(angle / 2)
	k := sin / angle
	return Quat{k * v.X, k * v.Y, k * v.Z, cos}
}

// Log returns the shortest rotation vector v for which Exp(v) is q.
func (q Quat) Log() Vec {
	v := Vec{q.X, q.Y, q.Z}
	sin := v.Norm()
	if sin < 1e-6 {
		return v.Scale(math.Copysign(2, q.W))
	}
	return v.Scale(math.Copysign(2*math.Atan2(sin, math.Abs(q.W))/sin, q.W))
}

// Between returns the shortest rotation that turns direction a to direction b.
func Between(a, b Vec) Quat {
	a, b = a.Unit(), b.Unit()
	axis, w := a.Cross(b), 1+a.Dot(b)
	if w < 1e-12 {
		axis, w = a.Perpendicular(), 0
	}
	return Quat{axis.X, axis.Y, axis.Z, w}.Unit()
}

// Array returns x, y, z, w.
func (q Quat) Array() [4]float64 { return [4]float64{q.X, q.Y, q.Z, q.W} }

// Mul returns the rotation r followed by q.
func (q Quat) Mul(r Quat) Quat {
	return Quat{
		q.W*r.X + q.X*r.W + q.Y*r.Z - q.Z*r.Y,
		q.W*r.Y - q.X*r.Z + q.Y*r.W + q.Z*r.X,
		q.W*r.Z + q.X*r.Y - q.Y*r.X + q.Z*r.W,
		q.W*r.W - q.X*r.X - q.Y*r.Y - q.Z*r.Z,
	}
}

// Inverse returns the opposite rotation.
func (q Quat) Inverse() Quat { return Quat{-q.X, -q.Y, -q.Z, q.W} }

// Norm returns the length of q, which is 1 for a rotation.
func (q Quat) Norm() float64 { return math.Sqrt(q.X*q.X + q.Y*q.Y + q.Z*q.Z + q.W*q.W) }

// Unit returns q scaled to length 1.
func (q Quat) Unit() Quat {
	k := 1 / q.Norm()
	return Quat{k * q.X, k * q.Y, k * q.Z, k * q.W}
}

// Renormalize is Unit for a q that only rounding has taken off length 1. One
// Newton step does that without a root or a division.
func (q Quat) Renormalize() Quat {
	k := 1.5 - (q.X*q.X+q.Y*q.Y+q.Z*q.Z+q.W*q.W)/2
	return Quat{k * q.X, k * q.Y, k * q.Z, k * q.W}
}

// Rotate returns v turned by q.
func (q Quat) Rotate(v Vec) Vec {
	u := Vec{q.X, q.Y, q.Z}
	t := u.Cross(v).Scale(2)
	return v.Add(t.Scale(q.W)).Add(u.Cross(t))
}

// Turn returns Exp(v) q: q turned further by v, given in the frame q maps to.
func (q Quat) Turn(v Vec) Quat { return Exp(v).Mul(q).Renormalize() }

// Minus returns the v for which r.Turn(v) is q.
func (q Quat) Minus(r Quat) Vec { return q.Mul(r.Inverse()).Log() }

// AngleTo returns the angle between two rotations, in radians.
func (q Quat) AngleTo(r Quat) float64 { return q.Minus(r).Norm() }

// Slerp returns the rotation a fraction k of the way from q to r.
func (q Quat) Slerp(r Quat, k float64) Quat { return q.Turn(r.Minus(q).Scale(k)) }

// Finite reports whether no component is NaN or infinite.
func (q Quat) Finite() bool { return q.X*0+q.Y*0+q.Z*0+q.W*0 == 0 }

// Mat returns the rotation matrix.
func (q Quat) Mat() Mat {
	x, y, z, w := q.X, q.Y, q.Z, q.W
	return Mat{
		Vec{1 - 2*(y*y+z*z), 2 * (x*y - z*w), 2 * (x*z + y*w)},
		Vec{2 * (x*y + z*w), 1 - 2*(x*x+z*z), 2 * (y*z - x*w)},
		Vec{2 * (x*z - y*w), 2 * (y*z + x*w), 1 - 2*(x*x+y*y)},
	}
}

// Quat returns the quaternion of the rotation matrix m. It builds on the
// largest component, so that no rotation divides by a small number.
func (m Mat) Quat() Quat {
	switch t := m.Trace(); max(t, m.X.X, m.Y.Y, m.Z.Z) {
	case t:
		return Quat{m.Z.Y - m.Y.Z, m.X.Z - m.Z.X, m.Y.X - m.X.Y, 1 + t}.Unit()
	case m.X.X:
		return Quat{1 + 2*m.X.X - t, m.X.Y + m.Y.X, m.X.Z + m.Z.X, m.Z.Y - m.Y.Z}.Unit()
	case m.Y.Y:
		return Quat{m.X.Y + m.Y.X, 1 + 2*m.Y.Y - t, m.Y.Z + m.Z.Y, m.X.Z - m.Z.X}.Unit()
	default:
		return Quat{m.X.Z + m.Z.X, m.Y.Z + m.Z.Y, 1 + 2*m.Z.Z - t, m.Y.X - m.X.Y}.Unit()
	}
}
