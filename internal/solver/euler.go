package solver

import (
	"math"

	"trackd/internal/model/geom"
)

// CourseEuler returns the angles of the EE 267 course, for which
// R = Rz(roll) Rx(pitch) Ry(yaw). At a pitch of ±90 degrees yaw and roll turn
// about the same axis, and all of that turn is reported as yaw.
func CourseEuler(q geom.Quat) (yawRad, pitchRad, rollRad float64) {
	r := q.Mat()
	cosPitch := math.Hypot(r.Z.X, r.Z.Z)
	pitchRad = math.Atan2(r.Z.Y, cosPitch)
	if cosPitch < 1e-9 {
		return math.Atan2(r.X.Z, r.X.X), pitchRad, 0
	}
	return math.Atan2(-r.Z.X, r.Z.Z), pitchRad, math.Atan2(-r.X.Y, r.Y.Y)
}
