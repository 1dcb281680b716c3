package main

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/doctor/checkup"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/sim"
)

func TestTheLargestSetDrawsEveryFaultAndKnowsItsCause(t *testing.T) {
	trials, err := (&settings{set: "rooms", first: 1, runs: 1000}).draw()
	if err != nil {
		t.Fatal(err)
	}
	drawn := map[string]int{}
	for _, trial := range trials {
		if trial.err != nil {
			t.Errorf("seed %d: %v", trial.seed, trial.err)
		}
		for _, fault := range trial.faults {
			drawn[fault]++
		}
	}
	for _, fault := range sim.Faults() {
		if drawn[fault.Name] < 3 || causes[fault.Name].parts == 0 {
			t.Errorf("%s was drawn %d times; want 3 or more, and a row in causes", fault.Name, drawn[fault.Name])
		}
	}
}

func TestABaseSeedKeepsItsRun(t *testing.T) {
	for seed, want := range map[uint64]string{
		8:  "away at 1.5 m, suspend:14",
		11: "room at 4.0 m, remembered, upside-down",
		58: "far at 5.0 m, two stations, healthy",
	} {
		if got := drawBase(seed).String(); got != want {
			t.Errorf("seed %d draws %q, want %q", seed, got, want)
		}
	}
}

// traced returns a path at 200 Hz whose estimates are the truth, altered.
func traced(scene *sim.Scene, alter func(at time.Duration, e *nav.Estimate)) *path {
	var p path
	p.begin(scene, 8*time.Second)
	for s := range scene.Poses() {
		e := nav.Estimate{At: s.At, State: nav.Tracking, WorldFromBoard: s.Pose}
		alter(s.At-scene.Start(), &e)
		p.add(&e)
	}
	return &p
}

func TestEitherStationMayBeTheOriginButNotBothInTurn(t *testing.T) {
	pair := &trial{scene: sim.TwoStations(1)}
	second := level(&pair.scene.Stations[1]).Inverse()
	for wantS, inSecondsWorld := range map[float64]sim.Span{0: sim.Always(), 5: sim.Seconds(0, 35)} {
		got := traced(&pair.scene, func(at time.Duration, e *nav.Estimate) {
			if inSecondsWorld.Contains(at) {
				e.WorldFromBoard = second.Mul(e.WorldFromBoard)
			}
		}).judge(pair)
		if math.Abs(got.wrongS-wantS) > 1e-6 || math.Abs(got.trackedS-32) > 1e-6 {
			t.Errorf("wrong for %v s of %v, want %v of 32", got.wrongS, got.trackedS, wantS)
		}
		if wantS > 0 && !strings.HasPrefix(got.spells[0].String(), "35.00-40.00 s by") {
			t.Errorf("the spells are %v, want one from 35 to 40 s", got.spells)
		}
	}
}

