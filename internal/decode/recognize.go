package decode

import (
	"encoding/binary"
	"math"
	"slices"

	"trackd/internal/lighthouse"
)

// blockFrameBits is the length of a 1.0 station's frame.
const blockFrameBits = lighthouse.PreambleBits + lighthouse.WordBits*20

// contradiction is how many bits must differ, at every alignment, to rule a
// station out. A few may simply have been misread.
const contradiction = 3

// remembered is a station that may be in the room, with the bits it would send.
type remembered struct {
	info Info
	// frame has lighthouse.BitUnknown for what may have changed since: the gravity vector,
	// the mode, the counters and so the CRC.
	frame [blockFrameBits]lighthouse.Bit
}

func newRemembered(info Info) remembered {
	r := remembered{info: info}
	for i := range lighthouse.PreambleBits - 1 {
		r.frame[i] = lighthouse.Bit0
	}
	for i := lighthouse.PreambleBits - 1; i < blockFrameBits; i += lighthouse.WordBits {
		r.frame[i] = lighthouse.Bit1
	}
	r.setBytes(-2, []byte{blockBytes, 0})
	r.setBytes(offsetID, binary.LittleEndian.AppendUint32(nil, info.ID))
	for axis := range info.Optics.Rotors {
		for _, t := range info.Optics.terms(axis) {
			if half, exact := toHalf(*t.value); exact && t.offset < blockBytes {
				r.setBytes(t.offset, binary.LittleEndian.AppendUint16(nil, half))
			}
		}
	}
	return r
}

// setBytes writes bytes at an offset in the payload, which the length precedes.
func (r *remembered) setBytes(offset int, data []byte) {
	for i := range 8 * len(data) {
		n := 8*(offset+2) + i
		r.frame[lighthouse.PreambleBits+n+n/16] = lighthouse.Bit0 + lighthouse.Bit(data[i/8]>>(7-i%8)&1)
	}
}

// toHalf undoes fromHalf. A value that a calibration has refined is not exact.
func toHalf(v float64) (half uint16, exact bool) {
	_, exponent := math.Frexp(max(math.Abs(v), 0x1p-14))
	half = uint16((exponent+13)<<10 + int(math.Round(math.Ldexp(math.Abs(v), 11-exponent))))
	if math.Signbit(v) {
		half |= 1 << 15
	}
	return half, math.Abs(fromHalf(half)-v) <= 1e-6*math.Abs(v)
}

// recognizer compares a station's data bits with one remembered frame, at every
// alignment. It tells two stations apart in well under a second, where a whole
// block takes three.
type recognizer struct {
	mismatches [blockFrameBits]uint8 // by the place in the frame of slot 0
	ruledOut   bool
}

func (r *recognizer) push(frame *[blockFrameBits]lighthouse.Bit, slot int, b lighthouse.Bit) {
	if r.ruledOut || b == lighthouse.BitUnknown {
		return
	}
	place := slot % blockFrameBits
	for i := range r.mismatches {
		if frame[place] != lighthouse.BitUnknown && frame[place] != b && r.mismatches[i] < contradiction {
			r.mismatches[i]++
		}
		if place++; place == blockFrameBits {
			place = 0
		}
	}
	r.ruledOut = slices.Min(r.mismatches[:]) == contradiction
}
