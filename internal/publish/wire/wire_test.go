package wire

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/view"
	"trackd/internal/testkit"
)

// turned has yaw 30°, pitch 20° and roll 10°; plain has round numbers.
var (
	place  = geom.Vec{X: 0.25, Y: 0.5, Z: -1.5}
	turned = geom.Pose{Position: place, Rotation: geom.Exp(geom.Vec{Y: 30 * geom.Degree}).
		Mul(geom.Exp(geom.Vec{X: 20 * geom.Degree})).Mul(geom.Exp(geom.Vec{Z: 10 * geom.Degree}))}
	plain = geom.Pose{Position: place, Rotation: geom.Quat{X: 0.1, Y: 0.7, Z: -0.1, W: 0.7}}
)

// example is the sample shown in docs/outputs.md.
func example() *Sample {
	s := &Sample{Board: "head", Session: 0xDEADBEEF, Seq: 42, Estimate: nav.Estimate{
		At: 12500 * time.Millisecond, State: nav.Tracking, WorldFromBoard: plain, Settled: true, Jumps: 1,
		VelocityMPerS: geom.Vec{X: 1}, AngularRadPerS: geom.Vec{Y: 0.5}, AccelMPerS2: geom.Vec{Z: 2},
		PositionSigmaM: geom.Vec{X: 0.001, Y: 0.001, Z: 0.002}, OrientationSigmaRad: geom.Vec{X: 0.003, Y: 0.003, Z: 0.003},
	}}
	s.View = view.NewFrame(0).Eyes(0, "head", board.Mount{}).Follow(&s.Estimate)
	return s
}

