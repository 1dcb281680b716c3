package trend_test

import (
	"errors"
	"io"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/score"
	"trackd/internal/recording"
	"trackd/internal/testkit"
	"trackd/internal/track"
)

// located returns the estimates of a reference recording that have a position.
func located(t *testing.T, name string) (estimates []nav.Estimate) {
	reader, err := recording.Open(testkit.Shared(t, "data/"+name+".trk.gz"))
	if err != nil {
		t.Fatal(err)
	}
	defer reader.Close()
	tracker := track.New(track.Options{Fusion: fusion.DefaultOptions(), OnEstimate: func(e *nav.Estimate) {
		if e.State.HasPosition() {
			estimates = append(estimates, *e)
		}
	}})
	for {
		message, err := reader.Next()
		if errors.Is(err, io.EOF) {
			return estimates
		} else if err != nil {
			t.Fatal(err)
		}
		tracker.Handle(message)
	}
}

// errorsAhead scores the predicted poses against the tracker's own later ones.
func errorsAhead(t *testing.T, estimates []nav.Estimate, ahead time.Duration, accelerate bool) score.Figures {
	var predicted, later []score.Sample
	for _, e := range estimates {
		later = append(later, score.Sample{At: e.At, Pose: e.WorldFromBoard})
		if !accelerate {
			e.AccelMPerS2, e.AngularRadPerS2 = geom.Vec{}, geom.Vec{}
		}
		e = e.Predict(ahead)
		predicted = append(predicted, score.Sample{At: e.At, Pose: e.WorldFromBoard})
	}
	figures, err := score.Against(predicted, later, 8*time.Second)
	if err != nil {
		t.Fatal(err)
	}
	return figures
}

func TestReferenceRecordings(t *testing.T) {
	if testing.Short() {
		t.Skip("it tracks whole recordings")
	}
	for name, limits := range map[string][2]string{
		"lighthouse2/headset":     {"rms_mm<=0.8 rms_deg<=0.25", "rms_mm<=2.5 rms_deg<=0.9"},
		"wand/run-a":              {"rms_mm<=0.21 rms_deg<=0.11", "rms_mm<=0.7 rms_deg<=0.38"},
		"crazyflie/kalman-flight": {"rms_mm<=0.3 rms_deg<=0.12", "rms_mm<=0.7 rms_deg<=0.28"},
		"rough/hand":              {"rms_mm<=1.5 rms_deg<=0.6", "rms_mm<=7 rms_deg<=2.3"},
	} {
		estimates := located(t, name)
		for i, ahead := range []time.Duration{20 * time.Millisecond, 40 * time.Millisecond} {
			got, plain := errorsAhead(t, estimates, ahead, true), errorsAhead(t, estimates, ahead, false)
			t.Logf("%s, %v ahead: %.3g mm, %.3g°; by velocity alone %.3g mm, %.3g°",
				name, ahead, got["rms_mm"], got["rms_deg"], plain["rms_mm"], plain["rms_deg"])
			// No vibration may spoil the turn, and no noise the rest.
			for _, figure := range []string{"rms_mm", "rms_deg", "jitter_mm", "jitter_deg"} {
				if got[figure] > 1.02*plain[figure] {
					t.Errorf("%s, %v ahead: %s is %.3g, and %.3g by velocity alone", name, ahead, figure, got[figure], plain[figure])
				}
			}
			if err := got.Check(limits[i]); err != nil {
				t.Errorf("%s, %v ahead: %v", name, ahead, err)
			}
		}
	}
}
