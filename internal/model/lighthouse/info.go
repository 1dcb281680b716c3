package lighthouse

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/geom"
)

// Info is a station's OOTX info block.
type Info struct {
	ID                 uint32
	Firmware, Protocol int
	Hardware           int
	Mode               int // of a 1.0 station: 0 A, 1 B, 2 C
	Channel            int // of a 2.0 station: 1 to 16
	Unlocks, Faults    int
	Gravity            [3]int8 // points up, in the station frame; all zero if unknown
	Optics             Optics
}

// The modes of a 1.0 station.
const (
	ModeA = iota
	ModeB
	ModeC
)

// Layout of an info block. Each pair of half floats is axis 0, then axis 1.
const (
	offsetID       = 2
	offsetPhase    = 6
	offsetTilt     = 10
	offsetUnlocks  = 14
	offsetHardware = 15
	offsetCurve    = 16
	offsetGravity  = 20
	offsetGibPhase = 23
	offsetGibMag   = 27
	offsetMode     = 31 // protocols before 6 may end here
	offsetFaults   = 32

	// A 2.0 block goes on, and its mode byte is firstChannel + channel - 1.
	offsetOgeePhase = 33
	offsetOgeeMag   = 37
	firstChannel    = 0x80
)

// Bounds on the factory terms. Real stations' angles reach 0.06, and the bend of
// a 2.0 plane 0.42.
const (
	maxFactoryRad = 0.5
	maxBend       = 2
	maxPhaseRad   = 4 * math.Pi
)

// term is one factory value and its place in the block.
type term struct {
	offset int
	value  *float64
	limit  float64
}

// terms lists one axis's factory values. The last two are in 2.0 blocks only.
func (optics *Optics) terms(axis int) [7]term {
	r, at := &optics.Rotors[axis], 2*axis
	return [...]term{
		{offsetPhase + at, &r.PhaseRad, maxFactoryRad},
		{offsetTilt + at, &r.TiltRad, maxFactoryRad},
		{offsetCurve + at, &r.CurvePerRad, maxBend},
		{offsetGibPhase + at, &r.GibPhaseRad, maxPhaseRad},
		{offsetGibMag + at, &r.GibMagRad, maxFactoryRad},
		{offsetOgeePhase + at, &r.OgeePhaseRad, maxPhaseRad},
		{offsetOgeeMag + at, &r.OgeeMag, maxBend},
	}
}

// ParseInfo reads the payload of an OOTX frame. It reports false if that is
// too short or its values are not those of a station.
func ParseInfo(block []byte) (info Info, ok bool) {
	if len(block) < offsetMode {
		return Info{}, false
	}
	var b [Block2Bytes]byte
	copy(b[:], block)
	version := int(binary.LittleEndian.Uint16(b[:]))
	info.ID, info.Firmware, info.Protocol = binary.LittleEndian.Uint32(b[offsetID:]), version>>6, version&63
	info.Hardware, info.Unlocks = int(b[offsetHardware]), int(b[offsetUnlocks])
	info.Mode, info.Faults = int(b[offsetMode]), int(b[offsetFaults])
	for i := range info.Gravity {
		info.Gravity[i] = int8(b[offsetGravity+i])
	}
	ok = info.Mode <= ModeC
	if channel := info.Mode - firstChannel + 1; channel >= 1 && channel <= Channels {
		info.Mode, info.Channel, info.Optics.Generation, ok = 0, channel, V2, len(block) >= Block2Bytes
	}
	for axis := range info.Optics.Rotors {
		for _, t := range info.Optics.terms(axis) {
			if t.offset < BlockBytes || info.Channel != 0 {
				*t.value = fromHalf(binary.LittleEndian.Uint16(b[t.offset:]))
				ok = ok && math.Abs(*t.value) <= t.limit
			}
		}
	}
	return info, ok
}

// Up returns the block's gravity vector at unit length, or zero if it has none.
func (info *Info) Up() geom.Vec {
	if g := info.Gravity; g != [3]int8{} {
		return geom.Vec{X: float64(g[0]), Y: float64(g[1]), Z: float64(g[2])}.Unit()
	}
	return geom.Vec{}
}

// fromHalf reads an IEEE half float. Infinities and NaNs come out as 65536 or more.
func fromHalf(h uint16) float64 {
	exponent, mantissa := int(h>>10&31), float64(h&1023)
	v := math.Ldexp(mantissa, -24)
	if exponent > 0 {
		v = math.Ldexp(1024+mantissa, exponent-25)
	}
	if h>>15 != 0 {
		return -v
	}
	return v
}
