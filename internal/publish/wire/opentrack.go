package wire

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/geom"
)

// AppendOpentrack appends the datagram of opentrack's "UDP over network" input:
// centimetres left, up and back, then degrees right, up and leaning left.
func AppendOpentrack(b []byte, pose geom.Pose) []byte {
	cm := pose.Position.Scale(100)
	yaw, pitch, roll := degrees(pose.Rotation)
	for _, x := range [...]float64{-cm.X, cm.Y, cm.Z, -yaw, pitch, roll} {
		b = binary.LittleEndian.AppendUint64(b, math.Float64bits(x))
	}
	return b
}
