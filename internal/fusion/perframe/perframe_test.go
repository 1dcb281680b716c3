package perframe_test

import (
	"math"
	"testing"
	"time"

	"trackd/internal/fusion/perframe"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// tracked returns the tracking estimates of the next seconds.
func tracked(f *fusiontest.Feed, p *perframe.Estimator, seconds float64) (all []nav.Estimate) {
	f.Run(seconds, func(s *sensor.Sweep) {
		if e := p.Publish(s.Station, s.At); e != nil && e.State == nav.Tracking {
			all = append(all, *e)
		}
	})
	return all
}

func newEstimator(refine bool) (*fusiontest.Feed, *perframe.Estimator) {
	f := fusiontest.NewFeed(fusiontest.NewScene(fusiontest.Still))
	return f, perframe.New(refine, f.Inputs.Stations, &f.Frames)
}

func TestRefiningBeatsTheHomographyAndKnowsItsError(t *testing.T) {
	f, p := newEstimator(false)
	closedForm := fusiontest.JitterMM(tracked(f, p, 2))
	f, p = newEstimator(true)
	f.HitRad = f.Board.Noise.HitRad
	refined := fusiontest.JitterMM(tracked(f, p, 2))
	if said := 1e3 * p.Estimate.PositionSigmaM.Norm(); refined > closedForm/2 || math.Abs(said/refined-1) > 0.25 {
		t.Errorf("the homography scatters by %.2f mm; refined, by %.2f, and says %.2f", closedForm, refined, said)
	}
}

func TestAPoseStandsBrieflyAndIsThenLost(t *testing.T) {
	f, p := newEstimator(true)
	if e := p.Idle(0); e == nil || e.State != nav.Searching {
		t.Errorf("before any light: %+v, want searching", e)
	}
	tracked(f, p, 0.1)
	last := p.Estimate
	if e := p.Idle(last.At + 50*time.Millisecond); e != nil {
		t.Errorf("50 ms later: %+v, want nothing new", e)
	}
	e := p.Idle(last.At + 100*time.Millisecond)
	if e == nil || e.State != nav.Lost || e.Reason != nav.NoLight || e.WorldFromBoard != last.WorldFromBoard {
		t.Errorf("100 ms later: %+v, want the last pose, lost for want of light", e)
	}
}

func TestASecondStationServesOnlyInTheSameWorld(t *testing.T) {
	for _, surveyed := range []bool{false, true} {
		f, p := newEstimator(true)
		f.Stations, f.HitRad = []geom.Pose{{Rotation: geom.Exp(geom.Vec{X: -0.2})}, fusiontest.SideStation()}, 0
		for i, pose := range f.Stations {
			f.Inputs.Stations[i] = prior.Station{
				Up:        pose.Rotation.Inverse().Rotate(geom.Up),
				Placed:    surveyed,
				Placement: prior.Placement{WorldFromStation: pose, Fixed: true},
			}
		}
		all := tracked(f, p, 0.3)
		if _, used := p.Station(1); used != surveyed || len(all) > 25 != surveyed || len(all) < 15 {
			t.Errorf("surveyed: %v; used: %v, with %d poses from 38 sweeps", surveyed, used, len(all))
		}
		for _, e := range all {
			if mm, deg := fusiontest.Apart(e.WorldFromBoard, fusiontest.Home()); mm > 0.01 || deg > 0.01 {
				t.Fatalf("surveyed: %v; a pose is %.2f mm and %.2f degrees off", surveyed, mm, deg)
			}
		}
	}
}