func TestFusionIsWorseOnlyByAClearMargin(t *testing.T) {
	seated := &trial{scene: sim.Seated(1)}
	shaken := func(metres, rad float64) func(time.Duration, *nav.Estimate) {
		return func(at time.Duration, e *nav.Estimate) {
			swing := math.Sqrt2 * math.Sin(20*at.Seconds())
			e.WorldFromBoard = e.WorldFromBoard.Nudge(geom.Vec{X: metres * swing}, geom.Vec{X: rad * swing})
		}
	}
	during := func(span sim.Span, alter func(*nav.Estimate)) func(time.Duration, *nav.Estimate) {
		return func(at time.Duration, e *nav.Estimate) {
			if span.Contains(at) {
				alter(e)
			}
		}
	}
	coast := func(e *nav.Estimate) { e.State = nav.Coasting }
	shift := func(e *nav.Estimate) { e.WorldFromBoard.Position.X += 0.05 }
	flip := func(e *nav.Estimate) { e.WorldFromBoard.Rotation = e.WorldFromBoard.Rotation.Turn(geom.Vec{X: 0.19}) }
	alone := traced(&seated.scene, shaken(0.002, 1.2*geom.Degree))
	for name, c := range map[string]struct {
		fused func(time.Duration, *nav.Estimate)
		want  string
	}{
		"a little rougher": {shaken(0.0045, 2*geom.Degree), ""},
		"another origin":   {during(sim.Always(), shift), ""},
		"a short pause":    {during(sim.Seconds(10, 13), coast), ""},
		"rough":            {shaken(0.006, 0), "6.0 mm against 2.0"},
		"turning":          {shaken(0, 3*geom.Degree), "3.0 deg against 1.2"},
		"a long pause":     {during(sim.Seconds(10, 15), coast), "right for 27.0 s against 32.0"},
		"wrong":            {during(sim.Seconds(10, 11), flip), "wrong for 1.0 s against 0.0"},
	} {
		if got := worseThanAlone(seated, traced(&seated.scene, c.fused), alone); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAVerdictIsScoredByThePartsThatItAccuses(t *testing.T) {
	wobbling := &trial{scene: sim.Seated(1), faults: []string{"wobble"}}
	for name, c := range map[string]struct {
		found                []doctor.Fault
		notice               string
		named, blamed, inLog bool
	}{
		"silence":          {},
		"right":            {found: []doctor.Fault{doctor.UnsteadyStation, doctor.PoorFit}, named: true},
		"the right part":   {found: []doctor.Fault{doctor.FrozenAxis}},
		"right, and wrong": {found: []doctor.Fault{doctor.UnsteadyStation, doctor.BadDiode}, named: true, blamed: true},
		"far-fetched":      {found: []doctor.Fault{doctor.OldSketch}, blamed: true},
		"the log errs":     {notice: "the gyro contradicts the light", inLog: true},
	} {
		var result checkup.Result
		for _, fault := range c.found {
			result.Episodes = append(result.Episodes, checkup.Episode{Finding: doctor.Finding{Fault: fault}})
		}
		v := judgeVerdict(wobbling, &result, slices.DeleteFunc([]string{c.notice}, func(s string) bool { return s == "" }))
		if (len(v.named) == 1) != c.named || v.blamed != c.blamed || v.blamedInLog != c.inLog {
			t.Errorf("%s: got %+v", name, v)
		}
	}
}

func TestOnlyWrongPosesFalseAlarmsAndHarmfulFusionOffend(t *testing.T) {
	healthy, faulty := &trial{seed: 7}, &trial{seed: 7, faults: []string{"echo"}, spans: []string{":3"}}
	alarm := verdict{said: []string{"reflections"}}
	for name, c := range map[string]struct {
		outcome
		clean bool
	}{
		"healthy and quiet": {outcome{trial: healthy}, true},
		"a true alarm":      {outcome{trial: faulty, verdict: alarm}, true},
		"a false alarm":     {outcome{trial: healthy, verdict: alarm}, false},
		"wrong":             {outcome{trial: faulty, standing: standing{wrongS: 0.002}}, false},
		"worse":             {outcome{trial: faulty, compared: true, worse: "9 mm against 1"}, false},
	} {
		var text strings.Builder
		clean := new(settings).report(&text, []outcome{c.outcome})
		if clean != c.clean || strings.Contains(text.String(), "seed 7") == clean {
			t.Errorf("%s: clean = %v, with the report\n%s", name, clean, &text)
		}
	}
}

func TestOneSeedIsSavedAndTracked(t *testing.T) {
	prefix := filepath.Join(t.TempDir(), "run")
	s := settings{set: "base", first: 1, runs: 1, only: "remembered, healthy", alone: true, save: prefix}
	var text strings.Builder
	if err := s.run(t.Context(), &text); err != nil && !errors.Is(err, errFound) {
		t.Fatal(err)
	}
	for _, suffix := range []string{".trk.gz", ".truth.tum", ".yesterday.trk.gz"} {
		if _, err := os.Stat(prefix + suffix); err != nil {
			t.Error(err)
		}
	}
	got := text.String()
	tracked, compared := !strings.Contains(got, "s of 0 s"), strings.Contains(got, "alone:")
	if !strings.Contains(got, "in 1 healthy runs") || !tracked || !compared {
		t.Errorf("want one healthy run that was tracked and compared, got\n%s", got)
	}
}

// Each of these once broke the promise for seconds, and shows one kind of fault.
func TestHardSeedsAreNeverWrong(t *testing.T) {
	if testing.Short() {
		t.Skip("whole runs")
	}
	for name, c := range map[string]struct {
		set  string
		seed uint64
	}{
		"an IMU that thaws under a resting board":         {"evidence", 5566},
		"light alone, far off":                            {"evidence", 5594},
		"a displaced diode, and a fit at rest":            {"evidence", 5464},
		"an axis that freezes in motion":                  {"evidence", 5598},
		"an axis that is frozen when the map is founded":  {"evidence", 7986},
		"a station turned over, and a hand in full swing": {"evidence", 5765},
		"stations that have traded places":                {"evidence", 7960},
		"a second stale station, heard of late":           {"evidence", 6021},
		"twins under a slow pan":                          {"rooms", 308},
		"a swaying station, which is no fault of the IMU": {"rooms", 39},
		"the same at rest":                                {"rooms", 21},
		"propellers that start":                           {"rooms", 223},
		"a gyro's gain that jumps, far off":               {"rooms", 267},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			o, err := (&runner{skip: 8 * time.Second}).run(t.Context(), sets[c.set](c.seed))
			if err != nil || o.wrongS > 0 {
				t.Errorf("%v: wrong during %v; %v", o.trial, o.spells, err)
			}
		})
	}
}
