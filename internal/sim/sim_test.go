package sim

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"io"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

func render(t *testing.T, scene Scene, length time.Duration) []byte {
	t.Helper()
	scene.Duration = length
	text, err := io.ReadAll(New(scene))
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func TestSeedDecidesEverything(t *testing.T) {
	for _, entry := range Catalogue() {
		first := render(t, entry.Make(1), time.Second)
		if !bytes.Equal(first, render(t, entry.Make(1), time.Second)) {
			t.Errorf("%s: one seed gave two streams", entry.Name)
		}
		if bytes.Equal(first, render(t, entry.Make(2), time.Second)) {
			t.Errorf("%s: two seeds gave one stream", entry.Name)
		}
	}
}

func TestRatesAreTheDerivativesOfThePose(t *testing.T) {
	for _, scene := range []Scene{TwoStations(3), Away(3), Dolly(3)} {
		checkRates(t, newPath(scene.Motion))
	}
}

func checkRates(t *testing.T, p *path) {
	const h = 1e-5
	for at := 0.013; at < 90; at += 0.37 {
		before, now, after := p.at(at-h), p.at(at), p.at(at+h)
		for name, c := range map[string]struct{ got, change geom.Vec }{
			"velocity":             {now.VelocityMPerS, after.WorldFromBoard.Position.Sub(before.WorldFromBoard.Position)},
			"acceleration":         {now.AccelMPerS2, after.VelocityMPerS.Sub(before.VelocityMPerS)},
			"angular rate":         {now.AngularRadPerS, after.WorldFromBoard.Rotation.Minus(before.WorldFromBoard.Rotation)},
			"angular acceleration": {now.AngularRadPerS2, after.AngularRadPerS.Sub(before.AngularRadPerS)},
		} {
			if want := c.change.Scale(0.5 / h); c.got.Sub(want).Norm() > 1e-6 {
				t.Fatalf("%s at %.3f s = %v, want %v", name, at, c.got, want)
			}
		}
	}
}

func TestInfoBlockMatchesARealStation(t *testing.T) {
	info := lighthouse.Info{
		ID: 4152238579, Firmware: 436, Protocol: 6, Hardware: 9, Mode: 1, Unlocks: 2, Gravity: [3]int8{10, 127, 7},
		Optics: lighthouse.Optics{Rotors: [2]lighthouse.Rotor{
			{PhaseRad: 0.022842, TiltRad: -0.009453, CurvePerRad: 0.002314, GibPhaseRad: 1.810547, GibMagRad: 0.020615},
			{PhaseRad: 0.029099, TiltRad: -0.007851, CurvePerRad: 0.002054, GibPhaseRad: -1.176758, GibMagRad: -0.012276},
		}},
	}
	const want = "066df3217ef7d9257327d7a005a00209bd1835180a7f073e3fb5bc472549a20100"
	if got := hex.EncodeToString(infoBlock(&info)); got != want {
		t.Errorf("block = %s, want %s", got, want)
	}
	if got := len(lighthouse.Frame(infoBlock(&info))); got != lighthouse.BlockFrameBits {
		t.Errorf("the frame has %d bits, want %d", got, lighthouse.BlockFrameBits)
	}
}

func TestAnEndlessRunAllocatesNothing(t *testing.T) {
	run := New(Demo(1))
	buffer := make([]byte, 1<<20)
	read := func() {
		if _, err := run.Read(buffer); err != nil {
			t.Fatal(err)
		}
	}
	read()
	if allocations := testing.AllocsPerRun(5, read); allocations > 3 {
		t.Errorf("%v allocations for each 13 s of stream, want no more than a buffer that grows", allocations)
	}
}

func TestPlayKeepsThePaceAndStopsWhenTold(t *testing.T) {
	scene := Seated(1)
	scene.Duration = 200 * time.Millisecond
	var played bytes.Buffer
	began := time.Now()
	if err := New(scene).Play(t.Context(), &played); err != nil {
		t.Fatal(err)
	}
	if took := time.Since(began); took < 190*time.Millisecond {
		t.Errorf("200 ms of stream took %v", took)
	}
	if !bytes.Equal(played.Bytes(), render(t, scene, scene.Duration)) {
		t.Error("Play and Read gave different bytes")
	}
	ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if err := New(Demo(1)).Play(ctx, io.Discard); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("an endless run ended with %v", err)
	}
}

func BenchmarkSeated(b *testing.B) {
	for b.Loop() {
		if _, err := io.Copy(io.Discard, New(Seated(1))); err != nil {
			b.Fatal(err)
		}
	}
}
