package decode

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
)

// An OOTX frame is a preamble of seventeen 0 bits and a 1, then words of
// sixteen bits and a 1: the payload's length, the payload, and its CRC-32.
const (
	preambleBits    = 18
	wordBits        = 17
	maxPayloadBytes = 64
	historyBits     = 2048 // three of the longest frames
)

func frameWords(payloadBytes int) int { return 1 + (payloadBytes+1)/2 + 2 }
func frameBits(payloadBytes int) int  { return preambleBits + wordBits*frameWords(payloadBytes) }

// bit is a station's data bit in one slot.
type bit uint8

const (
	bitUnknown bit = iota // the flash was missed or misshapen
	bit0
	bit1
)

// ootx finds a station's info block in its data bits.
//
// A station repeats one frame, so a bit that was missed, or has yet to come,
// is taken from the frame before. The block is then known one frame's time (3 s)
// after the station appears, wherever in the frame that was, and lost flashes
// delay it only if they fall on the same bit each time. The CRC guards the result.
type ootx struct {
	history [historyBits]bit // by slot, modulo its length
	slots   int              // bits pushed
	zeros   int              // bits since the last 1
	missed  int              // of those, how many are unknown
	start   int              // slot after the latest preamble, or 0
	length  int              // of the payload, by the latest frame to say
	placed  bool             // a whole preamble has been seen
	done    bool             // the frame at start has been read
	buffer  [2 + maxPayloadBytes + 4]byte
}

// outcome is what one more bit led to.
type outcome uint8

const (
	ootxPending outcome = iota
	ootxBlock
	ootxCorrupt // a whole frame came, and its CRC is wrong
)

// push takes the bit of the next slot. The payload is valid until the next call.
func (o *ootx) push(b bit) (outcome, []byte) {
	o.history[o.slots%historyBits] = b
	o.slots++
	// Until the frame's place is known, a preamble with a lost bit is worth trying.
	preamble := b == bit1 && o.zeros >= preambleBits-1 && (o.missed == 0 || o.missed == 1 && !o.placed)
	o.placed = o.placed || preamble && o.missed == 0
	if preamble || o.start > 0 && o.slots == o.start+frameBits(o.length) {
		o.start, o.done, o.length = o.slots, false, cmp.Or(o.length, blockBytes)
	}
	switch b {
	case bit1:
		o.zeros, o.missed = 0, 0
	case bitUnknown:
		o.zeros, o.missed = o.zeros+1, o.missed+1
	case bit0:
		o.zeros++
	}
	// Trying once a word is soon enough, and lands on the frame's last bit.
	if o.start == 0 || o.done || (o.slots-o.start)%wordBits != 0 {
		return ootxPending, nil
	}
	return o.read()
}

// skip passes over slots in which the station was not seen.
func (o *ootx) skip(slots int) {
	if slots >= historyBits {
		*o = ootx{}
		return
	}
	for range slots {
		o.push(bitUnknown)
	}
}

func (o *ootx) read() (outcome, []byte) {
	if o.slots == o.start+wordBits && o.readWord(0, 0) {
		if length := int(binary.LittleEndian.Uint16(o.buffer[:])); length >= offsetMode && length <= maxPayloadBytes {
			o.length = length
		}
	}
	words := frameWords(o.length)
	for word := words - 1; word > 0; word-- { // from the end, where unknown bits are likeliest
		if !o.readWord(word, frameBits(o.length)) {
			return ootxPending, nil
		}
	}
	payload := o.buffer[2 : 2+o.length]
	switch {
	case crc32.ChecksumIEEE(payload) == binary.LittleEndian.Uint32(o.buffer[2*words-4:]):
		o.done = true
		return ootxBlock, payload
	case o.slots == o.start+wordBits*words:
		return ootxCorrupt, nil
	default:
		return ootxPending, nil
	}
}

// readWord fills two bytes of the buffer, looking back by whole periods for
// bits that this frame lacks. It reports whether all sixteen are known.
func (o *ootx) readWord(word, period int) bool {
	var value uint16
	for i := range wordBits - 1 {
		b := o.latest(o.start+word*wordBits+i, period)
		if b == bitUnknown {
			return false
		}
		value = value<<1 | uint16(b-bit0)
	}
	binary.BigEndian.PutUint16(o.buffer[2*word:], value)
	return true
}

func (o *ootx) latest(slot, period int) bit {
	for ; slot >= max(0, o.slots-historyBits); slot -= period {
		if slot < o.slots && o.history[slot%historyBits] != bitUnknown {
			return o.history[slot%historyBits]
		}
		if period == 0 {
			break
		}
	}
	return bitUnknown
}
