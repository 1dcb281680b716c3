package publish

import (
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/web"
	"trackd/internal/store"
	"trackd/internal/testkit"
)

func TestFloorIsTakenFromTheLowestBoardAtRest(t *testing.T) {
	r := newRig(t, Options{FloorM: 9})
	remote := r.remote("")
	refused := func(board, want string) {
		t.Helper()
		if _, err := remote.SetFloor(t.Context(), board); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	refused("", "board head is searching: lay it on the floor")
	refused("foot", "no board is named")

	r.pose(0, nav.Tracking, 0)
	lying := estimate(nav.Tracking, 0)
	lying.WorldFromBoard.Position.Y, lying.VelocityMPerS.Y = -1.25, -0.3
	r.Feed(1).Pose(lying, time.Now())
	refused("", "board hand is moving")
	lying.VelocityMPerS.Y = 0.002
	r.Feed(1).Pose(lying, time.Now())
	if got, err := remote.SetFloor(t.Context(), ""); err != nil || got != (web.Floor{Board: "hand", HeightM: 1.25}) {
		t.Fatalf("got %+v, %v", got, err)
	}
	r.pose(0, nav.Tracking, 0)
	if got := r.Feed(0).sample.View; got.ViewFromEyes.Position != (geom.Vec{Y: 1.75, Z: 1.5}) || got.Recenters != 1 {
		t.Errorf("the head's view is %+v, want it 1.75 m up and otherwise as it was", got)
	}
}

func TestForgetIsOnlyForTheDaemonThatIsMeant(t *testing.T) {
	dir, calls := t.TempDir(), make(chan struct{}, 9)
	file := filepath.Join(dir, "view.toml")
	state := State{Dir: store.Dir{Path: dir}, Forget: func() error {
		calls <- struct{}{}
		return nil
	}}
	r := newRig(t, Options{Access: web.Access{Token: "secret"}, State: state})
	remote, stations := r.remote("secret"), inspect.Status{Estimate: *estimate(nav.Tracking, 1)}
	stations.Stations[0] = inspect.Station{Placed: true, WorldFromStation: geom.Origin()}
	r.Feed(0).Observe(&stations)
	r.pose(0, nav.Tracking, 1)
	if err := remote.Recenter(t.Context(), ""); err != nil {
		t.Fatal(err)
	}

	for _, route := range []string{"/level", "/floor", "/forget"} {
		if code, _ := r.do("POST " + route); code != http.StatusUnauthorized {
			t.Errorf("%s with no token = %d, want 401", route, code)
		}
		if code, _ := r.do("GET "+route, "Authorization: Bearer secret"); code != http.StatusMethodNotAllowed {
			t.Errorf("GET %s = %d, want 405", route, code)
		}
	}
	if _, err := remote.Forget(t.Context(), t.TempDir()); !errors.Is(err, web.ErrOtherState) || len(calls) != 0 {
		t.Errorf("for another directory: %v, after %d calls", err, len(calls))
	}
	testkit.ReadFile(t, file)

	if got, err := remote.Forget(t.Context(), dir+"/."); err != nil || got.StateDir != dir || len(calls) != 1 {
		t.Errorf("got %+v, %v, after %d calls", got, err, len(calls))
	}
	if _, err := os.Stat(file); err == nil || r.status().View.Recentered {
		t.Error("the recentre is still there")
	}
}

func TestLevellingMovesNeitherOpentrackNorTheCoursesPage(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"course://:0", "opentrack://" + udp.Addr}})
	carry := func(byM float64) {
		e := estimate(nav.Tracking, 1+byM)
		e.CarriedM.X = byM
		r.Feed(0).Pose(e, time.Now())
	}
	checkPS := func(page socket, want string) {
		t.Helper()
		line := page.next()
		for !strings.HasPrefix(line, "PS") {
			line = page.next()
		}
		if !strings.HasPrefix(line, want) {
			t.Errorf("got %q, want %q", line, want)
		}
	}
	early := dial(t, "ws://"+r.address(0))
	for _, byM := range []float64{0, 0.25} {
		carry(byM)
		checkPS(early, "PS 1000.000")
	}
	late := dial(t, "ws://"+r.address(0))
	r.Feed(0).beat(time.Now().Add(time.Second)) // lost for a while
	for _, byM := range []float64{0.25, 0.5} {
		carry(byM)
		checkPS(early, "PS 1000.000")
		checkPS(late, "PS 1250.000")
	}
	if got := received(t, udp, describeOpentrack); got != "1, 1, 1, 1" {
		t.Errorf("opentrack got %s, want 1 throughout", got)
	}
}
