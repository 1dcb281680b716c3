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
	b = nativeFloat(b, s.Ahead.Seconds())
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
	b = nativeVec(b, pose.Position)
	for _, x := range pose.Rotation.Array() {
		b = nativeFloat(b, x)
	}
	return nativeVec(nativeVec(b, velocity), angular)
}

func nativeVec(b []byte, v geom.Vec) []byte {
	return nativeFloat(nativeFloat(nativeFloat(b, v.X), v.Y), v.Z)
}

func nativeFloat(b []byte, x float64) []byte {
	return binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(x)))
}
