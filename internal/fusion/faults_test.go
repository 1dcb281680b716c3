package fusion_test

import (
	"fmt"
	"math"
	"testing"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

func TestAnIMUThatChangesIsLearnedAndNotDropped(t *testing.T) {
	gain := func(k float64) func(*sensor.IMUSample) {
		return func(s *sensor.IMUSample) { s.GyroRadPerS = s.GyroRadPerS.Scale(k) }
	}
	for name, c := range map[string]struct {
		spoil             func(*sensor.IMUSample)
		gain, biasXMPerS2 float64
	}{
		"the gyro reads half":     {gain(0.5), 1, 0},
		"the gyro reads too much": {gain(1.25), -0.2, 0},
		"the accelerometer jumps": {func(s *sensor.IMUSample) { s.AccelMPerS2.X += 4 }, 0, 4},
	} {
		for _, fromS := range []float64{0, 6} {
			t.Run(fmt.Sprintf("%s from %g s", name, fromS), func(t *testing.T) {
				r := fusiontest.NewRig(t, fusiontest.Sway)
				r.Run(fromS)
				r.EditSample = c.spoil
				r.Run(8)
				r.WantNotices()
				r.WantTracking(30, 1.5)
				learned := r.Estimator.Status()
				if math.Abs(learned.GyroGain.Y-c.gain) > 0.03 || math.Abs(learned.AccelBiasMPerS2.X-c.biasXMPerS2) > 0.2 {
					t.Errorf("it has learned a gain of %v and a bias of %v", learned.GyroGain, learned.AccelBiasMPerS2)
				}
			})
		}
	}
}

func TestAnAxisThatFrozeInTheDarkSeedsNothing(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	var kept [4]float64
	frozen := false
	r.EditSweep = func(s *sensor.Sweep) {
		for i := 0; s.Axis == 0 && i < len(s.Hits); i++ {
			if frozen {
				s.Hits[i].AngleRad = kept[i] + r.Noise(r.HitRad).X
			} else {
				kept[i] = s.Hits[i].AngleRad
			}
		}
	}
	r.Run(5)
	frozen = true
	r.Run(0.04)
	r.Dark = true
	r.Run(5)
	r.Dark = false
	for _, e := range r.Run(2) {
		if e.State == nav.Tracking {
			t.Fatalf("at %v it is tracking on one axis", e.At-fusiontest.Start)
		}
	}
}

func TestLightAloneWaitsForALevelThatIsOnItsWay(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.NoIMU, r.EditSweep = true, func(s *sensor.Sweep) { s.Flashed = true }
	r.Estimator.Station(0, prior.Station{})
	r.Run(12)
	if r.Last.State != nav.Coasting || r.Last.Settled {
		t.Errorf("with nothing known of the level it is %v, and settled: %v", r.Last.State, r.Last.Settled)
	}
	r.Estimator.Station(0, fusiontest.Upright())
	r.Run(3)
	r.WantTracking(30, 2)
}

// Errors of linearizing all push the scale one way, which light alone cannot see.
func TestLightAloneKeepsItsScale(t *testing.T) {
	r := fusiontest.NewRig(t, swayAbout(geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 0.6}), Position: geom.Vec{Z: -3.5}}))
	r.NoIMU = true
	r.Run(30)
	var along, size2 float64
	for i, d := range r.Estimator.Hypotheses()[0].Diodes() {
		along, size2 = along+d.OffsetM.Dot(r.Board.DiodesM[i]), size2+r.Board.DiodesM[i].Dot(r.Board.DiodesM[i])
	}
	if !(math.Abs(along/size2) < 1e-6) {
		t.Errorf("the board has grown by %.2g of its size", along/size2)
	}
}
