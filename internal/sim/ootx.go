package sim

import (
	"encoding/binary"
	"math"

	"trackd/internal/model/lighthouse"
)

// infoBlock returns the bytes that a station sends about itself: 33, or in 2.0 43.
func infoBlock(info *lighthouse.Info) []byte {
	le, h, v := binary.LittleEndian, info.Optics.Rotors[0], info.Optics.Rotors[1]
	pair := func(b []byte, first, second float64) []byte {
		return le.AppendUint16(le.AppendUint16(b, halfBits(first)), halfBits(second))
	}
	b := le.AppendUint16(nil, uint16(info.Firmware<<6|info.Protocol))
	b = le.AppendUint32(b, info.ID)
	b = pair(pair(b, h.PhaseRad, v.PhaseRad), h.TiltRad, v.TiltRad)
	b = append(b, byte(info.Unlocks), byte(info.Hardware))
	b = pair(b, h.CurvePerRad, v.CurvePerRad)
	b = append(b, byte(info.Gravity[0]), byte(info.Gravity[1]), byte(info.Gravity[2]))
	b = pair(pair(b, h.GibPhaseRad, v.GibPhaseRad), h.GibMagRad, v.GibMagRad)
	if info.Channel == 0 {
		return append(b, byte(info.Mode), byte(info.Faults))
	}
	b = append(b, byte(0x80+info.Channel-1), byte(info.Faults))
	return append(pair(pair(b, h.OgeePhaseRad, v.OgeePhaseRad), h.OgeeMag, v.OgeeMag), 0, 0)
}

// splitHalf returns the IEEE half float nearest to |x| as count × 2^exponent,
// where count includes the leading bit.
func splitHalf(x float64) (count float64, exponent int) {
	const smallest = -24
	if x == 0 {
		return 0, smallest
	}
	_, e := math.Frexp(x)
	exponent = max(e-11, smallest)
	return math.RoundToEven(math.Ldexp(math.Abs(x), -exponent)), exponent
}

// halfBits encodes a half float. The count's leading bit carries into the exponent.
func halfBits(x float64) uint16 {
	count, exponent := splitHalf(x)
	bits := uint16(exponent+24)<<10 + uint16(count)
	if x < 0 {
		bits |= 1 << 15
	}
	return bits
}

// roundToHalf returns the value that survives an info block unchanged.
func roundToHalf(x float64) float64 { return math.Copysign(math.Ldexp(splitHalf(x)), x) }
