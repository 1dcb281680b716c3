package lighthouse

import (
	"bytes"
	"encoding/hex"
	"testing"
)

// realBlock is a real station's, from jdavidberger/libsurvive-extras-data.
const realBlock = "066df3217ef7d9257327d7a005a00209bd1835180a7f073e3fb5bc472549a20100"

// firstBlock feeds a repeated frame from that bit on, and returns how many
// bits it took to hear the payload, or -1.
func firstBlock(t *testing.T, payload []byte, from int, spoil func(n int, b Bit) Bit) int {
	frame := Frame(payload)
	var o OOTX
	for n := range 4 * len(frame) {
		if outcome, got := o.Push(spoil(n, frame[(from+n)%len(frame)])); outcome == Block {
			if !bytes.Equal(got, payload) {
				t.Fatalf("from bit %d: heard %x, want %x", from, got, payload)
			}
			return n + 1
		}
	}
	return -1
}

func TestOOTX(t *testing.T) {
	block, _ := hex.DecodeString(realBlock)
	whole := func(_ int, b Bit) Bit { return b }
	for name, c := range map[string]struct {
		payload []byte
		spoil   func(n int, b Bit) Bit
		within  int // bits, from any start; -1 for never
	}{
		"clean":                  {block, whole, 358 + PreambleBits + 2*WordBits},
		"31 bytes":               {block[:31], whole, 341 + PreambleBits + 2*WordBits},
		"longer than known":      {append(block[:33:33], 1, 2, 3, 4), whole, 392 + PreambleBits + 2*WordBits},
		"one flash in 100 lost":  {block, func(n int, b Bit) Bit { return when(n%100 == 50, BitUnknown, b) }, 3 * 358},
		"one bit wrong, once":    {block, func(n int, b Bit) Bit { return when(n == 100, 3-b, b) }, 3 * 358},
		"a bit in 100 is wrong":  {block, func(n int, b Bit) Bit { return when(n%100 == 50, 3-b, b) }, -1},
		"a station with no data": {block, func(int, Bit) Bit { return Bit0 }, -1},
	} {
		for from := range 358 {
			if n := firstBlock(t, c.payload, from, c.spoil); n > c.within || n < 0 && c.within > 0 {
				t.Fatalf("%s, from bit %d: heard after %d bits, want within %d", name, from, n, c.within)
			}
		}
	}
}

func when(condition bool, then, otherwise Bit) Bit {
	if condition {
		return then
	}
	return otherwise
}

// FuzzOOTX checks that no run of bits upsets the decoder for good: a clean
// station is heard after it.
func FuzzOOTX(f *testing.F) {
	block, _ := hex.DecodeString(realBlock)
	frame := Frame(block)
	f.Add([]byte{})
	for _, payload := range [][]byte{block, block[:31], make([]byte, maxPayloadBytes)} {
		var seed []byte
		for _, b := range Frame(payload) {
			seed = append(seed, byte(b))
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, noise []byte) {
		var o OOTX
		for _, c := range noise {
			if c > 250 {
				o.Skip(int(c-250) * 500)
			}
			o.Push(Bit(c % 3))
		}
		for n := range 2 * len(frame) {
			if outcome, got := o.Push(frame[n%len(frame)]); outcome == Block && bytes.Equal(got, block) {
				return
			}
		}
		t.Error("two clean frames were not heard")
	})
}
