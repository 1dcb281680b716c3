package track_test

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/sim"
	"trackd/internal/track"
)

// wantHealthy is for a run in which nothing fails or is moved.
func (r *run) wantHealthy() {
	r.tb.Helper()
	if s := r.Status(); s.Counts.Resets > 0 || s.Counts.StationMoves > 0 || s.Trust != (inspect.Trust{}) {
		r.tb.Errorf(
			"counts = %+v and notices = %q; want no reset, no station moved and every source trusted",
			s.Counts,
			r.notices,
		)
	}
}

// bothWays runs a check on a reference recording, and on seeds of a scene like it.
func bothWays(t *testing.T, recording string, scene func(seed uint64) sim.Scene, check func(*run), options ...option) {
	t.Helper()
	skipShort(t)
	t.Run("recorded", func(t *testing.T) {
		t.Parallel()
		check(replay(t, recording, options...))
	})
	eachSeed(t, func(t *testing.T, seed uint64) { check(simulate(t, scene(seed), options...)) })
}

func TestAccuracyWithTheFlawsOfRealParts(t *testing.T) {
	for name, c := range map[string]struct {
		scene     func(uint64) sim.Scene
		skipS     float64
		alignment score.Alignment
		limits    string
	}{
		"seated":          {sim.Seated, 8, score.Fitted, "rms_mm<=1 rms_deg<=0.15 sigmas<=3"},
		"hand":            {sim.Hand, 8, score.Fitted, "rms_mm<=3 rms_deg<=0.3 sigmas<=3"},
		"room":            {sim.Room, 8, score.Fitted, "rms_mm<=5 sigmas<=3"},
		"far":             {sim.Far, 8, score.Fitted, "rms_mm<=8 sigmas<=3"},
		"away":            {sim.Away, 8, score.Fitted, "worst_mm<=200 wrong_s<=0.1 sigmas<=3"},
		"dolly":           {sim.Dolly, 8, score.Fitted, "worst_mm<=40 sigmas<=3"},
		"still-vibration": {shortened(sim.StillVibration, 50), 20, score.Absolute, "wander_mm<=2 wander_deg<=0.2"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			bothWays(t, "rough/"+name, c.scene, func(r *run) {
				r.trustFrom(c.skipS, c.alignment, c.limits)
				r.wantHealthy()
			})
		})
	}
}

// At three decimals, a board that never moves may not know its pose to 10 degrees. It must say so, and stay put.
func TestARestingBoardOnTheStockFirmware(t *testing.T) {
	bothWays(t, "rough/still-stock", shortened(sim.StillStock, 35), func(r *run) {
		r.check(20, "max_mm<=1.5 jitter_deg<=0.05 coverage>=0.99")
		if f, err := score.Trust(r.estimates, r.truth, seconds(8), score.Absolute); f["wrong_s"] > 0 || err != nil {
			r.tb.Errorf("it is wrong while tracking for %.1f s (%v)", f["wrong_s"], err)
		}
		r.wantHealthy()
	})
}

func TestThePoseFilterFollowsASwungHand(t *testing.T) {
	bothWays(
		t,
		"rough/hand",
		shortened(sim.Hand, 20),
		func(r *run) { r.trust(score.Fitted, "worst_mm<=100 sigmas<=3") },
		method(fusion.MethodPose),
	)
}

func TestAccuracyOnARealWand(t *testing.T) {
	skipShort(t)
	t.Parallel()
	runs := []string{"run-a", "run-b", "run-c", "run-d"}
	var meansMM []float64
	for _, name := range runs {
		t.Run(name, func(t *testing.T) {
			r := replay(t, "wand/"+name)
			r.trust(score.Fitted, "sigmas<=3")
			r.wantHealthy()
			meansMM = append(meansMM, r.figures(8)["mean_mm"])
		})
	}
	if len(meansMM) == len(runs) { // or some were skipped
		hold(t, score.Figures{"mean_mm": stat.Mean(meansMM, nil)}, 8, "mean_mm<=2.5")
	}
}

func TestTheRecordedDaysAfter(t *testing.T) {
	skipShort(t)
	t.Parallel()
	leftBy := func(recording string) *track.Room {
		room := track.NewRoom(nil)
		replay(t, recording, in(room)).Leave()
		return room
	}
	seated, strobe := leftBy("rough/seated"), leftBy("faults/strobe")
	for name, c := range map[string]struct {
		room      *track.Room
		recording string
		alignment score.Alignment
		limits    string
		reaimed   int
	}{
		"nothing moved":  {seated, "seated", score.Fitted, "first_s<=0.5 start_mm<=5", 0},
		"retilted":       {seated, "retilted", score.Absolute, "worst_mm<=100", 1},
		"upside down":    {seated, "upside-down", score.Absolute, "wrong_s<=0.2 tracked>=0.99", 1},
		"after a strobe": {strobe, "seated", score.Absolute, "worst_mm<=50", 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := replay(t, "next-day/"+c.recording, in(c.room.Remembered()))
			r.trust(c.alignment, c.limits)
			r.checkSaid(map[string]int{"re-aimed": c.reaimed, "IMU": 0})
		})
	}
	t.Run("the second station alone", func(t *testing.T) {
		if r := replay(
			t,
			"next-day/second-alone",
			in(leftBy("next-day/pair-the-day-before").Remembered()),
		); r.noticed(
			"trackd forget",
		) == 0 {
			t.Errorf("notices = %q, want one on the origin that names trackd forget", r.notices)
		}
	})
}

func (r *run) wantStations(count int) {
	r.tb.Helper()
	if s := r.Status().Stations; slices.ContainsFunc(s[:count], func(s inspect.Station) bool { return !s.Placed }) {
		r.tb.Errorf("stations = %+v, want %d placed", s, count)
	}
}

func TestFourStationsAreFoundFromNothing(t *testing.T) {
	skipShort(t)
	t.Run("a real headset", func(t *testing.T) {
		t.Parallel()
		r := replay(t, "lighthouse2/headset.trk.gz")
		figures := r.figures(0)
		first := slices.IndexFunc(r.estimates, func(e nav.Estimate) bool { return e.State == nav.Tracking })
		if first >= 0 {
			figures["first_s"] = (r.estimates[first].At - r.estimates[0].At).Seconds()
		}
		hold(t, figures, 0, "first_s<=1 jumps<=0")
		r.wantStations(4)
		r.wantHealthy()
	})
	eachSeed(t, func(t *testing.T, seed uint64) {
		r := simulate(t, lasting(sim.FourStations(seed), 25))
		r.trust(score.Fitted, "first_s<=1 wrong_s<=0 rms_mm<=5 tracked>=0.99")
		r.wantStations(4)
		r.wantHealthy()
	})
}
