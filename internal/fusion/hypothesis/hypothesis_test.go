package hypothesis_test

import (
	"math"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// shifted moves the whole image, as a mirror or a knock on the station does.
func shifted(s *sensor.Sweep) {
	for i := range s.Hits {
		s.Hits[i].AngleRad += 0.05
	}
}

func TestAJumpThatTheIMUDidNotFeelMustProveItself(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(4)
	r.EditSweep = shifted
	during, _ := r.Worst(r.Run(0.35)...)
	r.WantState(nav.Coasting, nav.Contradicted)
	r.EditSweep = nil
	if after, _ := r.Worst(r.Run(1)...); max(during, after) > 15 {
		t.Errorf("light that was 85 mm out for 0.35 s took the pose %.0f mm out", max(during, after))
	}
	r.WantTracking(15, 1)

	r.EditSweep = shifted
	r.Run(1)
	if mm, _ := r.Worst(r.Last); r.Last.State != nav.Tracking || mm < 40 {
		t.Errorf("after a second of it: %v, %.0f mm from the old pose; want the light followed", r.Last.State, mm)
	}
}

func TestAHitsNoiseIsLearnedAndUnlearned(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.HitRad = 4 * r.Board.Noise.HitRad
	r.Run(4)
	before := r.Estimator.Status()
	r.Run(1)
	refused := r.Estimator.Status().Counts.HitsRejected - before.Counts.HitsRejected
	if math.Abs(before.NoiseRatio-4) > 0.6 || refused > 0 {
		t.Errorf("four times the noise was measured as %.1f times, and %d hits were then refused", before.NoiseRatio, refused)
	}
	r.HitRad = r.Board.Noise.HitRad / 2
	r.Run(4)
	if r.Estimator.Status().NoiseRatio > 1.1 {
		t.Errorf("4 s after it ended, it is still %.1f times", r.Estimator.Status().NoiseRatio)
	}
}

func TestAnIMUWorseThanDescribedIsTrustedLess(t *testing.T) {
	residual := func(edits ...func(*fusion.Options)) float64 {
		alone := func(o *fusion.Options) { o.Tuning.Hypothesis.MisreadCost = math.Inf(1) }
		r := fusiontest.NewRig(t, fusiontest.Sway, append(edits, alone)...)
		r.Run(9) // a younger filter would rather start again
		r.EditSample = func(s *sensor.IMUSample) {
			s.AccelMPerS2.X += 0.1 * math.Sin(float64(s.At-fusiontest.Start)/float64(200*time.Millisecond))
		}
		r.Run(4)
		return r.Estimator.Status().ResidualRad
	}
	adapted, fixed := residual(), residual(func(o *fusion.Options) { o.Tuning.Filter.DriftGain = 0 })
	if adapted > 0.7*fixed {
		t.Errorf("the innovations are %.2g rad, and %.2g with fixed process noise", adapted, fixed)
	}
}
