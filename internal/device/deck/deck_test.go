package deck_test

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"trackd/internal/device"
	"trackd/internal/device/deck"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/model/lighthouse"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/testkit/decodetest"
)

const (
	clockHz    = 24_000_000
	frameBytes = 12
)

// sent is a frame and its true tick. A sync has no line.
type sent struct {
	tick  int64
	bytes []byte
	line  string
}

// transmit returns what a deck sends in that many seconds under a station on that
// channel, or a 1.0 station for channel 0, when lit says that it is.
func transmit(seconds float64, channel int, block []byte, lit func(s float64) bool) (frames []sent) {
	random := rand.New(rand.NewPCG(1, uint64(channel)))
	add := func(tick int64, head byte, width, offset int64, line string) {
		b := binary.LittleEndian.AppendUint16([]byte{head}, uint16(width))
		for _, field := range []int64{offset / 4, random.Int64N(1 << 17), tick} {
			b = append(b, byte(field), byte(field>>8), byte(field>>16))
		}
		if lit(float64(tick) / clockHz) {
			frames = append(frames, sent{tick, b, line})
		}
	}
	period, bits, end := int64(400_000), lighthouse.Frame(block), int64(seconds*clockHz)
	if channel != 0 {
		period = int64(lighthouse.TurnTicks(channel))
	}
	for turn, zero := 100, int64(5000); zero < end; turn, zero = turn+1, zero+period {
		for i := range int64(8) {
			diode, offset := i%4, 150_000+i/4*160_000+i%4*200
			tick := zero + offset
			hit := fmt.Sprintf("L2 %d %d %d %d", tick, diode, channel, offset)
			coded := byte((channel-1)<<3) | byte(bits[turn%len(bits)]-lighthouse.Bit0)<<2 | byte(diode)
			switch {
			case channel == 0:
				add(tick, 0x80|byte(diode), 1500, 0, fmt.Sprintf("PU %d %d 1500", tick, diode))
			case diode == 0:
				add(tick, 0x80, 300, 0, hit)
			case diode == 1:
				add(tick, coded, 300, offset, hit)
			default:
				add(tick, coded, 300, 0, hit)
			}
		}
	}
	for tick := int64(3_000_000); tick < end; tick += clockHz / 2 {
		frames = append(frames, sent{tick, bytes.Repeat([]byte{0xFF}, frameBytes), ""})
	}
	slices.SortFunc(frames, func(a, b sent) int { return cmp.Compare(a.tick, b.tick) })
	return frames
}

func always(float64) bool { return true }

func bytesOf(frames []sent) (all []byte) {
	for _, f := range frames {
		all = append(all, f.bytes...)
	}
	return all
}

