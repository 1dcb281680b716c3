package lighthouse

import (
	"encoding/hex"
	"math"
	"testing"
)

func TestParseInfo(t *testing.T) {
	got := mustInfo(t, realBlock)
	want := Info{
		ID:       4152238579,
		Firmware: 436,
		Protocol: 6,
		Hardware: 9,
		Mode:     1,
		Unlocks:  2,
		Gravity:  [3]int8{10, 127, 7},
		Optics:   got.Optics,
	}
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
	frame := Frame(block)
	moved := mustInfo(t, realBlock)
	moved.Gravity, moved.Unlocks = [3]int8{-30, 127, 50}, 9
	same, other := NewSignature(moved), NewSignature(mustInfo(t, checkBlocks[0]))
	for from := 0; from < len(frame); from += 7 {
		var asSame, asOther Recognizer
		for n := range 180 {
			asSame.Push(&same, n, frame[(from+n)%len(frame)])
			asOther.Push(&other, n, frame[(from+n)%len(frame)])
		}
		if asSame.RuledOut || !asOther.RuledOut {
			t.Errorf("from bit %d: itself ruled out %v, another ruled out %v", from, asSame.RuledOut, asOther.RuledOut)
		}
	}
}

// FuzzParseInfo checks that whatever passes as a block is finite.
func FuzzParseInfo(f *testing.F) {
	for _, text := range []string{realBlock, checkBlocks2[0]} {
		block, _ := hex.DecodeString(text)
		f.Add(block)
	}
	f.Fuzz(func(t *testing.T, block []byte) {
		if info, ok := ParseInfo(block); ok {
			if xn, yn := info.Optics.Normalize([2]float64{0.3, -0.2}); math.IsNaN(xn + yn) {
				t.Errorf("block %x gives NaN", block)
			}
		}
	})
}
