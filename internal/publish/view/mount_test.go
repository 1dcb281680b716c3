package view

import (
	"bytes"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/store/viewsetup"
	"trackd/internal/testkit"
)

// everyMounting returns the 24 ways to name two axes.
func everyMounting() (all []board.MountAxes) {
	names := strings.Fields("x y z -x -y -z")
	for _, forward := range names {
		for _, up := range names {
			if axes, err := board.ParseMountAxes(forward + "," + up); err == nil {
				all = append(all, axes)
			}
		}
	}
	return all
}

// upright returns the rotation of a board whose wearer faces the station: the world's +z.
func upright(axes board.MountAxes) geom.Quat {
	forward, up := axes.Forward.Direction(), axes.Up.Direction()
	return geom.Mat{X: up.Cross(forward), Y: up, Z: forward}.Quat()
}

func TestEveryMountingGivesTheSameView(t *testing.T) {
	head := euler(0.5, -0.3, 0.2) // in the world, whose x and z are the view's reversed
	mountings := everyMounting()
	if len(mountings) != 24 {
		t.Fatalf("%d mountings, want 24", len(mountings))
	}
	for _, axes := range mountings {
		eyes := NewFrame(0).Eyes(0, "head", board.Mount{Axes: axes})
		e := at(seatM, head.Mul(upright(axes)))
		checkPose(t, axes.String(), eyes.Follow(e).ViewFromEyes, pose(0.1, -0.3, 1.3, euler(0.5, 0.3, -0.2)))
		eyes.Recenter(e)
		checkPose(t, axes.String()+", recentred", eyes.Follow(e).ViewFromEyes, pose(0, 0, 0, euler(0, 0.3, -0.2)))
	}
}

func TestLevellingTakesOutTheTiltInEveryAttitude(t *testing.T) {
	crooked := euler(0, 0.3, -0.2)
	for _, axes := range everyMounting() {
		eyes := NewFrame(0).Eyes(0, "head", board.Mount{Axes: axes})
		headFromBoard := crooked.Mul(upright(axes))
		for range 2 { // Doing it again changes nothing.
			tiltRad, err := eyes.Level(at(seatM, euler(2, 0, 0).Mul(headFromBoard)))
			if want := math.Acos(crooked.Rotate(geom.Up).Y); err != nil || math.Abs(tiltRad-want) > 1e-9 {
				t.Fatalf("%v: tilt = %v, %v; want %v", axes, tiltRad, err, want)
			}
		}
		for _, head := range [][3]float64{{0, 0, 0}, {1.5, 0, 0}, {-2.5, 0.6, 0.4}} {
			got := eyes.Follow(at(seatM, euler(2+head[0], head[1], head[2]).Mul(headFromBoard))).ViewFromEyes
			checkPose(t, axes.String(), got, pose(0, 0, 0, euler(head[0], -head[1], -head[2])))
		}
	}
}

func TestLevellingIsNoWayToNameOtherAxes(t *testing.T) {
	for _, axes := range everyMounting() {
		eyes := NewFrame(0).Eyes(0, "head", board.Mount{})
		_, err := eyes.Level(at(seatM, upright(axes)))
		if axes.Up != "y" && (err == nil || !strings.HasSuffix(err.Error(), ","+string(axes.Up))) {
			t.Errorf("%v: error = %v, want advice with that up", axes, err)
		}
	}
}

func TestALevelIsRememberedForItsBoardAndItsAxes(t *testing.T) {
	path, nodding := setUp(t, ceiling), at(seatM, euler(0, 0.25, 0))
	if !bytes.Contains(testkit.ReadFile(t, path), []byte("version = 1")) {
		t.Error("with no level, the file is not one that earlier releases read")
	}
	r := start(path, 0)
	for _, e := range []float64{0.1, 0.25} {
		if _, err := r.Level(at(seatM, euler(0, e, 0))); err != nil {
			t.Fatal(err)
		}
		r.SaveLevel(r.Eyes)
	}
	r.Save()
	pitch := func(eyes *Eyes) float64 {
		_, pitchRad, _ := Angles(eyes.Follow(nodding).ViewFromEyes.Rotation)
		return pitchRad
	}
	elsewhere := start(path, 0)
	observe(t, elsewhere.Eyes, errMoved, retilt)
	elsewhere.Save()
	if stored, err := viewsetup.Format.Load(path); err != nil || len(stored.Levels) != 1 || len(stored.Rooms) != 0 {
		t.Fatalf("once the room is gone, the file holds %+v, %v; want the level alone", stored, err)
	}

	r = start(path, 0)
	sideways := board.Mount{Axes: board.MountAxes{Forward: "-z", Up: "y"}}
	for name, c := range map[string]struct {
		eyes *Eyes
		want float64
	}{
		"the same board": {r.Eyes, 0},
		"another board":  {r.Eyes.frame.Eyes(1, "hand", board.Mount{}), -0.25},
		"other axes":     {r.Eyes.frame.Eyes(2, "head", sideways), 0.25},
	} {
		if got := pitch(c.eyes); math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: pitch = %v, want %v", name, got, c.want)
		}
	}
	if err := r.Forget(); err != nil || exists(path) || math.Abs(pitch(r.Eyes)+0.25) > 1e-9 {
		t.Errorf("the level was not forgotten: %v", err)
	}
}

func TestVersion2Opens(t *testing.T) {
	r := start(testkit.WriteFile(t, "view.toml", testkit.ReadFile(t, filepath.Join("testdata", "version2.toml"))), 0)
	checkNear(t, "up", r.BoardFromEyes().Rotation.Rotate(geom.Up), geom.Vec{Y: 0.8, Z: 0.6})
}

func TestABoardsOwnHeadFrameHoldsUnlessTheUserGivesAMount(t *testing.T) {
	head := geom.Pose{Rotation: geom.Exp(geom.Vec{X: 1, Y: 0.3, Z: 2}), Position: geom.Vec{Y: 0.04, Z: 0.05}}
	offsetM := geom.Vec{X: 0.1}
	for name, c := range map[string]struct {
		mount board.Mount
		want  geom.Pose
	}{
		"nothing":   {board.Mount{}, head},
		"an offset": {board.Mount{EyesM: offsetM}, geom.Pose{Rotation: head.Rotation, Position: offsetM}},
		"axes": {
			board.Mount{Axes: board.MountAxes{Forward: "-z", Up: "y"}},
			geom.Pose{Rotation: geom.Identity(), Position: head.Position},
		},
	} {
		eyes := NewFrame(0).Eyes(0, "tracker", c.mount)
		eyes.Describe(&board.Board{BoardFromHead: head, HasHead: true})
		level := nav.Estimate{WorldFromBoard: c.want.Inverse()}
		tiltRad, err := eyes.Level(&level)
		got := eyes.BoardFromEyes()
		if err != nil || tiltRad > 1e-9 || got.Position != c.want.Position || got.Rotation.AngleTo(c.want.Rotation) > 1e-9 {
			t.Errorf("given %s: eyes at %+v, want %+v; levelled by %v rad, %v", name, got, c.want, tiltRad, err)
		}
	}
}
