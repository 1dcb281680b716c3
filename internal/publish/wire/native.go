package wire

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/geom"
)

// The native datagram may grow at its end. Its version changes only if an
// existing field does.
const (
	NativeMagic   = "TRKD"
	NativeVersion = 1
	NativeSize    = 192
)

// AppendNative appends the native datagram.
func AppendNative(b []byte, s *Sample) []byte {
	b = append(b, NativeMagic...)
	b = append(b, NativeVersion, byte(s.State), byte(s.Index), s.View.Recenters)
	b = binary.LittleEndian.AppendUint32(b, s.Session)
	b = AppendFloats(b, s.Ahead.Seconds())
	b = binary.LittleEndian.AppendUint64(b, s.Seq)
	b = binary.LittleEndian.AppendUint64(b, math.Float64bits(s.At.Seconds()))
	var name [MaxName + 1]byte
	copy(name[:MaxName], s.Board)
	b = append(b, name[:]...)

	b = nativeMotion(b, s.WorldFromBoard, s.VelocityMPerS, s.AngularRadPerS)
	b = nativeVec(b, s.PositionSigmaM)
	b = nativeVec(b, s.OrientationSigmaRad)
	return nativeMotion(b, s.View.ViewFromEyes, s.View.VelocityMPerS, s.View.AngularRadPerS)
}

func nativeMotion(b []byte, pose geom.Pose, velocity, angular geom.Vec) []byte {
	p, q := pose.Position, pose.Rotation
	b = AppendFloats(b, p.X, p.Y, p.Z, q.X, q.Y, q.Z, q.W)
	return nativeVec(nativeVec(b, velocity), angular)
}

// AppendFloats appends little-endian float32s.
func AppendFloats(b []byte, values ...float64) []byte {
	for _, x := range values {
		b = binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(x)))
	}
	return b
}

func nativeVec(b []byte, v geom.Vec) []byte { return AppendFloats(b, v.X, v.Y, v.Z) }
