package integrity_test

import (
	"maps"
	"math"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

type verdicts = map[inspect.Source]inspect.Fault

var (
	gyro     = inspect.Source{Kind: inspect.Gyro}
	accel    = inspect.Source{Kind: inspect.Accelerometer}
	vertical = inspect.Source{Kind: inspect.Axis, Index: 1}
	diode    = inspect.Source{Kind: inspect.Diode, Index: 2}
)

// wantVerdicts checks the present ones, and that each change was announced.
func wantVerdicts(t *testing.T, r *fusiontest.Rig, want verdicts) {
	t.Helper()
	trust, announced := r.Estimator.Status().Trust, inspect.Trust{}
	for _, n := range r.Notices {
		if n.Event == inspect.TrustChanged {
			*announced.Of(n.Source) = n.Fault
		}
	}
	if got := maps.Collect(trust.Faults()); !maps.Equal(got, want) || announced != trust {
		t.Errorf("at %v the verdicts are %v, want %v; notices: %+v", r.Elapsed(), got, want, r.Notices)
	}
}

func frozenAxis(r *fusiontest.Rig) {
	var angles [4]float64
	for i, h := range r.Sweep(0, vertical.Index, r.Now).Hits {
		angles[i] = h.AngleRad
	}
	r.EditSweep = func(s *sensor.Sweep) {
		for i := 0; s.Axis == vertical.Index && i < len(s.Hits); i++ {
			s.Hits[i].AngleRad = angles[i]
		}
	}
}

func exchanged(v geom.Vec) geom.Vec { return geom.Vec{X: v.Y, Y: v.Z, Z: v.X} }

// shift adds an error to all hits of each vertical sweep.
func shift(r *fusiontest.Rig, rad func() float64) {
	r.EditSweep = func(s *sensor.Sweep) {
		for i, by := 0, rad(); s.Axis == vertical.Index && i < len(s.Hits); i++ {
			s.Hits[i].AngleRad += by
		}
	}
}

func TestAFailingSourceIsDroppedAndTakenBack(t *testing.T) {
	samples := func(edit func(*sensor.IMUSample)) func(*fusiontest.Rig) {
		return func(r *fusiontest.Rig) { r.EditSample = edit }
	}
	for name, c := range map[string]struct {
		spoil         func(*fusiontest.Rig)
		want          verdicts
		withinS, forS float64 // the verdict comes, and is then left to stand
		state         nav.State
		healS         float64
	}{
		"a dead gyro": {
			samples(func(s *sensor.IMUSample) { s.GyroRadPerS = geom.Vec{} }),
			verdicts{gyro: inspect.Stuck}, 0.1, 1, nav.Tracking, 0.6,
		},
		"a frozen accelerometer": {
			samples(func(s *sensor.IMUSample) { s.AccelMPerS2 = geom.Vec{Y: 9.8} }),
			verdicts{accel: inspect.Stuck}, 0.1, 1, nav.Tracking, 0.6,
		},
		"one dead axis of the gyro": {
			samples(func(s *sensor.IMUSample) { s.GyroRadPerS.Y = 0 }),
			verdicts{gyro: inspect.Stuck}, 0.2, 1, nav.Tracking, 0.6,
		},
		"one dead axis of the accelerometer": {
			samples(func(s *sensor.IMUSample) { s.AccelMPerS2.X = 0 }),
			verdicts{accel: inspect.Stuck}, 0.2, 1, nav.Tracking, 0.6,
		},
		"all zeros": {
			samples(func(s *sensor.IMUSample) { *s = sensor.IMUSample{At: s.At} }),
			verdicts{gyro: inspect.Stuck, accel: inspect.Stuck}, 0.1, 1, nav.Tracking, 0.6,
		},
		"a gyro whose axes are exchanged": {
			samples(func(s *sensor.IMUSample) { s.GyroRadPerS = exchanged(s.GyroRadPerS) }),
			verdicts{gyro: inspect.Inconsistent, accel: inspect.Inconsistent}, 8, 1, nav.Tracking, 10,
		},
		"a frozen axis": {frozenAxis, verdicts{vertical: inspect.Stuck}, 0.3, 0.5, nav.Coasting, 0.1},
		"an unsteady axis": {
			func(r *fusiontest.Rig) { shift(r, func() float64 { return r.Noise(4e-3).X }) },
			verdicts{vertical: inspect.Unsteady}, 3, 1, nav.Tracking, 4,
		},
		"a diode out of place": {
			func(r *fusiontest.Rig) { r.EditSweep = func(s *sensor.Sweep) { s.Hits[diode.Index].AngleRad += 3e-3 } },
			verdicts{diode: inspect.Inconsistent}, 0.2, 1, nav.Tracking, 1.2,
		},
	} {
		t.Run(name, func(t *testing.T) {
			r := fusiontest.NewRig(t, fusiontest.Sway)
			r.Run(4)
			wantVerdicts(t, r, nil)
			c.spoil(r)
			r.Run(c.withinS)
			wantVerdicts(t, r, c.want)
			r.Run(c.forS)
			wantVerdicts(t, r, c.want)
			if mm, deg := r.Worst(r.Last); r.Last.State != c.state || mm > 30 || deg > 3 {
				t.Errorf("without it: %v, %.1f mm and %.1f degrees out; want %v", r.Last.State, mm, deg, c.state)
			}

			r.EditSample, r.EditSweep = nil, nil
			r.Run(c.healS)
			wantVerdicts(t, r, nil)
			r.Run(1.5)
			r.WantTracking(30, 1.5)
		})
	}
}

func TestAConstantReadingAtRestIsStuckOnlyIfImpossible(t *testing.T) {
	for reading, want := range map[geom.Vec]verdicts{{Y: 9.8}: nil, {}: {accel: inspect.Stuck}} {
		r := fusiontest.NewRig(t, fusiontest.Still)
		r.EditSample = func(s *sensor.IMUSample) { s.GyroRadPerS, s.AccelMPerS2 = geom.Vec{}, reading }
		r.Run(2)
		wantVerdicts(t, r, want)
	}
}

func TestAnAxisThatTheMotionLeavesAloneIsNotStuck(t *testing.T) {
	r := fusiontest.NewRig(t, func(s float64) geom.Pose {
		return fusiontest.Home().Nudge(geom.Vec{X: 0.1 * math.Sin(3*s)}, geom.Vec{})
	})
	r.Run(5)
	if len(r.Notices) > 0 {
		t.Errorf("notices = %+v, want none", r.Notices)
	}
}

func TestJitterIsMeasuredAndAStepIsNone(t *testing.T) {
	for name, c := range map[string]struct{ jitterRad, stepRad, least, most float64 }{
		"ten times the jitter": {7e-4, 0, 7, 13},
		"a step":               {0, 7e-3, 1, 1.5},
	} {
		r := fusiontest.NewRig(t, fusiontest.Sway)
		r.Run(4)
		shift(r, func() float64 { return c.stepRad + r.Noise(c.jitterRad).X })
		most := 0.0
		for range 20 {
			r.Run(0.1)
			most = max(most, r.Estimator.Status().NoiseRatio)
		}
		wantVerdicts(t, r, nil)
		if most < c.least || most > c.most {
			t.Errorf("%s: the noise was measured as up to %.1f times the board's, want %g to %g", name, most, c.least, c.most)
		}
	}
}

func TestAnInconsistentIMUWaitsTwiceAsLongEachTime(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway, quickRetry)
	r.EditSample = func(s *sensor.IMUSample) { s.GyroRadPerS = exchanged(s.GyroRadPerS) }
	var waits []time.Duration
	for waited := time.Duration(0); len(waits) < 2 && r.Elapsed() < 30*time.Second; {
		r.Run(0.1)
		if r.Estimator.Status().Trust.Gyro == inspect.Inconsistent {
			waited += 100 * time.Millisecond
		} else if waited > 0 {
			waits, waited = append(waits, waited.Round(time.Second)), 0
		}
	}
	if len(waits) != 2 || waits[0] != time.Second || waits[1] != 2*time.Second {
		t.Errorf("it was left out for %v, want 1 s and then 2", waits)
	}
}

func quickRetry(o *fusion.Options) { o.Tuning.Integrity.Retry = time.Second }

func TestABurstOfScatterBlamesNoStation(t *testing.T) {
	r := fusiontest.NewRig(t, fusiontest.Sway)
	r.Run(4)
	shift(r, func() float64 { return r.Noise(4e-3).X })
	r.Run(0.5)
	r.EditSweep = nil
	r.Run(4)
	if len(r.Notices) > 0 {
		t.Errorf("notices %v, want none", r.Notices)
	}
}
