package lighthouse

import (
	"encoding/hex"
	"math"
	"testing"

	"trackd/internal/model/geom"
)

// Two real stations, from Bitcraze's positioning_dataset.
var checkBlocks = [2]string{
	"0600b60ba4fd9324ed2a639d141b0000871cc69e000000d23e6d385224e39e0100",
	"0600cdfc44c89526ec2a95993a990000d417038f000000bc4066bc34156ca00200",
}

// Two real 2.0 stations, on channels 1 and 2, from the same.
var checkBlocks2 = [2]string{
	"080005ab5fcc0000941aaaaa5b2a0000d4b5a8360000005c41193cf6919d968000df3c0540adb485b40000",
	"08009f45cb240000be9a1faa8d290000939f2633000000592df13cd51c67188100643ac93e5ab719b70000",
}

func TestPlanesMatchLibsurvive(t *testing.T) {
	for name, c := range map[string]struct {
		channel  int
		measured [2]float64
		ideal    geom.Vec
	}{
		"low right":    {1, [2]float64{-0.749309, -1.087688}, geom.Vec{X: 1.302230, Y: -0.530989, Z: -1}},
		"far low left": {1, [2]float64{1.283508, 0.564888}, geom.Vec{X: -1.335220, Y: -1.135289, Z: -1}},
		"right":        {2, [2]float64{-0.535443, -0.696035}, geom.Vec{X: 0.713983, Y: -0.191169, Z: -1}},
	} {
		info := mustInfo(t, checkBlocks2[c.channel-1])
		if xn, yn := info.Optics.Normalize(
			c.measured,
		); info.Channel != c.channel ||
			math.Hypot(xn-c.ideal.X, yn-c.ideal.Y) > 3e-6 {
			t.Errorf("%s: channel %d at (%.6f, %.6f), want %+v", name, info.Channel, xn, yn, c)
		}
		for plane, want := range c.measured {
			if got, _ := info.Optics.Angle(plane, c.ideal.Scale(3)); math.Abs(got-want) > 1.5e-6 {
				t.Errorf("%s: angle %d = %.6f, want %.6f", name, plane, got, want)
			}
		}
	}
}

func BenchmarkAngle(b *testing.B) {
	for name, block := range map[string]string{"1.0": checkBlocks[0], "2.0": checkBlocks2[0]} {
		optics := mustInfo(b, block).Optics
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				optics.Angle(1, testPoints["near"])
			}
		})
	}
}

func mustInfo(tb testing.TB, text string) Info {
	tb.Helper()
	block, err := hex.DecodeString(text)
	if err != nil {
		tb.Fatal(err)
	}
	info, ok := ParseInfo(block)
	if !ok {
		tb.Fatalf("block %s was refused", text)
	}
	return info
}

func TestOpticsMatchesBitcrazeWithCurveNegated(t *testing.T) {
	for name, c := range map[string]struct {
		station         int
		measured, ideal [2]float64
	}{
		"low left":   {0, [2]float64{-0.759246, -0.529531}, [2]float64{-0.769678, -0.481830}},
		"high right": {0, [2]float64{0.588371, 0.251350}, [2]float64{0.586661, 0.310481}},
		"low right":  {1, [2]float64{0.596293, -0.510164}, [2]float64{0.570249, -0.466324}},
	} {
		optics := mustInfo(t, checkBlocks[c.station]).Optics
		optics.Rotors[0].CurvePerRad *= -1
		optics.Rotors[1].CurvePerRad *= -1
		xn, yn := optics.Normalize(c.measured)
		p := geom.Vec{X: math.Tan(c.ideal[0]), Y: math.Tan(c.ideal[1]), Z: -1}
		for axis, ideal := range [2]float64{math.Atan(xn), math.Atan(yn)} {
			if math.Abs(ideal-c.ideal[axis]) > 1.5e-6 {
				t.Errorf("%s: ideal angle %d = %.6f, want %.6f", name, axis, ideal, c.ideal[axis])
			}
			if got, _ := optics.Angle(axis, p); math.Abs(got-c.measured[axis]) > 1.5e-6 {
				t.Errorf("%s: measured angle %d = %.6f, want %.6f", name, axis, got, c.measured[axis])
			}
		}
	}
}

