package view

import (
	"bytes"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/store"
	"trackd/internal/testkit"
)

var (
	ceiling = station(7, geom.Vec{}, euler(0, -0.4, 0))
	corner  = station(8, geom.Vec{X: 2, Z: -3}, euler(2.5, -0.4, 0))
	retilt  = station(7, geom.Vec{}, euler(0, -0.66, 0))
	seated  = at(seatM, euler(0.7, 0, 0))
)

// run is one run of the daemon, with one board.
type run struct {
	*worn
	*Keeper
	logged *testkit.Buffer
}

func start(path string, floorHeightM float64) run {
	f, logged := NewFrame(floorHeightM), new(testkit.Buffer)
	keeper := Keep(f, store.Dir{Path: filepath.Dir(path)}, slog.New(slog.NewTextHandler(logged, nil)))
	return run{newWorn(f, 0, seatM, 0), keeper, logged}
}

// setUp returns the file of a run that recentred and took the floor under those stations.
func setUp(t *testing.T, stations ...inspect.Station) string {
	path := filepath.Join(t.TempDir(), "not", "yet", "view.toml")
	r := start(path, 0)
	observe(t, r.Eyes, nil, stations...)
	r.Recenter(seated)
	r.Eyes.frame.SetFloor(-1.5)
	r.Save()
	return path
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func TestASetupLastsAsLongAsTheStationsStay(t *testing.T) {
	unnamed := station(0, geom.Vec{}, ceiling.WorldFromStation.Rotation)
	founder := station(8, geom.Vec{}, ceiling.WorldFromStation.Rotation)
	type stations = []inspect.Station
	for name, c := range map[string]struct {
		before, after stations
		want          error
	}{
		"nothing moved":         {stations{ceiling}, stations{ceiling}, nil},
		"the stand settled":     {stations{ceiling}, stations{station(7, geom.Vec{X: 0.01}, euler(0.01, -0.41, 0))}, nil},
		"the stock firmware":    {stations{unnamed}, stations{unnamed}, nil},
		"its id is yet to come": {stations{ceiling}, stations{unnamed}, nil},
		"one of two is off":     {stations{ceiling, corner}, stations{corner}, nil},
		"one of two has moved":  {stations{ceiling, corner}, stations{retilt, corner}, nil},
		"none is placed yet":    {stations{ceiling}, nil, nil},
		"re-aimed":              {stations{ceiling}, stations{retilt}, errMoved},
		"surveyed elsewhere":    {stations{ceiling}, stations{station(7, geom.Vec{Y: 2}, euler(0, -0.4, 0))}, errMoved},
		"another station":       {stations{ceiling}, stations{station(9, geom.Vec{}, euler(0, -0.4, 0))}, errReplaced},
		"the second founds it":  {stations{ceiling, corner}, stations{founder}, errReplaced},
	} {
		t.Run(name, func(t *testing.T) {
			path := setUp(t, c.before...)
			r := start(path, 0)
			observe(t, r.Eyes, c.want, c.after...)
			observe(t, r.Eyes, nil, c.after...) // It is said once.
			r.Save()
			want := geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{Y: 1.5 + seatM.Y}}
			if c.want != nil {
				want = NewFrame(0).Eyes(0, "head", board.Mount{}).Follow(seated).ViewFromEyes
			}
			checkPose(t, "view", r.Follow(seated).ViewFromEyes, want)
			if otherRoom := name == "another station"; exists(path) != (c.want == nil || otherRoom) {
				t.Errorf("the file exists: %v", exists(path))
			}
		})
	}
}

func TestAWorldThatIsNotLevelYetIsNotJudgedOrStored(t *testing.T) {
	path := setUp(t, ceiling)
	stored, r := testkit.ReadFile(t, path), start(path, 0)
	young := statusOf(retilt)
	young.Estimate.OrientationSigmaRad.X, r.tiltRad = 0.1, 0.26
	if err := r.Observe(young); err != nil {
		t.Fatal(err)
	}
	first := r.rest()
	checkNear(t, "once level", r.level(), first)
	observe(t, r.Eyes, nil, ceiling)
	r.sway(20 * time.Second)
	checkNear(t, "in the end", r.rest(), geom.Vec{Y: 1.5 + seatM.Y})
	r.Save()
	if !bytes.Equal(testkit.ReadFile(t, path), stored) {
		t.Error("the stored setup has crept")
	}
}

func TestTheSetupLearnsOfStationsAddedOrBumpedInUse(t *testing.T) {
	path := setUp(t, ceiling)
	r := start(path, 0)
	r.sway((trialS + 1) * time.Second)
	observe(t, r.Eyes, nil, retilt)
	observe(t, r.Eyes, nil, retilt, corner)
	r.Save()
	observe(t, start(path, 0).Eyes, nil, retilt)
	observe(t, start(path, 0).Eyes, nil, corner)
	observe(t, start(path, 0).Eyes, errMoved, ceiling)
}

func TestEachRoomKeepsItsOwnSetup(t *testing.T) {
	path, elsewhere := filepath.Join(t.TempDir(), "view.toml"), station(9, geom.Vec{}, ceiling.WorldFromStation.Rotation)
	floors := map[inspect.Station]float64{ceiling: 1.5, elsewhere: 2}
	daemons := []run{start(path, 0), start(path, 0)}
	for s, heightM := range floors {
		r := daemons[s.ID/8]
		observe(t, r.Eyes, nil, s)
		r.Eyes.frame.SetFloor(-heightM)
		r.Save()
	}
	for s, heightM := range floors {
		r := start(path, 0)
		observe(t, r.Eyes, nil, s)
		if got := r.rest().Y; got != heightM+seatM.Y {
			t.Errorf("under station %d the eyes are %v m up, want %v", s.ID, got, heightM+seatM.Y)
		}
		r.Save()
	}
}

