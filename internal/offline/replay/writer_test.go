package replay

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/view"
)

// turned is a quarter turn about y, moving along x.
func turned(state nav.State) *nav.Estimate {
	return &nav.Estimate{
		At:    62*time.Second + 767_101_500,
		State: state,
		WorldFromBoard: geom.Pose{
			Rotation: geom.Exp(geom.Vec{Y: 90 * geom.Degree}),
			Position: geom.Vec{X: 0.25, Y: -1e-9, Z: -1.5},
		},
		VelocityMPerS:       geom.Vec{X: 1},
		PositionSigmaM:      geom.Vec{Z: 0.002},
		OrientationSigmaRad: geom.Vec{X: 0.003},
	}
}

func written(t *testing.T, layout Layout, states ...nav.State) string {
	var out strings.Builder
	w, err := NewWriter(&out, layout)
	if err != nil {
		t.Fatal(err)
	}
	for _, state := range states {
		w.Write(turned(state))
	}
	if err := w.Flush(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestRows(t *testing.T) {
	for name, c := range map[string]struct {
		layout Layout
		want   string
	}{
		"tum": {Layout{Format: FormatTUM},
			"62.767102 0.250000 0.000000 -1.500000 0.00000000 0.70710678 0.00000000 0.70710678\n"},
		"predicted": {Layout{Format: FormatTUM, Predict: 20 * time.Millisecond},
			"62.787102 0.270000 0.000000 -1.500000 0.00000000 0.70710678 0.00000000 0.70710678\n"},
		"csv": {Layout{Format: FormatCSV, Euler: true},
			"t,x,y,z,qx,qy,qz,qw,state,vx,vy,vz,wx,wy,wz,sigma_x,sigma_y,sigma_z,sigma_rx,sigma_ry,sigma_rz," +
				"yaw_deg,pitch_deg,roll_deg,reason\n" +
				"62.767102,0.250000,0.000000,-1.500000,0.00000000,0.70710678,0.00000000,0.70710678,tracking," +
				"1.000000,0.000000,0.000000," +
				"0.000000,0.000000,0.000000,0.000000,0.000000,0.002000,0.003000,0.000000,0.000000,90.000000,0.000000,0.000000,\n"},
		"json": {Layout{Format: FormatJSON, Board: `a"b`, Euler: true},
			`{"t":62.767102,"seq":1,"board":"a\"b","state":"tracking","position":[0.250000,0.000000,-1.500000],` +
				`"orientation":[0.00000000,0.70710678,0.00000000,0.70710678],"velocity":[1.000000,0.000000,0.000000],` +
				`"angular_velocity":[0.000000,0.000000,0.000000],"yaw_pitch_roll_deg":[90.000000,0.000000,0.000000],` +
				`"uncertainty":{"position":[0.000000,0.000000,0.002000],"orientation":[0.003000,0.000000,0.000000]},` +
				`"settled":false,"jumps":0,"reason":""}` + "\n"},
	} {
		if got := written(t, c.layout, nav.Tracking); got != c.want {
			t.Errorf("%s:\n got %swant %s", name, got, c.want)
		}
	}
}

func TestTheReasonComesLast(t *testing.T) {
	for format, want := range map[string]string{FormatCSV: ",one-axis\n", FormatJSON: `,"reason":"one-axis"}` + "\n"} {
		var out strings.Builder
		w, err := NewWriter(&out, Layout{Format: format, Euler: true})
		if err != nil {
			t.Fatal(err)
		}
		e := turned(nav.Coasting)
		e.Reason = nav.OneAxis
		w.Write(e)
		if err := w.Flush(); err != nil || !strings.HasSuffix(out.String(), want) {
			t.Errorf("%s: got %q, %v; want it to end in %q", format, out.String(), err, want)
		}
	}
}

func TestEachFormatTakesTheStatesThatItCanMark(t *testing.T) {
	for format, want := range map[string]int{FormatTUM: 2, FormatCSV: 1 + 3, FormatJSON: 3} {
		got := written(t, Layout{Format: format}, nav.States()...)
		if strings.Count(got, "\n") != want || strings.Contains(got, "orientation-only") == (format == FormatTUM) {
			t.Errorf("%s: got\n%swant %d lines", format, got, want)
		}
	}
}

func TestNumbersAreRightToHalfTheirLastDigit(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	values := []float64{0, 0.9999999999, -0.9999999999, 10, 1e9, -1e300}
	for range 20000 {
		values = append(values, random.NormFloat64()*math.Pow(10, float64(random.IntN(22)-10)))
	}
	for _, p := range []precision{micro, fine} {
		for _, v := range values {
			text := string(p.append(nil, v))
			got, err := strconv.ParseFloat(text, 64)
			if err != nil || math.Abs(got-v) > 0.5/float64(p.scale)+4e-16*math.Abs(v) ||
				len(text)-strings.Index(text, ".")-1 != p.decimals {
				t.Fatalf("%v to %d decimals is %q", v, p.decimals, text)
			}
		}
	}
}

func TestWritingAllocatesNothing(t *testing.T) {
	for _, format := range Formats() {
		w, _ := NewWriter(io.Discard, Layout{Format: format, Euler: format != FormatTUM, Predict: time.Millisecond})
		e := turned(nav.Tracking)
		if got := testing.AllocsPerRun(100, func() { w.Write(e) }); got != 0 {
			t.Errorf("%s: %v allocations a row, want 0", format, got)
		}
	}
}

func BenchmarkTUMRow(b *testing.B) {
	w, _ := NewWriter(io.Discard, Layout{Format: FormatTUM})
	e := turned(nav.Tracking)
	for b.Loop() {
		w.Write(e)
	}
}

func TestEightDigitsIsRightForEveryHalf(t *testing.T) {
	for half := range uint64(1e4) {
		n := half*1e4 + 9999 - half
		if got, want := string(binary.LittleEndian.AppendUint64(nil, eightDigits(n))), fmt.Sprintf("%08d", n); got != want {
			t.Fatalf("got %s, want %s", got, want)
		}
	}
}

func TestViewTakesThePlaceOfTheRawPose(t *testing.T) {
	eyes := view.NewFrame(1.5).Eyes(0, "head", board.Mount{})
	e := turned(nav.Tracking)
	eyes.Recenter(e) // The view's -z is now the world's x, and its x the world's z.
	const want = "62.767102,0.000000,1.500000,0.000000,0.00000000,0.00000000,0.00000000,-1.00000000,tracking," +
		"0.000000,0.000000,-1.000000,0.000000,0.000000,0.000000,0.002000,0.000000,0.000000,0.000000,0.000000,0.003000,\n"
	if got := written(t, Layout{Format: FormatCSV, Eyes: eyes}, nav.Searching, nav.Tracking); got != csvHeader(
		false,
	)+want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}
