package survive_test

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"math"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"trackd/internal/device"
	"trackd/internal/device/survive"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/testkit"
	"trackd/internal/testkit/decodetest"
)

const config = `{"device_serial_number": "LHR-%s", "device_class": "controller", "lighthouse_config": ` +
	`{"modelPoints": [[0.01,0,0], [0,0.02,0], [0,0,0.03], [0.04,0,0]], "channelMap": [7, 5, 3, 1]}, ` +
	`"imu": {"position": [0.001,0.002,0.003], "plus_x": [0,1,0], "plus_z": [0,0,1], "acc_scale": [1.5,1,1]}, ` +
	`"head": {"position": [0,0,-0.01], "plus_x": [-1,0,0], "plus_z": [0,0,-1]}}`

// script is a stream of libsurvive's in the making. Every device's counter reads firstTick at 0 s.
type script struct {
	strings.Builder
	firstTick uint32
}

func (s *script) tick(atS float64) uint32 { return s.firstTick + uint32(int64(math.Round(atS*48e6))) }

func (s *script) line(atS float64, format string, args ...any) *script {
	fmt.Fprintf(s, "%.6f %s\r\n", atS, fmt.Sprintf(format, args...))
	return s
}

func (s *script) join(atS float64, name, serial string) *script {
	return s.line(atS, "%s CONFIG  "+config, name, serial)
}

// rest adds IMU samples at 250 Hz.
func (s *script) rest(name string, fromS, toS float64) *script {
	for atS := fromS; atS < toS-1e-9; atS += 0.004 {
		s.line(atS, "%s i 3 %d 4096.000000 0.0 0.0 0.0 16384.0 0.0  0.0 0.0 0.0 1", name, s.tick(atS))
	}
	return s
}

func translate(text, name string) (string, error) {
	out, err := io.ReadAll(survive.NewStream(strings.NewReader(text)).Select(name))
	return string(out), err
}

func mustHave(t *testing.T, text, name string, lines ...string) string {
	t.Helper()
	out, err := translate(text, name)
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines {
		if !strings.Contains(out, line) {
			t.Errorf("no %q in\n%.1500s", line, out)
		}
	}
	return out
}

