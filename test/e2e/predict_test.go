package e2e

import (
	"strings"
	"testing"
	"time"

	"trackd/internal/offline/score"
	"trackd/internal/testkit"
)

// Velocity alone leaves the headset 1.3 mm and 0.35° out, and the wand 0.72 mm and 0.39°.
func TestPredictionOnRealMotion(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ name, ahead, limits string }{
		{"lighthouse2/headset", "20ms", "rms_mm<=0.8 rms_deg<=0.25"},
		{"wand/run-a", "40ms", "rms_mm<=0.7 rms_deg<=0.38"},
	} {
		file := testkit.Shared(t, "data/"+c.name+".trk.gz")
		predicted, err := score.ReadTUM(strings.NewReader(succeed(t, "replay", file, "--predict", c.ahead).Stdout))
		if err != nil {
			t.Fatal(err)
		}
		later, err := score.ReadTUM(strings.NewReader(succeed(t, "replay", file).Stdout))
		if err != nil {
			t.Fatal(err)
		}
		figures, err := score.Against(predicted, later, 8*time.Second)
		if err == nil {
			err = figures.Check(c.limits)
		}
		if err != nil {
			t.Errorf("%s, %s ahead: %v", c.name, c.ahead, err)
		}
	}
}