func TestBytes(t *testing.T) {
	far := geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{X: 500, Y: -500}}
	for name, c := range map[string]struct {
		got  []byte
		want string
	}{
		"vmt": {AppendVMT(nil, 0, VMTKinds["tracker"], plain), `
			2f564d54 2f526f6f 6d2f4472 69766572 00000000 2c696966 66666666 66666600 00000000
			00000001 00000000 3e800000 3f000000 bfc00000 3dcccccd 3f333333 bdcccccd 3f333333`},
		"vmc": {AppendVMC(nil, VMCKinds["tracker"], "trackd", plain), `
			2f564d43 2f457874 2f547261 2f506f73 00000000 2c736666 66666666 66000000 74726163
			6b640000 3e800000 3f000000 3fc00000 bdcccccd bf333333 bdcccccd 3f333333`},
		"freed": {AppendFreeD(nil, 1, turned), `
			d1 01 f10000 0a0000 fb0000 003e80 017700 007d00 000000 000000 0000 c5`},
		"freed after other bytes": {AppendFreeD([]byte{7}, 1, turned), `
			07 d1 01 f10000 0a0000 fb0000 003e80 017700 007d00 000000 000000 0000 c5`},
		"freed beyond its range": {AppendFreeD(nil, 1, far), `
			d1 01 000000 000000 000000 7fffff 000000 800001 000000 000000 0000 70`},
	} {
		if got, want := hex.EncodeToString(c.got), strings.Join(strings.Fields(c.want), ""); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

// The wanted bytes are node-mavlink's, but for the NaN that opens the velocity's covariance, and the checksum.
func TestMAVLinkBytes(t *testing.T) {
	link := MAVLink{System: 1, Frame: MAVLinkLocalFRD}
	s := &Sample{View: view.Motion{ViewFromEyes: plain, Placement: view.Placement{ViewFromWorld: geom.Origin()}}}
	zeros := func(floats int) string { return strings.Repeat("00000000", floats) }
	want := "fde900000001c54b0100" + "20bcbe0000000000" + "0000c03f0000803e000000bf" + "3333333fcdcccc3dcdcccc3d333333bf" +
		zeros(6+21) + "0000c07f" + zeros(20) + "140c000364"
	got := link.AppendOdometry([]byte{7}, s, 12_500_000, 0)
	if got := hex.EncodeToString(got[1 : len(got)-2]); got != want {
		t.Errorf("ODOMETRY:\n got %s\nwant %s", got, want)
	}
	link.Sequence = 0
	if got := hex.EncodeToString(link.AppendHeartbeat([]byte{7})); got != "07fd0900000001c50000000000000012080004031ee4" {
		t.Errorf("HEARTBEAT = %s", got)
	}
}

func TestOpentrack(t *testing.T) {
	datagram := AppendOpentrack(nil, turned)
	var got [6]float64
	if n, err := binary.Decode(datagram, binary.LittleEndian, &got); err != nil || n != len(datagram) {
		t.Fatalf("decoded %d of %d bytes: %v", n, len(datagram), err)
	}
	for i, want := range [6]float64{-25, 50, -150, -30, 20, 10} {
		if math.Abs(got[i]-want) > 1e-9 {
			t.Errorf("value %d = %v, want %v", i, got[i], want)
		}
	}
}

func TestCourse(t *testing.T) {
	for want, got := range map[string][]byte{
		"PS 250.000 500.000 -1500.000":           AppendCoursePosition(nil, turned.Position),
		"QC 0.951549 0.189308 0.239298 0.038135": AppendCourseOrientation(nil, "QC", turned.Rotation),
	} {
		if string(got) != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestNative(t *testing.T) {
	type datagram struct {
		Magic                            [4]byte
		Version, State, Index, Recenters uint8
		Session                          uint32
		Predict                          float32
		Seq                              uint64
		T                                float64
		Board                            [32]byte
		Raw                              [13]float32
		Sigma                            [6]float32
		View                             [13]float32
	}
	s := example()
	s.Index, s.View.Recenters, s.Ahead = 2, 3, 20*time.Millisecond
	want := datagram{
		[4]byte{'T', 'R', 'K', 'D'}, 1, 1, 2, 3, 0xDEADBEEF, 0.02, 42, 12.5, [32]byte{'h', 'e', 'a', 'd'},
		[13]float32{0.25, 0.5, -1.5, 0.1, 0.7, -0.1, 0.7, 1, 0, 0, 0, 0.5, 0},
		[6]float32{0.001, 0.001, 0.002, 0.003, 0.003, 0.003},
		[13]float32{-0.25, 0.5, 1.5, -0.1, 0.7, 0.1, 0.7, -1, 0, 0, 0, 0.5, 0},
	}
	var got datagram
	b := AppendNative(nil, s)
	if n, err := binary.Decode(b, binary.LittleEndian, &got); err != nil || n != len(b) || n != NativeSize {
		t.Fatalf("decoded %d of %d bytes, want %d: %v", n, len(b), NativeSize, err)
	}
	if got != want {
		t.Errorf("\n got %v\nwant %v", got, want)
	}
}

func TestJSONIsAsDocumented(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testkit.Root(t), "docs", "outputs.md"))
	if err != nil {
		t.Fatal(err)
	}
	got := AppendJSON(nil, example())
	if !bytes.Contains(bytes.Join(bytes.Fields(page), nil), got) {
		t.Errorf("docs/outputs.md does not show\n%s", got)
	}
}

func TestNamesStayText(t *testing.T) {
	for name, ok := range map[string]bool{
		`a"b\c</script>`: true, "tête 头": true, strings.Repeat("x", MaxName): true,
		"": false, "a\nb": false, "a\x00": false, "\xff": false, strings.Repeat("x", MaxName+1): false,
	} {
		if err := CheckName(name); (err == nil) != ok {
			t.Errorf("CheckName(%q) = %v, want acceptance: %v", name, err, ok)
		}
		if s := example(); ok {
			s.Board = name
			if got := testkit.ParsePose(t, AppendJSON(nil, s)).Board; got != name {
				t.Errorf("board = %q, want %q", got, name)
			}
		}
	}
}

func TestLongestJSONFits(t *testing.T) {
	const x = -1.00000005e-10
	v := geom.Vec{X: x, Y: x, Z: x}
	pose := geom.Pose{Position: v, Rotation: geom.Quat{X: x, Y: x, Z: x, W: x}}
	b := AppendJSON(nil, &Sample{
		Estimate: nav.Estimate{
			At:                  math.MinInt64,
			State:               nav.OrientationOnly,
			Reason:              nav.Contradicted,
			WorldFromBoard:      pose,
			VelocityMPerS:       v,
			AngularRadPerS:      v,
			PositionSigmaM:      v,
			OrientationSigmaRad: v,
			Jumps:               math.MaxUint32,
		},
		View: view.Motion{
			ViewFromEyes: pose, VelocityMPerS: v, AngularRadPerS: v, AccelMPerS2: v, AngularRadPerS2: v,
			Placement: view.Placement{Recenters: 255},
		},
		Board:   strings.Repeat(`"`, MaxName),
		Session: math.MaxUint32,
		Seq:     math.MaxUint64,
		Ahead:   12345678,
	})
	if !json.Valid(b) || len(b) >= MaxSize {
		t.Errorf("%d bytes, want valid JSON under %d: %s", len(b), MaxSize, b)
	}
}

func BenchmarkAppend(b *testing.B) {
	s, buffer := example(), make([]byte, 0, MaxSize)
	s.WorldFromBoard, s.View.ViewFromEyes = turned, turned
	for name, encode := range map[string]func([]byte, *Sample) []byte{"native": AppendNative, "json": AppendJSON} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				encode(buffer, s)
			}
		})
	}
}
