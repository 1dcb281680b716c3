package device

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// parseAll returns copies of the messages of a file's lines, held ones in their place.
func parseAll(p *Parser, lines ...string) []Message {
	var messages []Message
	for _, line := range lines {
		if m := p.Parse([]byte(line), NoArrival); m != nil {
			if m.Held != nil {
				messages = append(messages, *m.Held)
			}
			messages = append(messages, *m)
		}
	}
	return messages
}

func summed(line string) string { return fmt.Sprintf("%s *%02X", line, crc8([]byte(line))) }

func TestGoodLines(t *testing.T) {
	frame := []float64{-0.04, 0.033, 0.022, 0.036, 0.023, 0, -0.038, -0.003}
	const pd = "PD -0.040 0.033 0.022 0.036 0.023 -0.000 -0.038 -0.003"
	for name, c := range map[string]struct {
		line   string
		kind   Kind
		index  int
		at     time.Duration
		values []float64
	}{
		"pulse":           {"PU 48000 31 3000", KindPulse, 31, time.Millisecond, nil},
		"IMU":             {"IM 4294967295 1 -2 3 4 9807 -6", KindIMU, 0, 89478485313, []float64{1, -2, 3, 4, 9807, -6}},
		"sweep":           {"SW 0 1 0 101538.94 - 3", KindSweep, 1, 0, []float64{101538.94, 0, 3}},
		"diode":           {"DI 3 -7.5 15 0", KindDiode, 3, 0, []float64{-7.5, 15, 0}},
		"2.0 hit":         {"L2 0 3 16 443499.5", KindHit, 3, 0, []float64{443499.5}},
		"2.0 station":     {"ST c16 1 2 3 0 0 0 1", KindStationPose, 0, 0, []float64{1, 2, 3, 0, 0, 0, 1}},
		"station":         {"ST 1 1 2 3 0 0 0 1", KindStationPose, 1, 0, []float64{1, 2, 3, 0, 0, 0, 1}},
		"hello with keys": {"HI 1 36000000 mine up=3 colour=red dropped=x", KindHello, 0, 0, nil},
		"checksum":        {summed("PU 0 1 2"), KindPulse, 1, 0, nil},
		"trailing space":  {pd + " \r", KindCoordinates, 0, 0, frame},
		"tabs":            {strings.ReplaceAll(pd, " ", "\t"), KindCoordinates, 0, 0, frame},
		"decimal commas": {"@1,5 " + strings.ReplaceAll(pd, ".", ","), KindCoordinates, 0, 1500 * time.Millisecond,
			frame},
		"stamp":              {"@0.017827 " + pd, KindCoordinates, 0, 17827 * time.Microsecond, frame},
		"two stamps":         {"@2 @1 " + pd, KindCoordinates, 0, 2 * time.Second, frame},
		"Arduino monitor":    {"12:34:56.789 -> " + pd, KindCoordinates, 0, 0, frame},
		"PlatformIO monitor": {"12:34:56.789 > " + pd, KindCoordinates, 0, 0, frame},
		"Python bytes":       {"b'" + pd + ` \r\n'`, KindCoordinates, 0, 0, frame},
		"stray bytes":        {"\uFEFF\x02\x00" + pd + "\x1A", KindCoordinates, 0, 0, frame},
		"a bare row":         {strings.TrimPrefix(pd, "PD "), KindCoordinates, 0, 0, frame},
		"gyro":               {"GYR: 1.5 -2 3e1", KindGyro, 0, 0, []float64{1.5, -2, 30}},
	} {
		m := NewParser().Parse([]byte(c.line), NoArrival)
		if m == nil || m.Kind != c.kind || m.Index != c.index || m.At != c.at ||
			!slices.Equal(m.Values[:len(c.values)], c.values) {
			t.Errorf("%s: message %+v, want %+v", name, m, c)
		}
	}
}

