package track_test

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/sim"
	"trackd/internal/testkit"
	"trackd/internal/track"
)

// run is a stream played through a Tracker.
type run struct {
	*track.Tracker
	tb        testing.TB
	reader    *recording.Reader
	scene     sim.Scene
	truth     []score.Sample
	estimates []nav.Estimate
	notices   []string
}

type option func(*track.Options)

func method(m fusion.Method) option { return func(o *track.Options) { o.Fusion.Method = m } }
func in(room *track.Room) option    { return func(o *track.Options) { o.Room = room } }

func start(tb testing.TB, source io.Reader, options ...option) *run {
	tb.Helper()
	reader, err := recording.NewReader(source, "test")
	if err != nil {
		tb.Fatal(err)
	}
	r := &run{tb: tb, reader: reader}
	o := track.Options{
		Fusion:     fusion.DefaultOptions(),
		OnEstimate: func(e *nav.Estimate) { r.estimates = append(r.estimates, *e) },
		OnNotice:   func(text string) { r.notices = append(r.notices, text) },
	}
	o.OnNews = o.OnNotice
	for _, apply := range options {
		apply(&o)
	}
	r.Tracker = track.New(o)
	return r
}

// step handles one message, and returns false at the end.
func (r *run) step() bool {
	m, err := r.reader.Next()
	if errors.Is(err, io.EOF) {
		r.Flush()
		return false
	} else if err != nil {
		r.tb.Fatal(err)
	}
	r.Handle(m)
	return true
}

// finish plays the rest, and checks what holds for every stream.
func (r *run) finish() *run {
	r.tb.Helper()
	for more := true; more; {
		more = r.step()
	}
	var at time.Duration
	for _, e := range r.estimates {
		finite := e.VelocityMPerS.Add(e.AngularRadPerS).Add(e.PositionSigmaM).Add(e.OrientationSigmaRad).Finite()
		if norm := e.WorldFromBoard.Rotation.Norm(); e.At < at || !finite || !e.WorldFromBoard.Finite() || norm < 0.999999 ||
			norm > 1.000001 {
			r.tb.Fatalf("after %v came the estimate %+v", at, e)
		}
		at = e.At
	}
	return r
}

func startScene(tb testing.TB, scene sim.Scene, options ...option) *run {
	tb.Helper()
	r := start(tb, sim.New(scene), options...)
	r.scene, r.truth = scene, scene.Trajectory()
	return r
}

func simulate(tb testing.TB, scene sim.Scene, options ...option) *run {
	tb.Helper()
	skipShort(tb)
	return startScene(tb, scene, options...).finish()
}

// replay plays a reference recording, named without ".trk.gz" if it has a truth.
func replay(tb testing.TB, name string, options ...option) *run {
	tb.Helper()
	skipShort(tb)
	var truth []score.Sample
	if !strings.Contains(name, ".") {
		truth, name = truthOf(tb, name), name+".trk.gz"
	}
	r := start(tb, strings.NewReader(readShared(tb, name)), options...)
	r.truth = truth
	return r.finish()
}

// truthOf returns a reference recording's. The faults and the days after share theirs with another.
func truthOf(tb testing.TB, name string) []score.Sample {
	tb.Helper()
	switch {
	case strings.HasPrefix(name, "faults/"), name == "next-day/pair-the-day-before":
		name = "rough/seated"
	case name == "next-day/upside-down", name == "next-day/second-alone":
		name = "next-day/seated"
	}
	truth, err := score.LoadTUM(testkit.Shared(tb, "data/"+name+".truth.tum"))
	if err != nil {
		tb.Fatal(err)
	}
	return truth
}

// path returns the poses that a replay prints.
func (r *run) path() (path []score.Sample) {
	for _, e := range r.estimates {
		if e.State.HasPosition() {
			path = append(path, score.Sample{At: e.At, Pose: e.WorldFromBoard})
		}
	}
	return path
}

func (r *run) figures(skipS float64) score.Figures {
	r.tb.Helper()
	figures, err := score.Against(r.path(), r.truth, seconds(skipS))
	if r.truth == nil {
		figures, err = score.Alone(r.path(), seconds(skipS))
	}
	if err != nil {
		r.tb.Fatal(err)
	}
	return figures
}

func (r *run) check(skipS float64, limits string) {
	r.tb.Helper()
	hold(r.tb, r.figures(skipS), skipS, limits)
}

// trustFrom is check for what a wearer notices.
func (r *run) trustFrom(skipS float64, alignment score.Alignment, limits string) {
	r.tb.Helper()
	figures, err := score.Trust(r.estimates, r.truth, seconds(skipS), alignment)
	if err != nil {
		r.tb.Fatal(err)
	}
	hold(r.tb, figures, skipS, limits)
}

// between returns the estimates of a span of a simulated run.
func (r *run) between(fromS, toS float64) (some []nav.Estimate) {
	for _, e := range r.estimates {
		if t := (e.At - r.scene.Start()).Seconds(); t >= fromS && t < toS {
			some = append(some, e)
		}
	}
	if len(some) == 0 {
		r.tb.Fatalf("no estimate from %g to %g s", fromS, toS)
	}
	return some
}

func (r *run) checkState(fromS, toS float64, want nav.State) {
	r.tb.Helper()
	for _, e := range r.between(fromS, toS) {
		if e.State != want {
			r.tb.Errorf("the state at %v is %v, want %v from %g to %g s", e.At-r.scene.Start(), e.State, want, fromS, toS)
			return
		}
	}
}

func (r *run) noticed(words string) (count int) {
	for _, n := range r.notices {
		if strings.Contains(n, words) {
			count++
		}
	}
	return count
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

func lasting(scene sim.Scene, s float64) sim.Scene {
	scene.Duration = seconds(s)
	return scene
}

func shortened(scene func(uint64) sim.Scene, s float64) func(uint64) sim.Scene {
	return func(seed uint64) sim.Scene { return lasting(scene(seed), s) }
}

func readShared(tb testing.TB, name string) string {
	tb.Helper()
	return string(testkit.ReadFile(tb, testkit.Shared(tb, "data/"+name)))
}

// seedCount is the number that TRACKD_SEEDS gives, if that is more than the least.
func seedCount(least uint64) uint64 {
	count, _ := strconv.ParseUint(os.Getenv("TRACKD_SEEDS"), 10, 16)
	return max(count, least)
}

// eachSeed runs a test on seed 1, or on as many as TRACKD_SEEDS says.
func eachSeed(t *testing.T, test func(t *testing.T, seed uint64)) {
	t.Helper()
	onSeeds(t, 1, test)
}

// onSeeds is eachSeed for a case that seed 1 alone has been found too easy for.
func onSeeds(t *testing.T, least uint64, test func(t *testing.T, seed uint64)) {
	t.Helper()
	skipShort(t)
	for seed := range seedCount(least) {
		t.Run(fmt.Sprint("seed ", seed+1), func(t *testing.T) {
			t.Parallel()
			test(t, seed+1)
		})
	}
}

// skipShort keeps long, single-threaded runs from the race detector.
func skipShort(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("too long for -short")
	}
}

// ideal puts a named scene on near-perfect parts.
func ideal(scene func(uint64) sim.Scene) func(uint64) sim.Scene {
	return func(seed uint64) sim.Scene { return scene(seed).Ideal() }
}