func translate(tb testing.TB, raw []byte) string {
	tb.Helper()
	text, err := io.ReadAll(deck.NewReader(bytes.NewReader(raw)))
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

func linesOf(text string, tags ...string) []string {
	return slices.DeleteFunc(strings.Split(text, "\n"),
		func(line string) bool { return len(line) < 2 || !slices.Contains(tags, line[:2]) })
}

// compare returns how many lines of light were never sent, and how many that were sent are missing.
func compare(frames []sent, text string) (wrong, missing int) {
	want := map[string]bool{}
	for _, f := range frames {
		want[f.line] = true
	}
	delete(want, "")
	for _, line := range linesOf(text, "L2", "PU") {
		if !want[line] {
			wrong++
		}
		delete(want, line)
	}
	return wrong, len(want)
}

func TestTheRealRunGivesItsLinesAndBlocks(t *testing.T) {
	raw := testkit.ReadFile(t, testkit.Shared(t, "data/lighthouse2/handheld.deck.bin"))
	run, err := plaintext.NewReader(bytes.NewReader(testkit.ReadFile(t,
		testkit.Shared(t, "data/lighthouse2/handheld.trk.gz"))))
	if err != nil {
		t.Fatal(err)
	}
	logged, _ := io.ReadAll(run)
	want, text := linesOf(string(logged), "L2"), translate(t, raw)
	for i, line := range want {
		var tick, diode, channel, offset int
		if _, err := fmt.Sscanf(line, "L2 %d %d %d %d", &tick, &diode, &channel, &offset); err != nil {
			t.Fatal(err)
		}
		want[i] = fmt.Sprintf("L2 %d %d %d %d", tick-16<<24, diode, channel, offset)
	}
	// The log's lines are from a rule that drops a sweep when another station's follows closely.
	got := slices.Sorted(slices.Values(linesOf(text, "L2", "PU")))
	missing := slices.DeleteFunc(slices.Clone(want), func(line string) bool {
		_, found := slices.BinarySearch(got, line)
		return found
	})
	if len(missing) > 0 || len(got) > len(want)*103/100 || strings.Contains(text, "PU") {
		t.Errorf("%d lines, of which none should be PU; %d of the run's %d are missing", len(got), len(missing), len(want))
	}
	for _, line := range linesOf(string(logged), "OX") {
		before, _, found := strings.Cut(text, line)
		if seconds := strings.Count(before, "HI") / 2; !found || seconds > 22 {
			t.Errorf("%s: found %v after %d s, want it within 22", line[:5], found, seconds)
		}
	}
}

func TestAnyFirstByteWillDo(t *testing.T) {
	for _, channel := range []int{0, 1, 16} {
		frames := transmit(0.5, channel, nil, always)
		for skip := range 2 * frameBytes {
			raw := bytesOf(frames)[skip:]
			wrong, missing := compare(frames, translate(t, raw))
			if channel == 16 && skip > frameBytes {
				wrong -= 2 // Without its offset, the end of a sweep on this channel is 1.0 light.
			}
			if wrong > 0 || missing > 8 || !deck.Recognize(filled(raw)) {
				t.Errorf("channel %d, from byte %d: %d lines wrong, %d missing, or not recognized", channel, skip, wrong, missing)
			}
		}
	}
}

func TestLostBytesCostAFewLinesAndNoTime(t *testing.T) {
	for _, channel := range []int{0, 7} {
		frames := transmit(1.5, channel, nil, always)
		for at := 2400; at < 2400+4*frameBytes; at++ {
			for lost := 1; lost < frameBytes; lost += 2 {
				text := translate(t, slices.Delete(bytesOf(frames), at, at+lost))
				if wrong, missing := compare(frames, text); wrong > 1 || missing > 12 || !strings.Contains(text, "dropped=1") {
					t.Fatalf("channel %d, %d bytes lost at %d: %d lines wrong and %d missing, or no loss reported",
						channel, lost, at, wrong, missing)
				}
			}
		}
	}
}

func TestWrapsAreCountedThroughTheDark(t *testing.T) {
	for darkS := 0.1; darkS < 5; darkS += 0.13 {
		frames := transmit(2+darkS, 3, nil, func(s float64) bool { return s < 1.2 || s > 1.2+darkS })
		if wrong, missing := compare(frames, translate(t, bytesOf(frames))); wrong > 0 || missing > 12 {
			t.Errorf("by syncs, %.2f s of dark: %d lines wrong, %d missing", darkS, wrong, missing)
		}
		var translator deck.Translator
		var text []byte
		for _, f := range frames {
			if f.line != "" {
				text = append(text, translator.Translate(f.bytes, time.Duration(f.tick)*time.Second/clockHz)...)
			}
		}
		if wrong, missing := compare(frames, string(text)); wrong > 0 || missing > 16 {
			t.Errorf("by the host's clock, %.2f s of dark: %d lines wrong, %d missing", darkS, wrong, missing)
		}
	}
}

func TestAStalledHostAddsNoWrap(t *testing.T) {
	frames := transmit(2, 3, nil, always)
	var translator deck.Translator
	text := string(translator.Translate(bytesOf(frames[:300]), time.Second))
	text += string(translator.Translate(bytesOf(frames[300:]), 9*time.Second))
	if wrong, missing := compare(frames, text); wrong > 0 || missing > 8 {
		t.Errorf("%d lines wrong, %d missing", wrong, missing)
	}
}

func TestABlockIsMergedFromBrokenRepeats(t *testing.T) {
	block := []byte("forty-three bytes of a station's info block")
	random := rand.New(rand.NewPCG(5, 6))
	frames := transmit(75, 12, block, always)
	var missed bool
	frames = slices.DeleteFunc(frames, func(f sent) bool {
		if strings.HasSuffix(f.line, " 150000") { // the first of a turn
			missed = random.IntN(4) == 0
		}
		return missed && f.line != ""
	})
	if want := fmt.Sprintf("OX c12 %x", block); !slices.Contains(linesOf(translate(t, bytesOf(frames)), "OX"), want) {
		t.Errorf("no %s with a quarter of the turns missed", want)
	}
}

func filled(raw []byte) *bufio.Reader {
	in := bufio.NewReader(bytes.NewReader(raw))
	_, _ = in.Peek(1)
	return in
}

func TestNothingElseIsTakenForADeck(t *testing.T) {
	text := []byte(strings.Repeat("PU 3012820850 0 2920\n", 300))
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewEncoder().Bytes(text)
	wider, _ := utf32.UTF32(utf32.BigEndian, utf32.UseBOM).NewEncoder().Bytes(text)
	pulses := decodetest.Text(t, decodetest.Lasting(sim.Seated(1), 0.2))
	little, _ := utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewEncoder().Bytes(pulses)
	noise := make([]byte, 4096)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for name, raw := range map[string][]byte{"nothing": nil, "text": text, "UTF-16": wide, "UTF-32": wider,
		"UTF-32LE": little, "zeros": make([]byte, 4096), "noise": noise} {
		if deck.Recognize(filled(raw)) {
			t.Errorf("%s was taken for a deck's bytes", name)
		}
	}
}

func TestTranslatingAllocatesNothing(t *testing.T) {
	chunks := slices.Collect(slices.Chunk(bytesOf(transmit(3, 1, nil, always)), 600))
	var translator deck.Translator
	if n := testing.AllocsPerRun(len(chunks)-1,
		func() { translator.Translate(chunks[0], 0); chunks = chunks[1:] }); n > 0 {
		t.Errorf("%v allocations a read", n)
	}
}

// FuzzTranslate checks that any bytes give well-formed lines, the same however
// they are cut, and that a deck is read again after them.
func FuzzTranslate(f *testing.F) {
	f.Add(bytesOf(transmit(0.1, 0, nil, always)), uint8(5))
	f.Add(bytesOf(transmit(0.2, 9, nil, always))[7:], uint8(100))
	after := bytesOf(transmit(0.3, 2, nil, always))
	f.Fuzz(func(t *testing.T, noise []byte, size uint8) {
		raw := slices.Concat(noise, after)
		var whole, pieces deck.Translator
		var text []byte
		for chunk := range slices.Chunk(raw, int(size)+1) {
			text = append(text, pieces.Translate(chunk, 0)...)
		}
		if want := whole.Translate(raw, 0); !bytes.Equal(text, want) {
			t.Fatalf("in pieces:\n%s\nwhole:\n%s", text, want)
		}
		parser := device.NewParser()
		for line := range bytes.Lines(text) {
			parser.Parse(line, device.NoArrival)
		}
		counts := parser.Counts()
		if counts.Drops.Total() > counts.Drops[device.DropBadTime] || counts.PassedOver > 0 ||
			len(linesOf(string(text), "L2")) < 80 {
			t.Errorf("counts %+v of\n%s", counts, text)
		}
	})
}