func TestBadLinesAreCountedByReason(t *testing.T) {
	for line, want := range map[string]Drop{
		"PU 1 2":                      DropMalformed,
		"PU 1 2 3 4":                  DropMalformed,
		"PU 1 2 3IM 4 5":              DropMalformed,
		"PU -1 2 3":                   DropMalformed,
		"PU 4294967296 2 3":           DropOutOfRange,
		"PU 18446744073709551617 2 3": DropOutOfRange,
		"PU 1 32 3":                   DropOutOfRange,
		"IM 1 0 0 0 0 nan 0":          DropNotFinite,
		"IM 1 0 0 0 0 1e999 0":        DropNotFinite,
		"IM 1 2147483647 0 0 0 0 0":   DropOutOfRange,
		"IM 1 0x10 0 0 0 0 0":         DropMalformed,
		"SW 1 2 0 5":                  DropOutOfRange,
		"SW 1 0 0":                    DropMalformed,
		"SW 1 0 0 400001":             DropOutOfRange,
		"SW 1 0 0 -5":                 DropOutOfRange,
		"L2 1 0 0 5":                  DropOutOfRange,
		"L2 1 0 17 5":                 DropOutOfRange,
		"L2 1 0 16 443500":            DropOutOfRange,
		"L2 1 0 1 -1":                 DropOutOfRange,
		"L2 1 0 1":                    DropMalformed,
		"OX c0 06":                    DropOutOfRange,
		"OX c 06":                     DropMalformed,
		"ST c17 1 2 3 0 0 0 1":        DropOutOfRange,
		"OX 0 06z":                    DropMalformed,
		"IX 0 0 0 0 0 0 0":            DropOutOfRange,
		"HI 1 0 vrduino":              DropOutOfRange,
		"HI 1 48000000":               DropMalformed,
		"HI 2 anything":               DropNewerVersion,
		"QC 0.000 0.000 0.000 0.000":  DropOutOfRange,
		"QC ovf 0 0 0":                DropNotFinite,
		"PD 0 0 0 0 0 0 0 -inf":       DropNotFinite,
		"0.1,0.2,0.3":                 DropMalformed,
		"0.1,0,0,0,0,0,0,nan":         DropNotFinite,
		"0.1,0,0,0,0,0,0,500":         DropOutOfRange,
		"PU 0 1 2 *00":                DropChecksum,
		"@-1 QC 1 0 0 0":              DropMalformed,
		"PU 1 2 " + strings.Repeat("0", MaxLineBytes): DropTooLong,
		"SW 1 0 0" + strings.Repeat(" 5", 33):         DropMalformed,
		"PS 1.0 2.0 3.0":                              keep,
		"Measuring bias":                              keep,
		"XX 1 2 3 4 5 6 7 8":                          keep,
	} {
		p := NewParser()
		m, counts := p.Parse([]byte(line), NoArrival), p.Counts()
		if m != nil || counts.Drops[want]+counts.PassedOver != 1 || (counts.PassedOver == 1) != (want == keep) {
			t.Errorf("%.40q: message %v, counts %+v, want one drop as %q", line, m != nil, counts, want)
		}
	}
}

func TestAZeroTickIsUnseen(t *testing.T) {
	if messages := parseAll(
		NewParser(),
		"201100,185058,0,185206,193918,178867,204570,178693",
	); len(messages) != 1 ||
		messages[0].Seen != 0b11111011 {
		t.Errorf("messages = %+v", messages)
	}
}

func TestCRC8CheckValue(t *testing.T) {
	if got := crc8([]byte("123456789")); got != 0xF4 {
		t.Errorf("CRC-8 = %#x, want 0xf4", got)
	}
}

func TestWhichLinesAreDelivered(t *testing.T) {
	const (
		im, qc = "IM 1 0 0 0 0 0 0", "QC 1 0 0 0"
		pd, tk = "PD 0.1 0 0 0 0 0 0 0", "TK 1 2 3 4 5 6 7 8"
		hello  = "HI 1 48000000 vrduino"
	)
	for name, c := range map[string]struct {
		lines []string
		want  []Kind
	}{
		"checksums once promised":    {[]string{summed(hello + " sum=1"), im, summed(im)}, []Kind{KindHello, KindIMU}},
		"until a HI without them":    {[]string{summed(hello + " sum=1"), hello, im}, []Kind{KindHello, KindHello, KindIMU}},
		"or the port is reopened":    {[]string{summed(hello + " sum=1"), ReopenedComment, im}, []Kind{KindHello, KindIMU}},
		"nothing of a newer version": {[]string{"HI 2 48000000 vrduino", im, hello, im}, []Kind{KindHello, KindIMU}},
		"TK in place of PD":          {[]string{pd, tk, pd, tk, pd}, []Kind{KindCoordinates, KindTicks, KindTicks}},
		"PD in place of a debug row": {[]string{pd, "0.1,0,0,0,0,0,0,0", pd}, []Kind{KindCoordinates, KindCoordinates}},
		"no stock line in raw":       {[]string{im, im, im, qc, im}, slices.Repeat([]Kind{KindIMU}, 4)},
		"unless the board is flashed": {slices.Concat([]string{im, im, im}, slices.Repeat([]string{qc}, dialectRun)),
			[]Kind{KindIMU, KindIMU, KindIMU, KindAttitude}},
	} {
		var got []Kind
		for _, m := range parseAll(NewParser(), c.lines...) {
			got = append(got, m.Kind)
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: kinds %v, want %v", name, got, c.want)
		}
	}
}

