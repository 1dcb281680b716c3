package wiring_test

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/track"
	"trackd/internal/track/wiring"
)

var exchanges = []wiring.Pair{{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}

// run is a tracker, and what it has made of the scenes so far.
type run struct {
	*track.Tracker
	truth       *sim.Sim
	shift       time.Duration // from the scene's time to the stream's
	last        nav.Estimate
	tracked     int
	worstRad    float64 // of tilt while tracking; the heading depends on which station was seen first
	everOnTrial bool
	notices     []string
}

func newRun(describe func(*board.Board)) *run {
	r := &run{}
	r.Tracker = track.New(track.Options{
		Fusion: fusion.DefaultOptions(), Describe: describe,
		OnNotice: func(text string) { r.notices = append(r.notices, text) },
		OnEstimate: func(e *nav.Estimate) {
			r.last = *e
			if e.State == nav.Tracking {
				got := e.WorldFromBoard.Rotation.Inverse().Rotate(geom.Up)
				want := r.truth.Truth(e.At - r.shift).WorldFromBoard.Rotation.Inverse().Rotate(geom.Up)
				r.tracked, r.worstRad = r.tracked+1, max(r.worstRad, math.Acos(min(1, got.Dot(want))))
			}
		},
	})
	return r
}

// play plays a scene. One that follows another is the board plugged in again.
func (r *run) play(t *testing.T, scene sim.Scene, lengthS int) *run {
	t.Helper()
	if testing.Short() {
		t.Skip("too long for -short")
	}
	scene.Duration = time.Duration(lengthS) * time.Second
	reader, err := recording.NewReader(sim.New(scene), "scene")
	testkit.Must(t, err)
	replugged := r.truth != nil
	if replugged {
		r.shift = r.last.At + time.Second - scene.Start()
	}
	r.truth = sim.New(scene)
	err = reader.Each(func(m *device.Message) error {
		m.At, m.Restart, replugged = m.At+r.shift, m.Restart || replugged, false
		r.Handle(m)
		r.everOnTrial = r.everOnTrial || r.Wiring().Wrong
		return nil
	})
	if !errors.Is(err, io.EOF) {
		testkit.Must(t, err)
	}
	return r
}

func (r *run) String() string {
	return fmt.Sprintf("%+v; %v; %d poses tracked, the worst %.0f degrees out; notices %q",
		r.Wiring(), r.last.State, r.tracked, r.worstRad/geom.Degree, r.notices)
}

// tracksWith reports whether the board is tracked, the right way round, with that exchange.
func (r *run) tracksWith(p wiring.Pair) bool {
	return r.Wiring().Mended == p && r.last.State == nav.Tracking && r.worstRad < 10*geom.Degree
}

func crossed(scene sim.Scene, p wiring.Pair) sim.Scene {
	scene.Diodes.Crossed = p
	return scene
}

// rewired describes the diodes in that order, whatever the board says.
func rewired(order ...int) func(*board.Board) {
	return func(b *board.Board) {
		described := b.DiodesM
		b.DiodesM = nil
		for _, diode := range order {
			b.DiodesM = append(b.DiodesM, described[diode])
		}
	}
}

func TestEveryExchangeIsMendedAndToldOnce(t *testing.T) {
	for name, lengthS := range map[string]int{"still": 8, "seated": 10, "room": 12, "two-stations": 12, "stock": 6} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for i := range 3 * len(exchanges) {
				scene, err := sim.Named(name, uint64(i))
				testkit.Must(t, err)
				p := exchanges[i%len(exchanges)]
				r := newRun(nil).play(t, crossed(scene, p), lengthS)
				// At rest the two planar solutions may stay level, as they do on a sound board.
				waits := name == "still" && r.Wiring().Mended == p && r.tracked == 0 && r.last.State.HasPosition()
				if !r.tracksWith(p) && !waits || len(r.notices) != 1 || !strings.Contains(r.notices[0], p.String()) {
					t.Errorf("seed %d, with %v crossed: %v", i, p, r)
				}
			}
		})
	}
}

// Turns alone cannot tell a flat board from itself half a turn round, and a swing hides gravity from any one sample.
func TestABoardThatIsSwungFromTheStartIsMended(t *testing.T) {
	for seed, p := range exchanges {
		r := newRun(nil).play(t, crossed(sim.Hand(uint64(seed)), p), 20)
		if r.Wiring().Mended != p || r.tracked == 0 || r.worstRad > 10*geom.Degree {
			t.Errorf("seed %d, with %v crossed: %v", seed, p, r)
		}
	}
}

