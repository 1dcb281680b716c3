package view

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"trackd/internal/geom"
	"trackd/internal/nav"
)

func euler(yawRad, pitchRad, rollRad float64) geom.Quat {
	return geom.Exp(geom.Vec{Y: yawRad}).Mul(geom.Exp(geom.Vec{X: pitchRad})).Mul(geom.Exp(geom.Vec{Z: rollRad}))
}

func at(position geom.Vec, rotation geom.Quat) *nav.Estimate {
	return &nav.Estimate{WorldFromBoard: geom.Pose{Rotation: rotation, Position: position}}
}

func checkPose(t *testing.T, name string, got, want geom.Pose) {
	if !(got.Position.Sub(want.Position).Norm() < 1e-9 && got.Rotation.AngleTo(want.Rotation) < 1e-9) {
		t.Errorf("%s: pose = %v, want %v", name, got, want)
	}
}

func TestEyes(t *testing.T) {
	ahead, q := geom.Vec{X: 0.25, Y: 0.5, Z: -1.5}, geom.Quat{X: 0.1, Y: 0.7, Z: -0.1, W: 0.7}
	for name, c := range map[string]struct {
		floorM   float64
		mountM   geom.Vec
		rotation geom.Quat
		want     geom.Pose
	}{
		"facing the station": {rotation: geom.Identity(), want: geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{X: -0.25, Y: 0.5, Z: 1.5}}},
		"turned":             {rotation: q, want: geom.Pose{Rotation: geom.Quat{X: -0.1, Y: 0.7, Z: 0.1, W: 0.7}, Position: geom.Vec{X: -0.25, Y: 0.5, Z: 1.5}}},
		"floor":              {floorM: 1.3, rotation: geom.Identity(), want: geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{X: -0.25, Y: 1.8, Z: 1.5}}},
		"eyes behind, turned left": {
			mountM: geom.Vec{Z: -0.1}, rotation: euler(math.Pi/2, 0, 0),
			want: geom.Pose{Rotation: euler(math.Pi/2, 0, 0), Position: geom.Vec{X: -0.15, Y: 0.5, Z: 1.5}},
		},
	} {
		checkPose(t, name, NewFrame(c.floorM).Eyes(at(ahead, c.rotation), c.mountM).ViewFromEyes, c.want)
	}
}

func TestRatesAreThePosesDerivative(t *testing.T) {
	e, mountM := at(geom.Vec{X: 1, Y: 2, Z: -3}, euler(0.4, -0.3, 0.2)), geom.Vec{X: 0.02, Y: -0.05, Z: -0.1}
	e.VelocityMPerS, e.AngularRadPerS = geom.Vec{X: 0.3, Y: -0.2, Z: 0.5}, geom.Vec{X: 1, Y: -2, Z: 0.7}
	f := NewFrame(1)
	f.Recenter(at(geom.Vec{X: 1}, euler(1, 0, 0)), mountM)
	next := e.Predict(time.Microsecond)
	a, b := f.Eyes(e, mountM), f.Eyes(&next, mountM)
	if want := b.ViewFromEyes.Position.Sub(a.ViewFromEyes.Position).Scale(1e6); a.VelocityMPerS.Sub(want).Norm() > 1e-5 {
		t.Errorf("velocity = %v, want %v", a.VelocityMPerS, want)
	}
	if want := b.ViewFromEyes.Rotation.Minus(a.ViewFromEyes.Rotation).Scale(1e6); a.AngularRadPerS.Sub(want).Norm() > 1e-5 {
		t.Errorf("angular velocity = %v, want %v", a.AngularRadPerS, want)
	}
}

func TestRecenterKeepsUpAndTheFloor(t *testing.T) {
	e, mountM := at(geom.Vec{X: 1, Y: -0.2, Z: -3}, euler(2, 0.3, 0.1)), geom.Vec{Z: -0.1}
	eyesY := e.WorldFromBoard.Apply(mountM).Y
	for floorM, wantY := range map[float64]float64{0: 0, 1.5: 1.5 + eyesY} {
		f := NewFrame(floorM)
		f.Recenter(at(geom.Vec{X: 7}, euler(-1, 0, 0)), mountM)
		f.Recenter(e, mountM)
		f.Face(euler(1, 0, 0)) // too late to count
		got := f.Eyes(e, mountM)
		checkPose(t, "recentred", got.ViewFromEyes, geom.Pose{Rotation: euler(0, -0.3, -0.1), Position: geom.Vec{Y: wantY}})
		if got.Recenters != 2 {
			t.Errorf("recenters = %d, want 2", got.Recenters)
		}
	}
}

func TestFace(t *testing.T) {
	for name, c := range map[string]struct{ stationYaw, boardYaw float64 }{
		"surveyed at an angle": {2.5, 2.5},
		"nearly square":        {0.03, 0},
	} {
		f := NewFrame(0)
		f.Face(euler(c.stationYaw, -0.5, 0.05))
		checkPose(t, name, f.Eyes(at(geom.Vec{}, euler(c.boardYaw, 0, 0)), geom.Vec{}).ViewFromEyes, geom.Origin())
	}
}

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
			noise := geom.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()}.Scale(0.01 * geom.Degree)
			if yaw, _, roll := Angles(euler(0.5, pitch, 0).Turn(noise)); math.Abs(yaw-0.5) > 1e-3 || roll != 0 {
				t.Fatalf("yaw, roll = %v, %v; want 0.5, 0", yaw, roll)
			}
		}
	}
}
