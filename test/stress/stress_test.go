package main

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/sim"
)

func TestTheUsualRunsDrawEveryFault(t *testing.T) {
	trials, err := settings{first: 1, runs: 300}.draw()
	if err != nil {
		t.Fatal(err)
	}
	drawn := map[string]int{}
	for _, trial := range trials {
		for _, fault := range trial.faults {
			drawn[fault]++
		}
	}
	for _, fault := range sim.Faults() {
		if drawn[fault.Name] < 3 {
			t.Errorf("%s was drawn %d times, want 3 or more", fault.Name, drawn[fault.Name])
		}
	}
}

func TestEitherStationMayBeTheOriginButNotBothInTurn(t *testing.T) {
	pair := &trial{scene: sim.TwoStations(1)}
	second := level(&pair.scene.Stations[1]).Inverse()
	for wantS, inSecondsWorld := range map[float64]sim.Span{0: sim.Always(), 5: sim.Seconds(0, 35)} {
		var estimates []nav.Estimate
		for _, s := range pair.scene.Trajectory() {
			world := geom.Origin()
			if inSecondsWorld.Contains(s.At - pair.scene.Start()) {
				world = second
			}
			estimates = append(estimates, nav.Estimate{At: s.At, State: nav.Tracking, WorldFromBoard: world.Mul(s.Pose)})
		}
		if got, err := pair.wrongS(estimates, 8*time.Second); err != nil || got != wantS {
			t.Errorf("wrong for %v s, %v; want %v", got, err, wantS)
		}
	}
}

func TestOnlyWrongPosesAndFalseAlarmsOffend(t *testing.T) {
	healthy, faulty := &trial{seed: 7}, &trial{seed: 7, faults: []string{"echo"}, spans: []string{":3"}}
	for name, c := range map[string]struct {
		outcome
		clean bool
	}{
		"healthy and quiet": {outcome{trial: healthy}, true},
		"a true alarm":      {outcome{trial: faulty, said: []string{"reflections"}}, true},
		"a false alarm":     {outcome{trial: healthy, said: []string{"reflections"}}, false},
		"wrong":             {outcome{trial: faulty, wrongS: 0.002}, false},
	} {
		var text strings.Builder
		if clean := report(
			&text,
			[]outcome{c.outcome},
			false,
		); clean != c.clean ||
			strings.Contains(text.String(), "seed 7") == clean {
			t.Errorf("%s: clean = %v, with the report\n%s", name, clean, &text)
		}
	}
}

func TestOneSeedIsSavedAndTracked(t *testing.T) {
	prefix := filepath.Join(t.TempDir(), "run")
	var text strings.Builder
	if err := (settings{first: 1, only: "remembered, healthy", skip: 8 * time.Second, save: prefix}).run(
		t.Context(),
		&text,
	); err != nil &&
		!errors.Is(err, errFound) {
		t.Fatal(err)
	}
	for _, suffix := range []string{".trk.gz", ".truth.tum", ".yesterday.trk.gz"} {
		if _, err := os.Stat(prefix + suffix); err != nil {
			t.Error(err)
		}
	}
	if !strings.Contains(text.String(), "in 1 healthy runs") || strings.Contains(text.String(), "s of 0 s") {
		t.Errorf("want one healthy run that was tracked, got\n%s", &text)
	}
}
