package lighthouse

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// An OOTX frame is a preamble of seventeen 0 bits and a 1, then words of
// sixteen bits and a 1: the payload's length, the payload, and its CRC-32.
const (
	PreambleBits    = 18
	WordBits        = 17
	minPayloadBytes = 31
	maxPayloadBytes = 64
	historyBits     = 4096 // nine frames of a 2.0 station
)

// The length of the info block of a 1.0 station, and of a 2.0 one.
const (
	BlockBytes  = 33
	Block2Bytes = 43
)

func frameWords(payloadBytes int) int { return 1 + (payloadBytes+1)/2 + 2 }
func frameBits(payloadBytes int) int  { return PreambleBits + WordBits*frameWords(payloadBytes) }

// Bit is a station's data bit in one slot: a flash of 1.0, or a turn of 2.0.
type Bit uint8

// The values of a Bit.
const (
	BitUnknown Bit = iota // the flash was missed or misshapen
	Bit0
	Bit1
)

// OOTX finds a station's info block in its data bits.
//
// A station repeats one frame, so a bit that was missed, or has yet to come,
// is taken from the frame before. The block is then known one frame's time
// after the station appears, wherever in the frame that was, and lost flashes
// delay it only if they fall on the same bit each time. The CRC guards the result.
type OOTX struct {
	// Usual is the length of the payload until a frame has said: BlockBytes if zero.
	Usual int

	history [historyBits]Bit // by slot, modulo its length
	slots   int              // bits pushed
	zeros   int              // bits since the last 1
	missed  int              // of those, how many are unknown
	start   int              // slot after the latest preamble, or 0
	length  int              // of the payload, by the latest frame to say
	placed  bool             // a whole preamble has been seen
	done    bool             // the frame at start has been read
	buffer  [2 + maxPayloadBytes + 4]byte
}

// Outcome is what one more bit led to.
type Outcome uint8

// The outcomes.
const (
	Pending Outcome = iota
	Block
	Corrupt // a whole frame came, and its CRC is wrong
)

// Push takes the bit of the next slot. The payload is valid until the next call.
func (o *OOTX) Push(b Bit) (Outcome, []byte) {
	o.history[o.slots%historyBits] = b
	if b == BitUnknown && !o.placed { // The preamble may have to be merged too.
		b = o.latest(o.slots, frameBits(o.likelyLength()))
	}
	o.slots++
	// Until the frame's place is known, a preamble with a lost bit is worth trying.
	preamble := b == Bit1 && o.zeros >= PreambleBits-1 && (o.missed == 0 || o.missed == 1 && !o.placed)
	o.placed = o.placed || preamble && o.missed == 0
	if preamble || o.start > 0 && o.slots == o.start+frameBits(o.length) {
		o.start, o.done, o.length = o.slots, false, o.likelyLength()
	}
	switch b {
	case Bit1:
		o.zeros, o.missed = 0, 0
	case BitUnknown:
		o.zeros, o.missed = o.zeros+1, o.missed+1
	case Bit0:
		o.zeros++
	}
	// Trying once a word is soon enough, and lands on the frame's last bit.
	if o.start == 0 || o.done || (o.slots-o.start)%WordBits != 0 {
		return Pending, nil
	}
	return o.read()
}

func (o *OOTX) likelyLength() int { return cmp.Or(o.length, o.Usual, BlockBytes) }

// Skip passes over slots in which the station was not seen.
func (o *OOTX) Skip(slots int) {
	if slots >= historyBits {
		*o = OOTX{Usual: o.Usual}
		return
	}
	for range slots {
		o.Push(BitUnknown)
	}
}

func (o *OOTX) read() (Outcome, []byte) {
	if o.slots == o.start+WordBits && o.readWord(0, 0) {
		if length := int(binary.LittleEndian.Uint16(o.buffer[:])); length >= minPayloadBytes && length <= maxPayloadBytes {
			o.length = length
		}
	}
	words := frameWords(o.length)
	for word := words - 1; word > 0; word-- { // from the end, where unknown bits are likeliest
		if !o.readWord(word, frameBits(o.length)) {
			return Pending, nil
		}
	}
	payload := o.buffer[2 : 2+o.length]
	switch {
	case crc32.ChecksumIEEE(payload) == binary.LittleEndian.Uint32(o.buffer[2*words-4:]):
		o.done = true
		return Block, payload
	case o.slots == o.start+WordBits*words:
		return Corrupt, nil
	default:
		return Pending, nil
	}
}

// readWord fills two bytes of the buffer, looking back by whole periods for
// bits that this frame lacks. It reports whether all sixteen are known.
func (o *OOTX) readWord(word, period int) bool {
	var value uint16
	for i := range WordBits - 1 {
		b := o.latest(o.start+word*WordBits+i, period)
		if b == BitUnknown {
			return false
		}
		value = value<<1 | uint16(b-Bit0)
	}
	binary.BigEndian.PutUint16(o.buffer[2*word:], value)
	return true
}

func (o *OOTX) latest(slot, period int) Bit {
	for ; slot >= max(0, o.slots-historyBits); slot -= period {
		if slot < o.slots && o.history[slot%historyBits] != BitUnknown {
			return o.history[slot%historyBits]
		}
		if period == 0 {
			break
		}
	}
	return BitUnknown
}

// Frame returns the bits in which a station sends a payload.
func Frame(payload []byte) []Bit {
	data := append(binary.LittleEndian.AppendUint16(nil, uint16(len(payload))), payload...)
	data = append(data, make([]byte, len(payload)%2)...)
	data = binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(payload))
	bits := append(slices.Repeat([]Bit{Bit0}, PreambleBits-1), Bit1)
	for i := range 8 * len(data) {
		bits = append(bits, Bit0+Bit(data[i/8]>>(7-i%8)&1))
		if i%16 == 15 {
			bits = append(bits, Bit1)
		}
	}
	return bits
}
