package decode

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"math"
	"testing"
)

// realBlock is a real station's, from jdavidberger/libsurvive-extras-data.
const realBlock = "066df3217ef7d9257327d7a005a00209bd1835180a7f073e3fb5bc472549a20100"

func frameOf(payload []byte) []bit {
	data := append(binary.LittleEndian.AppendUint16(nil, uint16(len(payload))), payload...)
	data = append(data, make([]byte, len(payload)%2)...)
	data = binary.LittleEndian.AppendUint32(data, crc32.ChecksumIEEE(payload))
	var bits []bit
	for range 17 {
		bits = append(bits, bit0)
	}
	bits = append(bits, bit1)
	for i := range 8 * len(data) {
		if bits = append(bits, bit0+bit(data[i/8]>>(7-i%8)&1)); i%16 == 15 {
			bits = append(bits, bit1)
		}
	}
	return bits
}

// firstBlock feeds a repeated frame from that bit on, and returns how many
// bits it took to hear the payload, or -1.
func firstBlock(t *testing.T, payload []byte, from int, spoil func(n int, b bit) bit) int {
	frame := frameOf(payload)
	var o ootx
	for n := range 4 * len(frame) {
		if outcome, got := o.push(spoil(n, frame[(from+n)%len(frame)])); outcome == ootxBlock {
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
	whole := func(_ int, b bit) bit { return b }
	for name, c := range map[string]struct {
		payload []byte
		spoil   func(n int, b bit) bit
		within  int // bits, from any start; -1 for never
	}{
		"clean":                  {block, whole, 358 + preambleBits + 2*wordBits},
		"31 bytes":               {block[:31], whole, 341 + preambleBits + 2*wordBits},
		"longer than known":      {append(block[:33:33], 1, 2, 3, 4), whole, 392 + preambleBits + 2*wordBits},
		"one flash in 100 lost":  {block, func(n int, b bit) bit { return when(n%100 == 50, bitUnknown, b) }, 3 * 358},
		"one bit wrong, once":    {block, func(n int, b bit) bit { return when(n == 100, 3-b, b) }, 3 * 358},
		"a bit in 100 is wrong":  {block, func(n int, b bit) bit { return when(n%100 == 50, 3-b, b) }, -1},
		"a station with no data": {block, func(int, bit) bit { return bit0 }, -1},
	} {
		for from := range 358 {
			if n := firstBlock(t, c.payload, from, c.spoil); n > c.within || n < 0 && c.within > 0 {
				t.Fatalf("%s, from bit %d: heard after %d bits, want within %d", name, from, n, c.within)
			}
		}
	}
}

func when(condition bool, then, otherwise bit) bit {
	if condition {
		return then
	}
	return otherwise
}

func TestParseInfo(t *testing.T) {
	got := mustInfo(t, realBlock)
	want := Info{ID: 4152238579, Firmware: 436, Protocol: 6, Hardware: 9, Mode: 1, Unlocks: 2, Gravity: [3]int8{10, 127, 7}, Optics: got.Optics}
	if got != want {
		t.Errorf("info = %+v, want %+v", got, want)
	}
	for axis, values := range [2][5]float64{
		{0.022842, -0.009453, 0.002314, 1.810547, 0.020615},
		{0.029099, -0.007851, 0.002054, -1.176758, -0.012276},
	} {
		r := got.Optics.Rotors[axis]
		for i, term := range [5]float64{r.PhaseRad, r.TiltRad, r.CurvePerRad, r.GibPhaseRad, r.GibMagRad} {
			if math.Abs(term-values[i]) > 1e-6 {
				t.Errorf("axis %d, term %d = %v, want %v", axis, i, term, values[i])
			}
		}
	}
	for name, text := range map[string]string{
		"short":          realBlock[:60],
		"phase is a NaN": realBlock[:12] + "007e" + realBlock[16:],
		"2.0, cut short": checkBlocks2[0][:66],
		"mode D":         realBlock[:62] + "0300",
	} {
		block, _ := hex.DecodeString(text)
		if info, ok := ParseInfo(block); ok {
			t.Errorf("%s: accepted as %+v", name, info)
		}
	}
}

func TestHalfFloatsRoundTrip(t *testing.T) {
	for h := range 1 << 16 {
		if h>>10&31 == 31 {
			continue
		}
		if got, exact := toHalf(fromHalf(uint16(h))); got != uint16(h) || !exact {
			t.Fatalf("%#04x came back as %#04x, exact %v", h, got, exact)
		}
	}
}

func TestRecognizerTellsStationsApartWithinASecondAndAHalf(t *testing.T) {
	block, _ := hex.DecodeString(realBlock)
	frame := frameOf(block)
	moved := mustInfo(t, realBlock)
	moved.Gravity, moved.Unlocks = [3]int8{-30, 127, 50}, 9
	same, other := newRemembered(moved), newRemembered(mustInfo(t, checkBlocks[0]))
	for from := 0; from < len(frame); from += 7 {
		var asSame, asOther recognizer
		for n := range 180 {
			asSame.push(&same.frame, n, frame[(from+n)%len(frame)])
			asOther.push(&other.frame, n, frame[(from+n)%len(frame)])
		}
		if asSame.ruledOut || !asOther.ruledOut {
			t.Errorf("from bit %d: itself ruled out %v, another ruled out %v", from, asSame.ruledOut, asOther.ruledOut)
		}
	}
}

// FuzzOOTX checks that no run of bits upsets the decoder for good: a clean
// station is heard after it, and whatever passes as a block is finite.
func FuzzOOTX(f *testing.F) {
	block, _ := hex.DecodeString(realBlock)
	frame := frameOf(block)
	f.Add([]byte{})
	for _, payload := range [][]byte{block, block[:31], make([]byte, maxPayloadBytes)} {
		var seed []byte
		for _, b := range frameOf(payload) {
			seed = append(seed, byte(b))
		}
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, noise []byte) {
		var o ootx
		for _, c := range noise {
			if c > 250 {
				o.skip(int(c-250) * 500)
			}
			o.push(bit(c % 3))
		}
		if info, ok := ParseInfo(noise); ok {
			if xn, yn := info.Optics.Normalize([2]float64{0.3, -0.2}); math.IsNaN(xn + yn) {
				t.Errorf("block %x gives NaN", noise)
			}
		}
		for n := range 2 * len(frame) {
			if outcome, got := o.push(frame[n%len(frame)]); outcome == ootxBlock && bytes.Equal(got, block) {
				return
			}
		}
		t.Error("two clean frames were not heard")
	})
}
