package view

import (
	"math"
	"math/rand/v2"
	"testing"

	"trackd/internal/model/geom"
)

func TestAnglesRebuildTheRotation(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, pitchDeg := range []float64{0, 20, -60, 89, 89.95, 90, 90.05, 91, 130, -89.95, -90, -91} {
		for range 100 {
			q := euler(random.NormFloat64()*2, pitchDeg*geom.Degree, random.NormFloat64()*2)
			yaw, pitch, roll := Angles(q)
			tolerance := 1e-9
			if math.Abs(math.Abs(pitchDeg)-90) < 0.1 {
				tolerance = 2 * poleRad
			}
			if off := euler(yaw, pitch, roll).AngleTo(q); !(off < tolerance) || math.Abs(pitch) > math.Pi/2 {
				t.Fatalf("pitch %v°: angles %v %v %v are %v rad off", pitchDeg, yaw, pitch, roll, off)
			}
		}
	}
}

func TestAnglesHoldStillAtThePole(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for _, pitch := range []float64{math.Pi / 2, -math.Pi / 2} {
		for range 100 {
			noise := geom.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}
			noise = noise.Scale(0.01 * geom.Degree)
			if yaw, _, roll := Angles(euler(0.5, pitch, 0).Turn(noise)); math.Abs(yaw-0.5) > 1e-3 || roll != 0 {
				t.Fatalf("yaw, roll = %v, %v; want 0.5, 0", yaw, roll)
			}
		}
	}
}
