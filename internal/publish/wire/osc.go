package wire

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/geom"
)

// VMTKind is what Virtual Motion Tracker presents to SteamVR.
type VMTKind uint32

// VMTOff is the kind of a device that is switched off.
const VMTOff VMTKind = 0

// VMTKinds names the other kinds, which the protocol numbers.
var VMTKinds = map[string]VMTKind{"tracker": 1, "left": 2, "right": 3}

// VMTMaxIndex is the last of Virtual Motion Tracker's devices.
const VMTMaxIndex = 57

// AppendVMT appends the OSC message that places one of Virtual Motion
// Tracker's devices in the play area.
func AppendVMT(b []byte, index int, kind VMTKind, pose geom.Pose) []byte {
	b = oscString(oscString(b, "/VMT/Room/Driver"), ",iiffffffff")
	b = binary.BigEndian.AppendUint32(b, uint32(index))
	b = binary.BigEndian.AppendUint32(b, uint32(kind))
	const timeOffsetS = 0
	p, q := pose.Position, pose.Rotation
	return oscFloats(b, timeOffsetS, p.X, p.Y, p.Z, q.X, q.Y, q.Z, q.W)
}

// VMCKind is a kind of virtual device in the VMC protocol.
type VMCKind string

// VMCKinds names the kinds, which are OSC addresses.
var VMCKinds = map[string]VMCKind{
	"tracker": "/VMC/Ext/Tra/Pos", "headset": "/VMC/Ext/Hmd/Pos", "controller": "/VMC/Ext/Con/Pos",
}

// AppendVMC appends the OSC message that places a virtual device. Its axes are
// Unity's, which are ours mirrored in z.
func AppendVMC(b []byte, kind VMCKind, serial string, pose geom.Pose) []byte {
	b = oscString(oscString(oscString(b, string(kind)), ",sfffffff"), serial)
	p, q := pose.Position, pose.Rotation
	return oscFloats(b, p.X, p.Y, -p.Z, -q.X, -q.Y, q.Z, q.W)
}

// oscString pads s with one to four NULs, to a multiple of four bytes.
func oscString(b []byte, s string) []byte {
	return append(append(b, s...), "\x00\x00\x00\x00"[len(s)%4:]...)
}

func oscFloats(b []byte, values ...float64) []byte {
	for _, x := range values {
		b = binary.BigEndian.AppendUint32(b, math.Float32bits(float32(x)))
	}
	return b
}
