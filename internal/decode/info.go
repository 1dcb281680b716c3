package decode

import (
	"encoding/binary"
	"math"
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
	blockBytes     = 33
)

// maxFactoryRad bounds every factory term but the gibbous phase. The largest
// seen on real stations is 0.06.
const maxFactoryRad = 0.5

// term is one factory value and its place in the block.
type term struct {
	offset int
	value  *float64
}

func (optics *Optics) terms(axis int) [5]term {
	r, at := &optics[axis], 2*axis
	return [5]term{
		{offsetPhase + at, &r.PhaseRad},
		{offsetTilt + at, &r.TiltRad},
		{offsetCurve + at, &r.CurvePerRad},
		{offsetGibPhase + at, &r.GibPhaseRad},
		{offsetGibMag + at, &r.GibMagRad},
	}
}

// ParseInfo reads the payload of an OOTX frame. It reports false if that is
// too short or its values are not those of a station.
func ParseInfo(block []byte) (info Info, ok bool) {
	if len(block) < offsetMode {
		return Info{}, false
	}
	var b [blockBytes]byte
	copy(b[:], block)
	version := int(binary.LittleEndian.Uint16(b[:]))
	info.ID, info.Firmware, info.Protocol = binary.LittleEndian.Uint32(b[offsetID:]), version>>6, version&63
	info.Hardware, info.Unlocks = int(b[offsetHardware]), int(b[offsetUnlocks])
	info.Mode, info.Faults = int(b[offsetMode]), int(b[offsetFaults])
	for i := range info.Gravity {
		info.Gravity[i] = int8(b[offsetGravity+i])
	}
	ok = info.Mode <= modeC
	for axis := range info.Optics {
		for _, t := range info.Optics.terms(axis) {
			limit := maxFactoryRad
			if t.offset == offsetGibPhase+2*axis {
				limit = 4 * math.Pi
			}
			*t.value = fromHalf(binary.LittleEndian.Uint16(b[t.offset:]))
			ok = ok && math.Abs(*t.value) <= limit
		}
	}
	return info, ok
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