func TestNothingIsTrackedWhileHalfATurnIsInDoubt(t *testing.T) {
	noIMU := sim.Seated(1)
	noIMU.IMU.RateHz = 0
	for name, scene := range map[string]sim.Scene{"no IMU": noIMU, "face up": sim.FaceUp(1), "only yawing": sim.Robot(1)} {
		for _, p := range exchanges {
			r := newRun(nil).play(t, crossed(scene, p), 15)
			if v := r.Wiring(); !v.Wrong || !slices.Contains(v.Suspects, p) || r.tracked > 0 || r.notices != nil {
				t.Errorf("%s, with %v crossed: %v", name, p, r)
			}
		}
	}
}

func TestATangleIsNotTakenForAnExchange(t *testing.T) {
	for _, order := range [][]int{{1, 2, 0, 3}, {0, 2, 3, 1}, {1, 0, 3, 2}, {3, 2, 1, 0}, {2, 3, 1, 0}, {1, 3, 0, 2}} {
		for _, scene := range []sim.Scene{sim.Still(1), sim.Seated(1)} {
			r := newRun(rewired(order...)).play(t, scene, 12)
			if v := r.Wiring(); !v.Wrong || v.Suspects != nil || r.tracked > 0 {
				t.Errorf("described as %v: %v", order, r)
			}
		}
	}
}

// A reversed image is also that of a board whose diagonal is crossed, turned by some angle.
func TestABoardThatIsFirstSeenInAMirrorIsLeftAsItIs(t *testing.T) {
	for _, mirror := range []string{"mirror-blocked", "glossy"} {
		for seed := range uint64(16) {
			draw := [...]func(uint64) sim.Scene{sim.Still, sim.Seated}[seed%2]
			scene, err := draw(seed).With(mirror, sim.Seconds(0, 9))
			testkit.Must(t, err)
			scene.Stations[0].Shaded = []sim.Span{sim.Seconds(0, 9)}
			scene.Motion.HomeRad.Z += float64(seed/2) * math.Pi / 8
			r := newRun(nil).play(t, scene, 11)
			if r.Wiring().Wrong || r.Wiring().Mended != (wiring.Pair{}) || !r.last.State.HasPosition() {
				t.Errorf("%s, seed %d: %v", mirror, seed, r)
			}
		}
	}
}

func TestNoOtherFaultStartsATrial(t *testing.T) {
	for _, fault := range sim.Faults() {
		for seed, draw := range []func(uint64) sim.Scene{sim.TwoStations, sim.Occluded, sim.Far, sim.Hand} {
			scene, err := draw(uint64(seed)).With(fault.Name, sim.Seconds(0, 1.5))
			if err != nil || fault.Name == "crossed" { // An error says that it needs a pair.
				continue
			}
			if r := newRun(nil).play(t, scene, 3); r.everOnTrial {
				t.Errorf("%s, scene %d: %v", fault.Name, seed, r)
			}
		}
	}
}

func TestAReplugKeepsTheOrderUntilTheWiresAreMended(t *testing.T) {
	p := wiring.Pair{1, 3}
	r := newRun(nil).play(t, crossed(sim.Seated(1), p), 9)
	r.everOnTrial = false
	r.play(t, crossed(sim.Seated(1), p), 3)
	if !r.tracksWith(p) || r.everOnTrial || len(r.notices) != 1 {
		t.Errorf("plugged in again: %v", r)
	}
	r.play(t, sim.Seated(1), 9)
	if !r.tracksWith(wiring.Pair{}) || len(r.notices) != 2 {
		t.Errorf("with its wires mended: %v", r)
	}
}

func TestAnUnevenLayoutNeedsNoIMU(t *testing.T) {
	scene := crossed(sim.Seated(1), wiring.Pair{2, 3})
	scene.IMU.RateHz = 0
	scene.Diodes.NominalM[1] = geom.Vec{X: 0.01, Y: 0.04}
	scene.Diodes.NominalM = append(scene.Diodes.NominalM, geom.Vec{X: -0.07})
	r := newRun(func(b *board.Board) { b.DiodesM = scene.Diodes.NominalM }).play(t, scene, 8)
	if !r.tracksWith(wiring.Pair{2, 3}) {
		t.Error(r)
	}
}
