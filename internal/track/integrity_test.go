package track_test

import (
	"slices"
	"strings"
	"testing"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
)

// failing returns the first 22 s of Seated, with a fault.
func failing(tb testing.TB, fault string, during sim.Span) func(uint64) sim.Scene {
	return func(seed uint64) sim.Scene {
		scene, err := lasting(sim.Seated(seed), 22).With(fault, during)
		if err != nil {
			tb.Error(err)
		}
		return scene
	}
}

const distrusted = "no longer trusted"

func TestAFaultNeverMakesItConfidentlyWrong(t *testing.T) {
	const lightAlone = "rms_mm<=6 worst_mm<=60 tracked>=0.95"
	for fault, c := range map[string]struct {
		during    sim.Span
		alignment score.Alignment
		limits    string
		dropped   int // sources
	}{
		"neighbour":   {sim.Since(6), score.Absolute, "wrong_s<=0.2 tracked>=0.9", 0},
		"strobe":      {sim.Always(), score.Absolute, "wrong_s<=0.2 tracked>=0.9", 0},
		"echo":        {sim.Always(), score.Fitted, "first_s<=2 tracked>=0.99 rms_mm<=3", 0},
		"imu-zeros":   {sim.Since(12), score.Fitted, lightAlone, 2},
		"dead-gyro":   {sim.Always(), score.Fitted, lightAlone, 1},
		"dead-rotor":  {sim.Since(12), score.Absolute, "wrong_s<=0.2", 0},
		"frozen-axis": {sim.Seconds(12, 13.5), score.Absolute, "wrong_s<=0.2 tracked>=0.85", 1},
	} {
		t.Run(fault, func(t *testing.T) {
			t.Parallel()
			bothWays(t, "faults/"+fault, failing(t, fault, c.during), func(r *run) {
				r.trust(c.alignment, c.limits)
				r.checkSaid(map[string]int{distrusted: c.dropped, "has moved": 0})
			})
		})
	}
}

func TestStraySweepsAreIgnored(t *testing.T) {
	bothWays(t, "wand/stray-sweeps", failing(t, "stray-sweeps", sim.Since(9)), func(r *run) {
		r.check(8, "max_mm<=30")
		r.checkMoves(0)
	})
}

func TestAnUnsteadyStationIsNamedAndLeanedOnLess(t *testing.T) {
	scene := func(seed uint64) sim.Scene {
		scene := lasting(sim.TwoStations(seed), 18)
		scene.Motion.SwayRad.Y /= 4 // so that both stay in view
		return spoiled(t, scene, "unsteady-station")
	}
	bothWays(t, "wand/unsteady-station", scene, func(r *run) {
		r.check(8, "mean_mm<=8 max_mm<=50 coverage>=0.98")
		if axes := r.Status().Trust.Axes; !slices.Contains(axes[0][:], inspect.Unsteady) || axes[1] != [2]inspect.Fault{} ||
			r.noticed(distrusted) == 0 {
			r.tb.Errorf("the axes are %v, with the notices %q; want station 0 alone called unsteady", axes, r.notices)
		}
	})
}

func TestARestingBoardWithNoIMUBlamesNoStation(t *testing.T) {
	scene := func(seed uint64) sim.Scene {
		scene := lasting(sim.TwoStations(seed), 8)
		scene.IMU.RateHz, scene.Motion.Rests, scene.Wire.Format = 0, []sim.Span{sim.Always()}, sim.SweepLines
		for i := range scene.Stations {
			scene.Stations[i].Survey = &scene.Stations[i].WorldFromStation
		}
		return scene
	}
	bothWays(t, "crazyflie/still-no-imu", scene, func(r *run) {
		r.check(0, "mean_mm<=3 coverage>=0.98")
		r.wantHealthy()
	})
}

func TestARealDroneByHandWithNoSurvey(t *testing.T) {
	skipShort(t)
	t.Parallel()
	lines := slices.DeleteFunc(
		strings.SplitAfter(readShared(t, "crazyflie/handheld.trk.gz"), "\n"),
		func(line string) bool { return strings.HasPrefix(line, "ST ") },
	)
	r := start(t, strings.NewReader(strings.Join(lines, "")))
	r.truth = truthOf(t, "crazyflie/handheld")
	r.finish().check(0, "mean_mm<=60 max_mm<=800 coverage>=0.85")
}

func TestLightBeforeTheFirstIMUSampleDoesNotMoveARestingBoard(t *testing.T) {
	eachSeed(t, func(t *testing.T, seed uint64) {
		r := simulate(t, spoiled(t, lasting(sim.Still(seed), 6), "late-imu"))
		r.trustFrom(0, score.Absolute, "first_s<=2.5 wander_mm<=100")
		r.checkState(2.5, 6, nav.Tracking)
	})
}