func testOptics(t *testing.T) map[string]Optics {
	factory := mustInfo(t, checkBlocks[0]).Optics
	fitted := factory
	fitted.Rotors[0].Focal, fitted.Rotors[0].Centre = 0.02, -0.01
	fitted.Rotors[1].Focal, fitted.Rotors[1].Centre = -0.015, 0.03
	offset := factory
	offset.Rotors[0].OffsetM, offset.Rotors[1].OffsetM = geom.Vec{
		X: 0.012,
		Y: 0.003,
		Z: -0.008,
	}, geom.Vec{
		X: -0.002,
		Y: -0.014,
		Z: 0.005,
	}
	bent := mustInfo(t, checkBlocks2[0]).Optics
	bent.Rotors[0].CurvePerRad, bent.Rotors[1].OgeeMag, bent.Rotors[1].GibMagRad = 2, 2, 0.1
	return map[string]Optics{
		"ideal 2.0": {Generation: V2}, "factory 2.0": mustInfo(t, checkBlocks2[1]).Optics, "2.0, far from ideal": bent,
		"ideal": {}, "factory": factory, "with focal scale and centre": fitted, "with offsets": offset,
	}
}

var testPoints = map[string]geom.Vec{
	"on axis":       {Z: -1},
	"near":          {X: 0.1, Y: -0.2, Z: -0.4},
	"near the edge": {X: -3.1, Y: 2.4, Z: -2},
}

func TestAngleGradientMatchesFiniteDifferences(t *testing.T) {
	const step = 1e-6
	for opticsName, optics := range testOptics(t) {
		for pointName, p := range testPoints {
			for axis := range 2 {
				slope := func(d geom.Vec) float64 {
					above, _ := optics.Angle(axis, p.Add(d))
					below, _ := optics.Angle(axis, p.Sub(d))
					return (above - below) / (2 * step)
				}
				want := geom.Vec{X: slope(geom.Vec{X: step}), Y: slope(geom.Vec{Y: step}), Z: slope(geom.Vec{Z: step})}
				if _, got := optics.Angle(axis, p); got.Sub(want).Norm() > 1e-8 {
					t.Errorf("%s, %s, axis %d: gradient = %v, want %v", opticsName, pointName, axis, got, want)
				}
			}
		}
	}
}

func TestAngleIsSeenFromTheRotorsHub(t *testing.T) {
	optics := Optics{Rotors: [2]Rotor{{OffsetM: geom.Vec{X: 0.01, Z: 0.5}}, {OffsetM: geom.Vec{Y: -0.02}}}}
	for axis, want := range [2]float64{math.Atan2(-0.01, 1.5), math.Atan2(0.02, 1)} {
		if got, _ := optics.Angle(axis, geom.Vec{Z: -1}); math.Abs(got-want) > 1e-12 {
			t.Errorf("axis %d: angle = %v, want %v", axis, got, want)
		}
	}
}

func TestNormalizeUndoesAngle(t *testing.T) {
	for opticsName, optics := range testOptics(t) {
		for pointName, p := range testPoints {
			if optics.Rotors[0].OffsetM != (geom.Vec{}) {
				p = p.Scale(1e6) // The direction is exact only from afar.
			}
			h, _ := optics.Angle(0, p)
			v, _ := optics.Angle(1, p)
			xn, yn := optics.Normalize([2]float64{h, v})
			if miss := math.Hypot(math.Atan(xn)-math.Atan2(p.X, -p.Z), math.Atan(yn)-math.Atan2(p.Y, -p.Z)); miss > 1e-6 {
				t.Errorf("%s, %s: (%v, %v) is %g rad from the point", opticsName, pointName, xn, yn, miss)
			}
		}
	}
}