func TestAStationThatWasWronglyAssumedVouchesForNothing(t *testing.T) {
	path, guess := filepath.Join(t.TempDir(), "view.toml"), ceiling
	guess.Assumed = true
	r := start(path, 0)
	observe(t, r.Eyes, nil, guess)
	r.Recenter(seated)
	r.Save()
	observe(t, r.Eyes, nil, corner)
	r.Save()
	observe(t, start(path, 0).Eyes, nil, corner)
	observe(t, start(path, 0).Eyes, errMoved, ceiling)
}

func TestARecentreOfThisRunOutlastsTheOldFloor(t *testing.T) {
	r := start(setUp(t, ceiling), 0)
	r.Recenter(seated)
	observe(t, r.Eyes, errMoved, retilt)
	checkPose(t, "view", r.Follow(seated).ViewFromEyes, geom.Origin())
}

func TestANewFloorHeightOutranksTheStoredFloor(t *testing.T) {
	checkNear(t, "view", start(setUp(t, ceiling), 2).rest(), geom.Vec{Y: 2 + seatM.Y})
}

func TestOnlyARealChangeIsWritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "view.toml")
	r := start(path, 0)
	r.Recenter(seated)
	r.Save()
	if exists(path) {
		t.Error("a setup that no station ties to a world was saved")
	}
	observe(t, r.Eyes, nil, station(0, geom.Vec{}, ceiling.WorldFromStation.Rotation))
	r.Save()
	observe(t, r.Eyes, nil, ceiling)
	r.Save()
	stored := testkit.ReadFile(t, path)
	if bytes.Count(stored, []byte("[[room]]")) != 1 || !bytes.Contains(stored, []byte("id = 7")) {
		t.Errorf("once the station's id is heard, the file is\n%s", stored)
	}
	observe(t, r.Eyes, nil, station(7, geom.Vec{X: 0.001}, euler(0, -0.401, 0)))
	r.Save()
	if !bytes.Equal(testkit.ReadFile(t, path), stored) {
		t.Error("a millimetre was worth a write")
	}
	if err := r.Forget(); err != nil || exists(path) || r.Eyes.frame.Placement().Recentered {
		t.Errorf("the setup was not forgotten: %v", err)
	}
}

func TestVersion1Opens(t *testing.T) {
	f := start(testkit.WriteFile(t, "view.toml", testkit.ReadFile(t, "testdata/version1.toml")), 0).Eyes.frame
	want := geom.Pose{Rotation: geom.Identity(), Position: geom.Vec{X: -1, Y: 1.75, Z: 2}}
	checkPose(t, "frame", f.Placement().ViewFromWorld, want)
	observe(t, f.Eyes(0, "head", board.Mount{}), errReplaced, station(8, geom.Vec{}, geom.Identity()))
}

func TestABadFileIsNeitherUsedNorLost(t *testing.T) {
	good := string(testkit.ReadFile(t, "testdata/version1.toml"))
	_, stations, _ := strings.Cut(good, "[[room.station]]")
	for _, c := range []struct{ old, new, want, keptAs string }{
		{good, "", "no line `version = 1`", ".corrupt-*"},
		{"[room.floor]", "[room.flo", "corrupt state file", ".corrupt-*"},
		{"-0.25, ", "", "center.position needs 3", ".corrupt-*"},
		{"yaw = 0.0", "yaw = nan", "center.yaw is NaN", ".corrupt-*"},
		{"-1.75", "1e300", "floor is 1e+300", ".corrupt-*"},
		{"0.0, 1.0]", "0.0, 0.0]", "unit quaternion", ".corrupt-*"},
		{"[[room.station]]" + stations, "", "number of stations is 0", ".corrupt-*"},
		{"version = 1", "version = 2\n[[level]]\nup = [0.0, 1.0, 0.0]", "needs a board's name", ".corrupt-*"},
		{"version = 1", "version = 2\nlevel = [{board='a', mount_axes='z,y', up=[0, 0, 0]}]", "length of up", ".corrupt-*"},
		{"version = 1", "version = 3", "upgrade trackd", ""},
	} {
		bad := strings.Replace(good, c.old, c.new, 1)
		path := testkit.WriteFile(t, "view.toml", []byte(bad))
		r := start(path, 0)
		if got := r.Eyes.frame.Placement(); got != NewFrame(0).Placement() || !strings.Contains(r.logged.String(), c.want) {
			t.Errorf("%s: frame %v, log %s", c.want, got, r.logged)
		}
		observe(t, r.Eyes, nil, ceiling)
		r.Recenter(seated)
		r.Save()
		kept, _ := filepath.Glob(path + c.keptAs)
		if len(kept) != 1 || string(testkit.ReadFile(t, kept[0])) != bad {
			t.Errorf("%s: the file was overwritten", c.want)
		}
	}
}

func TestADiskThatFailsIsLoggedOnce(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	r := start(filepath.Join(dir, "view.toml"), 0)
	if err := os.WriteFile(dir, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	observe(t, r.Eyes, nil, ceiling)
	r.Recenter(seated)
	r.Save()
	r.Save()
	if strings.Count(r.logged.String(), "cannot save the view") != 1 {
		t.Errorf("the log is %s", r.logged)
	}
}
