package view

import (
	"math"

	"trackd/internal/model/geom"
)

// poleRad is how near to straight up or down roll is given up. There, yaw and
// roll turn about one axis and noise alone would spin them against each other.
// The rotation they describe is then off by at most twice this.
const poleRad = 0.1 * geom.Degree

// Angles returns the right-handed angles for which q = Ry(yaw) Rx(pitch) Rz(roll):
// yaw turns left, pitch looks up and roll leans left. Pitch is within ±π/2 and
// the others within ±π.
func Angles(q geom.Quat) (yawRad, pitchRad, rollRad float64) {
	r := q.Mat()
	cosPitch := math.Hypot(r.Y.X, r.Y.Y)
	pitchRad = math.Atan2(-r.Y.Z, cosPitch) // Unlike asin, this survives rounding past 1.
	if cosPitch < poleRad {
		return math.Atan2(-r.Z.X, r.X.X), pitchRad, 0
	}
	return math.Atan2(r.X.Z, r.Z.Z), pitchRad, math.Atan2(r.Y.X, r.Y.Y)
}

// Variances returns those of independent errors along new axes: diag(R Σ Rᵀ).
func Variances(newFromOld geom.Quat, sigma geom.Vec) geom.Vec {
	r := newFromOld.Mat()
	return r.Mul(geom.Diag(sigma.Times(sigma))).Mul(r.T()).Diagonal()
}