func TestBoardDropsAddUpAcrossReboots(t *testing.T) {
	p := NewParser()
	for _, n := range []string{"5", "5", "8", "2"} {
		parseAll(p, "HI 1 48000000 vrduino dropped="+n)
	}
	if got := p.Counts().BoardDropped; got != 10 {
		t.Errorf("board dropped %d, want 10", got)
	}
}

func TestEveryDropHasItsOwnName(t *testing.T) {
	seen := map[string]bool{"": true}
	for name := range (Drops{}).All() {
		if seen[name] {
			t.Errorf("the name %q is empty or used twice", name)
		}
		seen[name] = true
	}
}

// FuzzLines checks that every line is accounted for, values are finite, and
// time stays in order, whatever the bytes.
func FuzzLines(f *testing.F) {
	f.Add(
		summed(
			"HI 1 48000000 vrduino up=1 dropped=2 sum=1",
		)+"\nHI 1 24000000 x\nPU 4294967000 0 3000\nIM 500 1 2 3 4 5 6\nSW 900000000 0 1 5.5 -\nSW 900000001 0 1 5",
		false,
	)
	f.Add(
		"@1.5 BS -16.650 1.804 0\n@1.6 NP 1 1 1 1 1 1 1 1\n@9000 PD 0.1 0 0 0 0 0 0 0\n"+
			"@1 QC 1 0 0 0\n"+ReopenedComment+"\nGYR: 1 2 3",
		true,
	)
	f.Add(
		"L2 5 0 2 1500.5\nOX c2 0800\nOX 0 0600b6\nDI 0 1 2 3\nIX 0 0 0 0 0 0 1\nST 0 1 2 3 0 0 0 1\n"+
			"12:34:56.789 -> b'TK 1 2 3 4 5 6 7 8'",
		false,
	)
	f.Fuzz(func(t *testing.T, text string, live bool) {
		p, newest := NewParser(), time.Duration(0)
		check := func(m *Message) {
			if m.At < max(0, newest-MaxDisorder-time.Microsecond) || m.At > maxStreamTime {
				t.Fatalf("time %v after %v", m.At, newest)
			}
			newest = max(newest, m.At)
			if i := slices.IndexFunc(m.Values[:], func(v float64) bool { return v*0 != 0 }); i >= 0 {
				t.Fatalf("value %d of %+v is not finite", i, m)
			}
		}
		for i, line := range strings.Split(text, "\n") {
			arrival := NoArrival
			if live {
				arrival = time.Duration(i*i) * time.Millisecond
			}
			if m := p.Parse([]byte(line), arrival); m != nil {
				if m.Held != nil {
					check(m.Held)
				}
				check(m)
			}
		}
		counts := p.Counts()
		left := counts.Lines - counts.PassedOver - counts.Drops.Total()
		for _, n := range counts.Messages {
			left -= n
		}
		if left > 1 { // one may still be held
			t.Fatalf("lines are not accounted for: %+v", counts)
		}
	})
}

func BenchmarkParse(b *testing.B) {
	for name, line := range map[string]string{
		"PU":          "PU 3012820850 3 2988",
		"IM":          "IM 3012820849 488 671 -2319 354 9642 1226",
		"IM checksum": summed("IM 3012820849 488 671 -2319 354 9642 1226"),
		"PD":          "@0.017827 PD -0.040 0.033 0.022 0.036 0.023 -0.000 -0.038 -0.003 ",
		"row":         "204550,185058,193964,185206,193918,178867,204570,178693",
	} {
		b.Run(name, func(b *testing.B) {
			p, text := NewParser(), []byte(line)
			b.ReportAllocs()
			for b.Loop() {
				if p.Parse(text, NoArrival) == nil {
					b.Fatal("the line was refused")
				}
			}
		})
	}
}
