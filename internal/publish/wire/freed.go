package wire

import (
	"math"

	"trackd/internal/model/geom"
)

const (
	freedPerDegree = 32768
	freedPerMetre  = 64 * 1000
	freedLimit     = 1<<23 - 1 // 131 m
)

// AppendFreeD appends a FreeD D1 message: pan right, tilt up and roll right;
// right, forward and up; no lens data.
func AppendFreeD(b []byte, camera byte, pose geom.Pose) []byte {
	start := len(b)
	b = append(b, 0xD1, camera)
	yaw, pitch, roll := degrees(pose.Rotation)
	p := pose.Position.Scale(freedPerMetre)
	for _, x := range [...]float64{-yaw * freedPerDegree, pitch * freedPerDegree, -roll * freedPerDegree, p.X, -p.Z, p.Y} {
		n := int32(math.Round(max(-freedLimit, min(x, freedLimit))))
		b = append(b, byte(n>>16), byte(n>>8), byte(n))
	}
	b = append(b, 0, 0, 0, 0, 0, 0, 0, 0) // zoom, focus, spare
	checksum := byte(0x40)
	for _, c := range b[start:] {
		checksum -= c
	}
	return append(b, checksum)
}