func shared(t *testing.T, name string) string {
	t.Helper()
	in, err := plaintext.NewReader(bytes.NewReader(testkit.ReadFile(t, testkit.Shared(t, "data/libsurvive/"+name))))
	if err != nil {
		t.Fatal(err)
	}
	text, err := io.ReadAll(in)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestTheCheckValues(t *testing.T) {
	mustHave(t, shared(t, "controller-lh1.rec.gz"), "", "PU 3287665211 14 4545\n")
	mustHave(t, shared(t, "three-devices.rec.gz"), "KN0", "IM 912546048 -1953 -1526 -3601 -5805 -1185 8022\n",
		"L2 950164358 19 3 343964\n", "OX c9 ", "ef9803fe") // The headset heard that block.
}

func TestRealStreamsLoseAlmostNothing(t *testing.T) {
	for file, stations := range map[string]int{"controller-lh1": 2, "headset-stdout": 4, "tracker-fast": 4} {
		text := mustHave(t, shared(t, file+".rec.gz"), "", "dropped=0\n")
		parser := device.NewParser()
		for line := range strings.Lines(text) {
			parser.Parse([]byte(line), device.NoArrival)
		}
		e, parsed := decodetest.Lines(t, text), parser.Counts()
		drops, known := parsed.Drops.Plus(e.Counts.Drops), 0
		for _, s := range e.Known {
			if s.Heard() {
				known++
			}
		}
		if drops.Total() > parsed.Lines/500 || e.Restarts > 0 || known != stations || strings.Contains(text, "dropped=1") {
			t.Errorf("%s: drops %v of %d lines, %d restarts, %d stations", file, drops, parsed.Lines, e.Restarts, known)
		}
	}
}

func TestTheDeviceDescribesItself(t *testing.T) {
	s := new(script).join(0, "WM0", "1").line(0, "WM0 IMU_SCALES 1 3").rest("WM0", 100, 100.2)
	e := decodetest.Lines(t, mustHave(t, s.String(), "", "DI 1 0.0000 20.0000 0.0000\n"))
	b, first := e.Boards[0], e.IMUSamples[0]
	near := func(a, b geom.Vec) bool { return a.Sub(b).Norm() < 1e-3 }
	if b.Serial != "LHR-1" || b.IMU.GyroRangeRadPerS != 500*geom.Degree ||
		b.IMU.AccelRangeMPerS2 != 16*board.GravityMPerS2 ||
		!near(b.IMU.BoardFromIMU.Apply(geom.Vec{X: 1}), geom.Vec{X: 0.001, Y: 1.002, Z: 0.003}) ||
		!b.HasHead || !near(b.BoardFromHead.Apply(geom.Vec{Z: -1}), geom.Vec{Z: 0.99}) {
		t.Errorf("board = %+v", b)
	}
	if !near(first.AccelMPerS2, geom.Vec{X: 3 * board.GravityMPerS2}) ||
		!near(first.GyroRadPerS, geom.Vec{Y: 250 * geom.Degree}) ||
		(first.At-100*time.Second).Abs() > time.Microsecond {
		t.Errorf("the first sample is %+v, want 3 g and 250 deg/s at 100 s, which is past a wrap", first)
	}
}

func TestTheFirstHeadsetAndTheOldestFiles(t *testing.T) {
	s := new(script).line(0, `HMD CONFIG {"lighthouse_config": {"modelPoints": [[0,0,0],[0.1,0,0],[0,0.1,0]]}, `+
		`"trackref_from_imu": [0,0,1,0, 0.01,0,0], "trackref_from_head": [0,1,0,0, 0,0,0.02], "gyro_scale": [2,1,1]}`)
	mustHave(t, s.String()+"1.000000 HMD I 3 5 1.0 0 0 0 0.5 0 7\n", "HMD", "gyro_range=500 accel_range=4",
		"IX 10.0000 0.0000 0.0000 0.0000000 0.0000000 1.0", "HX 0.0000 0.0000 20.0000 0.0000000 1.0",
		"IM 5 0 28648 0 9807 0 0\n")
	out := mustHave(t, s.String()+"1.000000 HMD i 3 5 0 0 0 8192 0 0\n1.000001 HMD I 3 5 0 0 0 1 0 0\n", "",
		"IM 5 250000 0")
	if strings.Count(out, "IM ") != 1 {
		t.Errorf("an I line beside an i line was used too:\n%s", out)
	}
}

func TestLightIsPutOnTheIMUsCounter(t *testing.T) {
	for _, firstTick := range []uint32{0, math.MaxUint32 - 48e6} {
		s := &script{firstTick: firstTick}
		s.join(0, "WM0", "1").rest("WM0", 0.8, 1)
		at, turn := s.tick(0.97), uint32(2*lighthouse.TurnTicks(3))
		s.line(1, "WM0 C 5 %d 400", at).line(1, "WM0 C 5 %d 401", at+1<<24).line(1, "WM0 C 5 %d 402", at-1<<24)
		s.line(1, "WM0 C 5 %d 403", at+3<<28).line(1, "WM0 C 6 %d 404", at).line(1, "WM0 C 5 %d 405", at+1<<26)
		s.line(1, "WM0 W 2 1 %d 0", at).line(1, "WM0 Y 2 %d 0 0", at-2*turn).line(1, "WM0 W 2 3 %d 1", at+1000)
		s.line(1, "WM0 W 2 255 %d 0", at+2000)
		var want string
		for width := 400; width < 404; width++ {
			want += fmt.Sprintf("PU %d 1 %d\n", at, width)
		}
		mustHave(t, s.String(), "", want+fmt.Sprintf("L2 %d 3 3 500.25\nHI", at+1000), "dropped=1\n")
	}
}

func TestStaleLinesAreLeftOut(t *testing.T) {
	s := &script{firstTick: 1 << 31}
	s.join(0, "T20", "1").line(5, "T20 i 3 %d 1 1 1 1 1 1", s.tick(-40)).line(5, "T20 C 7 %d 11", s.tick(3))
	s.line(5, "T20 C 7 %d 22", s.tick(4.99)).rest("T20", 5.2, 5.4)
	if out := mustHave(t, s.String(), "", "start=4.990000", " 0 22\n"); strings.Count(out, "IM ")+strings.Count(out,
		"PU ") != 51 {
		t.Errorf("stale lines were kept:\n%s", out)
	}
}

func TestChoosingADevice(t *testing.T) {
	two := new(script).join(0, "KN0", "A").join(0, "KN1", "B").join(0, "HMD", "IDLE").rest("KN0", 0, 1).rest("KN1", 1, 2)
	long := new(script).line(0, "KN0 CONFIG %s", strings.Repeat(" ", survive.MaxLineBytes)).rest("KN0", 0, 1)
	for name, c := range map[string]struct{ text, choice, want string }{
		"by name":        {two.String(), "KN1", "serial=LHR-B"},
		"by serial":      {two.String(), "lhr-a", "serial=LHR-A"},
		"no choice":      {two.String(), "", "several devices: KN0 (LHR-A), KN1 (LHR-B) (choose"},
		"a wrong choice": {two.String(), "T20", `called "T20": it has KN0 (LHR-A), KN1 (LHR-B)`},
		"no samples":     {new(script).join(0, "KN0", "A").String(), "", "no device in it has light"},
		"no CONFIG":      {new(script).rest("KN0", 0, 1).String(), "", "device KN0: no CONFIG line"},
		"none for long":  {new(script).rest("KN0", 0, 5).join(5, "KN0", "A").String(), "", "no CONFIG line"},
		"a late CONFIG":  {new(script).rest("KN0", 0, 1).join(1, "KN0", "A").rest("KN0", 1, 2).String(), "", "start=1.0"},
		"a cut CONFIG":   {new(script).line(0, "KN0 CONFIG {").rest("KN0", 0, 1).String(), "", "not the JSON"},
		"no diodes":      {new(script).line(0, "KN0 CONFIG {}").rest("KN0", 0, 1).String(), "", "has 0 diodes"},
		"a long CONFIG":  {long.String(), "", "longer than 64 kB"},
	} {
		if out, err := translate(c.text, c.choice); !strings.Contains(fmt.Sprint(out, err), c.want) {
			t.Errorf("%s: %.200q and %v, want %q", name, out, err, c.want)
		}
	}
}

func TestADeviceReturnsUnderAnotherName(t *testing.T) {
	s := new(script).join(0, "WM0", "A").rest("WM0", 1, 2).line(2, "WM0 DISCONNECT")
	s.firstTick = 12345
	e := decodetest.Lines(t, mustHave(t, s.join(200, "WM1", "A").rest("WM1", 200, 201).String(), ""))
	if at := e.IMUSamples[250].At; e.Restarts != 1 || (at-200*time.Second).Abs() > time.Microsecond {
		t.Errorf("%d restarts, and it is back at %v; want 1, and 200 s", e.Restarts, at)
	}
}

func TestRecognize(t *testing.T) {
	for text, want := range map[string]bool{
		"0.000000 INFO LOG Recording to stdout\n":                            true,
		"Info: Loaded\n\x1b[0;31mWarning: x\n\x1b[0m0.100000 OPTION a b 0\n": true,
		"0.779103 T20 CONFIG {" + strings.Repeat(" ", 17_000):                true,
		"HI 1 48000000 vrduino\n0.000000 INFO LOG\n":                         false,
		"0.100000 0.2 0.3 0.4 0.5 0.6 0.7 0.8\n":                             false,
		"Info: a student's print\nQC 1 0 0 0\n":                              false,
		"":                                                                   false,
	} {
		if got := survive.Recognize(bufio.NewReader(iotest.OneByteReader(strings.NewReader(text)))); got != want {
			t.Errorf("%.60q: %v, want %v", text, got, want)
		}
	}
}

func TestEndlessTextWithNoSampleIsRefused(t *testing.T) {
	for _, filler := range []string{"x", "0.000000 INFO LOG and so on, and so on, and so on, and so on\n"} {
		_, err := translate(strings.Repeat(filler, 33<<20/len(filler)), "")
		if err == nil || !strings.Contains(err.Error(), "hold no sample") {
			t.Errorf("%q: %v", filler, err)
		}
	}
}

func TestTranslatingAllocatesNothing(t *testing.T) {
	s := new(script).join(0, "WM0", "1")
	for i := range 300 {
		atS := float64(i) / 50
		s.rest("WM0", atS, atS+0.02).line(atS+0.02, "WM0 Y 0 %d 0 0", s.tick(atS))
		s.line(atS+0.02, "WM0 W 0 1 %d 1", s.tick(atS+0.01)).line(atS+0.02, "WM0 B 0 1 2")
	}
	stream := survive.NewStream(strings.NewReader(s.String()))
	if n := testing.AllocsPerRun(1, func() {
		for range 700 {
			if _, err := stream.Next(); err != nil {
				t.Fatal(err)
			}
		}
	}); n > 0 {
		t.Errorf("%v allocations in 700 lines", n)
	}
}

// FuzzStream checks that any text gives only well-formed lines, and safe names.
func FuzzStream(f *testing.F) {
	s := new(script).join(0, "WM0", "1").line(0, "WM0 IMU_SCALES 1 3").rest("WM0", 0, 0.06)
	s.line(0.06, "WM0 Y 2 1000 1 0").line(0.06, "WM0 W 2 1 300000 1").line(0.06, "WM0 C 7 400000 3000")
	f.Add(s.line(0.07, "T20 I 3 5 1 0 0 0 0 0").line(1, "WM0 DISCONNECT").String())
	f.Fuzz(func(t *testing.T, text string) {
		stream, parser := survive.NewStream(strings.NewReader(text)), device.NewParser()
		for e, err := stream.Next(); err == nil; e, err = stream.Next() {
			if strings.ContainsFunc(e.Name+e.Serial, func(c rune) bool { return c < '-' || c == '/' || c > 'z' }) {
				t.Fatalf("a device is called %q", e.String())
			}
			for line := range bytes.Lines(e.Text) {
				parser.Parse(line, device.NoArrival)
			}
			if counts := parser.Counts(); counts.Drops.Total() > counts.Drops[device.DropBadTime] || counts.PassedOver > 0 {
				t.Fatalf("counts %+v after\n%s", counts, e.Text)
			}
		}
	})
}
