package lighthouse

import (
	"encoding/binary"
	"math"
	"slices"
)

// BlockFrameBits is the length of a 1.0 station's frame.
const BlockFrameBits = PreambleBits + WordBits*20

// contradiction is how many bits must differ, at every alignment, to rule a
// station out. A few may simply have been misread.
const contradiction = 3

// Signature is the bits by which a remembered station can be recognized.
type Signature struct {
	Info Info
	// frame has BitUnknown for what may have changed since: the gravity vector,
	// the mode, the counters and so the CRC.
	frame [BlockFrameBits]Bit
}

// NewSignature returns the signature of the station with that block.
func NewSignature(info Info) Signature {
	r := Signature{Info: info}
	copy(r.frame[:], Frame(make([]byte, BlockBytes))[:PreambleBits+WordBits]) // the preamble and the length
	for i := PreambleBits - 1; i < BlockFrameBits; i += WordBits {
		r.frame[i] = Bit1
	}
	r.setBytes(offsetID, binary.LittleEndian.AppendUint32(nil, info.ID))
	for axis := range info.Optics.Rotors {
		for _, t := range info.Optics.terms(axis) {
			if half, exact := toHalf(*t.value); exact && t.offset < BlockBytes {
				r.setBytes(t.offset, binary.LittleEndian.AppendUint16(nil, half))
			}
		}
	}
	return r
}

// setBytes writes bytes at an offset in the payload, which the length precedes.
func (r *Signature) setBytes(offset int, data []byte) {
	for i := range 8 * len(data) {
		n := 8*(offset+2) + i
		r.frame[PreambleBits+n+n/16] = Bit0 + Bit(data[i/8]>>(7-i%8)&1)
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

// Recognizer compares a station's data bits with one remembered frame, at every
// alignment. It tells two stations apart in well under a second, where a whole
// block takes three.
type Recognizer struct {
	mismatches [BlockFrameBits]uint8 // by the place in the frame of slot 0
	RuledOut   bool
}

// Push takes the bit of one slot.
func (r *Recognizer) Push(s *Signature, slot int, b Bit) {
	if r.RuledOut || b == BitUnknown {
		return
	}
	place := slot % BlockFrameBits
	for i := range r.mismatches {
		if s.frame[place] != BitUnknown && s.frame[place] != b && r.mismatches[i] < contradiction {
			r.mismatches[i]++
		}
		place++
		if place == BlockFrameBits {
			place = 0
		}
	}
	r.RuledOut = slices.Min(r.mismatches[:]) == contradiction
}
