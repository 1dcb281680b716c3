package view

import (
	"errors"
	"math"
	"testing"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

func euler(yawRad, pitchRad, rollRad float64) geom.Quat {
	return geom.Exp(geom.Vec{Y: yawRad}).Mul(geom.Exp(geom.Vec{X: pitchRad})).Mul(geom.Exp(geom.Vec{Z: rollRad}))
}

func pose(xM, yM, zM float64, rotation geom.Quat) geom.Pose {
	return geom.Pose{Rotation: rotation, Position: geom.Vec{X: xM, Y: yM, Z: zM}}
}

func at(position geom.Vec, rotation geom.Quat) *nav.Estimate {
	return &nav.Estimate{State: nav.Tracking, WorldFromBoard: geom.Pose{Rotation: rotation, Position: position}}
}

// station is one that anchors the world. An id of zero is none.
func station(id uint32, position geom.Vec, rotation geom.Quat) inspect.Station {
	return inspect.Station{
		ID:               id,
		HasID:            id != 0,
		Placed:           true,
		WorldFromStation: geom.Pose{Rotation: rotation, Position: position},
	}
}

func statusOf(stations ...inspect.Station) *inspect.Status {
	status := &inspect.Status{Estimate: nav.Estimate{State: nav.Tracking}}
	copy(status.Stations[:], stations)
	return status
}

func observe(t *testing.T, eyes *Eyes, want error, stations ...inspect.Station) {
	t.Helper()
	if got := eyes.Observe(statusOf(stations...)); !errors.Is(got, want) {
		t.Errorf("dropped the setup for %v, want %v", got, want)
	}
}

func checkPose(t *testing.T, name string, got, want geom.Pose) {
	t.Helper()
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
		"facing the station": {rotation: geom.Identity(), want: pose(-0.25, 0.5, 1.5, geom.Identity())},
		"turned":             {rotation: q, want: pose(-0.25, 0.5, 1.5, geom.Quat{X: -0.1, Y: 0.7, Z: 0.1, W: 0.7})},
		"floor":              {floorM: 1.3, rotation: geom.Identity(), want: pose(-0.25, 1.8, 1.5, geom.Identity())},
		"eyes behind, turned left": {
			mountM: geom.Vec{Z: -0.1}, rotation: euler(math.Pi/2, 0, 0),
			want: geom.Pose{Rotation: euler(math.Pi/2, 0, 0), Position: geom.Vec{X: -0.15, Y: 0.5, Z: 1.5}},
		},
	} {
		eyes := NewFrame(c.floorM).Eyes(0, "head", board.Mount{EyesM: c.mountM})
		checkPose(t, name, eyes.Follow(at(ahead, c.rotation)).ViewFromEyes, c.want)
	}
}

func TestRatesAreThePosesDerivative(t *testing.T) {
	e, mountM := at(geom.Vec{X: 1, Y: 2, Z: -3}, euler(0.4, -0.3, 0.2)), geom.Vec{X: 0.02, Y: -0.05, Z: -0.1}
	e.VelocityMPerS, e.AngularRadPerS = geom.Vec{X: 0.3, Y: -0.2, Z: 0.5}, geom.Vec{X: 1, Y: -2, Z: 0.7}
	e.AccelMPerS2, e.AngularRadPerS2 = geom.Vec{X: -0.4, Y: 0.1, Z: 0.3}, geom.Vec{X: 0.2, Y: 0.5, Z: -0.3}
	eyes := NewFrame(1).Eyes(0, "head", board.Mount{EyesM: mountM})
	eyes.Recenter(at(geom.Vec{X: 1}, euler(1, 0, 0)))
	next := e.Predict(time.Microsecond)
	a, b := eyes.Follow(e), eyes.Follow(&next)
	step := a.ViewFromEyes.StepTo(b.ViewFromEyes)
	for name, c := range map[string]struct{ rate, change geom.Vec }{
		"velocity":             {a.VelocityMPerS, step.Move},
		"angular velocity":     {a.AngularRadPerS, step.Turn},
		"acceleration":         {a.AccelMPerS2, b.VelocityMPerS.Sub(a.VelocityMPerS)},
		"angular acceleration": {a.AngularRadPerS2, b.AngularRadPerS.Sub(a.AngularRadPerS)},
	} {
		if want := c.change.Scale(1e6); c.rate.Sub(want).Norm() > 1e-5 {
			t.Errorf("%s = %v, want %v", name, c.rate, want)
		}
	}
}

func TestRecenterKeepsUpAndTheFloor(t *testing.T) {
	e, mountM := at(geom.Vec{X: 1, Y: -0.2, Z: -3}, euler(2, 0.3, 0.1)), geom.Vec{Z: -0.1}
	eyesY := e.WorldFromBoard.Apply(mountM).Y
	for floorM, wantY := range map[float64]float64{0: 0, 1.5: 1.5 + eyesY} {
		eyes := NewFrame(floorM).Eyes(0, "head", board.Mount{EyesM: mountM})
		eyes.Recenter(at(geom.Vec{X: 7}, euler(-1, 0, 0)))
		eyes.Recenter(e)
		observe(t, eyes, nil, station(1, geom.Vec{}, euler(1, 0, 0))) // too late to count
		got := eyes.Follow(e)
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
		eyes := NewFrame(0).Eyes(0, "head", board.Mount{})
		observe(t, eyes, nil, station(1, geom.Vec{}, euler(c.stationYaw, -0.5, 0.05)))
		checkPose(t, name, eyes.Follow(at(geom.Vec{}, euler(c.boardYaw, 0, 0))).ViewFromEyes, geom.Origin())
	}
}
