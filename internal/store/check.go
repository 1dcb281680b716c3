package store

import (
	"cmp"
	"fmt"
	"math"

	"trackd/internal/model/geom"
)

// Checker turns a document's values into the program's, and keeps the first fault.
// Its results have the right shape whatever it was given.
type Checker struct {
	Table string // where it is, for messages
	Err   error
}

// Fail notes a fault.
func (c *Checker) Fail(format string, args ...any) {
	c.Err = cmp.Or(c.Err, fmt.Errorf("%s: %s", c.Table, fmt.Sprintf(format, args...)))
}

// Number checks a value's range.
func (c *Checker) Number(key string, value, lowest, highest float64) float64 {
	if !(value >= lowest && value <= highest) {
		c.Fail("%s is %g, but must be from %g to %g", key, value, lowest, highest)
		return 0
	}
	return value
}

// Sized checks that a list has n entries.
func Sized[T any](c *Checker, key string, values []T, n int) []T {
	if len(values) != n {
		c.Fail("%s needs %d entries, not %d", key, n, len(values))
		return make([]T, n)
	}
	return values
}

// List checks for n numbers, each within ±limit.
func (c *Checker) List(key string, values []float64, n int, limit float64) []float64 {
	values = Sized(c, key, values, n)
	for _, value := range values {
		c.Number(key, value, -limit, limit)
	}
	return values
}

// Vec checks for [x, y, z], each within ±limit.
func (c *Checker) Vec(key string, values []float64, limit float64) geom.Vec {
	return geom.VecOf(c.List(key, values, 3, limit))
}

// Rotation checks for a quaternion [x, y, z, w], which may be typed with few decimals.
func (c *Checker) Rotation(key string, values []float64) geom.Quat {
	q := geom.QuatOf(c.List(key, values, 4, 2))
	switch excess := math.Abs(q.Norm() - 1); {
	case !(excess < 0.01):
		c.Fail("%s has length %.4g, but must be a unit quaternion", key, q.Norm())
	case excess > 1e-12:
		return q.Unit()
	}
	return q
}

// VecList returns a vector as a document holds it.
func VecList(v geom.Vec) []float64 { return []float64{v.X, v.Y, v.Z} }

// QuatList returns a rotation as a document holds it.
func QuatList(q geom.Quat) []float64 { return []float64{q.X, q.Y, q.Z, q.W} }
