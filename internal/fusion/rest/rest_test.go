package rest_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

// restingShare plays the next seconds, and returns the share of them that counted as rest.
func restingShare(f *fusiontest.Feed, seconds float64) float64 {
	const stepS = 0.01
	var resting, all float64
	for ; all*stepS < seconds; all++ {
		f.Run(stepS, nil)
		if f.Inputs.Rest.Resting() {
			resting++
		}
	}
	return resting / all
}

func newFeed(path fusiontest.Path) *fusiontest.Feed {
	return fusiontest.NewFeed(fusiontest.NewScene(path))
}

func TestRestIsToldFromMotion(t *testing.T) {
	dolly := fusiontest.Roll(geom.Vec{X: 0.02})
	asIs, dark := func(*fusiontest.Scene) {}, func(s *fusiontest.Scene) { s.Dark = true }
	noIMU := func(s *fusiontest.Scene) { s.NoIMU = true }
	for name, c := range map[string]struct {
		path fusiontest.Path
		edit func(*fusiontest.Scene)
		want float64
	}{
		"on a desk":         {fusiontest.Still, asIs, 1},
		"in the dark":       {fusiontest.Still, dark, 1},
		"with no IMU":       {fusiontest.Still, noIMU, 1},
		"on a humming desk": {fusiontest.Still, func(s *fusiontest.Scene) { s.AccelMPerS2, s.GyroRadPerS = 0.15, 0.008 }, 1},
		"with large biases": {fusiontest.Still, func(s *fusiontest.Scene) {
			s.EditSample = func(m *sensor.IMUSample) {
				m.GyroRadPerS.X, m.AccelMPerS2.Z = m.GyroRadPerS.X+0.06, m.AccelMPerS2.Z+1.5
			}
		}, 1},
		"with a stray hit now and then": {fusiontest.Still, func(s *fusiontest.Scene) {
			s.EditSweep = func(w *sensor.Sweep) {
				if w.At%(25*fusiontest.SweepInterval) == 10*fusiontest.SweepInterval {
					w.Hits[1].AngleRad += 0.02
				}
			}
		}, 1},
		"swaying":              {fusiontest.Sway, asIs, 0},
		"swaying in the dark":  {fusiontest.Sway, dark, 0},
		"swaying with no IMU":  {fusiontest.Sway, noIMU, 0},
		"on a dolly at 20mm/s": {dolly, asIs, 0},
	} {
		f := newFeed(c.path)
		c.edit(f.Scene)
		f.Run(1, nil)
		if got := restingShare(f, 10); got != c.want {
			t.Errorf("%s: at rest for %.3f of the time, want %g", name, got, c.want)
		}
	}
}

func TestARollThatOnlyTheLightShowedLastsThroughTheDark(t *testing.T) {
	f := newFeed(fusiontest.Roll(geom.Vec{X: 0.02}))
	f.Run(2, nil)
	f.Dark = true
	if share := restingShare(f, 3); share != 0 || !f.Inputs.Rest.Steady() {
		t.Errorf("at rest for %.2f of the time, steady: %v; want never, and steady", share, f.Inputs.Rest.Steady())
	}
}

func TestRestBeginsLateAndEndsBeforeTheBoardHasGoneFar(t *testing.T) {
	f := newFeed(fusiontest.Path(fusiontest.Sway).Paused(1, 3))
	d := f.Inputs.Rest
	for !d.Resting() && f.Elapsed() < 3*time.Second {
		f.Run(0.002, nil)
	}
	if f.Elapsed() < 1200*time.Millisecond || f.Elapsed() > 1800*time.Millisecond {
		t.Errorf("it stopped at 1 s, and rest began at %v", f.Elapsed())
	}
	for d.Resting() && f.Elapsed() < 4*time.Second {
		f.Run(0.002, nil)
	}
	if mm, deg := fusiontest.Apart(f.Path(2), f.Truth(f.Now)); f.Elapsed() < 3*time.Second || mm > 0.1 || deg > 0.02 {
		t.Errorf("it left at 3 s, and rest ended at %v, %.3f mm and %.3f degrees later", f.Elapsed(), mm, deg)
	}
}

func TestEachAxisHasItsOwnLastMotion(t *testing.T) {
	f := newFeed(fusiontest.Roll(geom.Vec{X: 0.05}))
	f.Run(1, nil)
	d := f.Inputs.Rest
	across, up := d.AxisMovedAt(0, 0), d.AxisMovedAt(0, 1)
	lately := f.Now-across <= 100*time.Millisecond
	if !lately || up > fusiontest.Start || d.SeenMovingAt() != across || d.MovedAt() != across {
		t.Errorf("a sideways roll last moved the axes at %v and %v, the light at %v and the board at %v",
			across, up, d.SeenMovingAt(), d.MovedAt())
	}
}

func TestTheStockAttitudeVotesButIsNoWitness(t *testing.T) {
	for name, c := range map[string]struct {
		radPerS    float64
		dark, want bool
	}{
		"drifting as a gyro does": {0.05 * geom.Degree, false, true},
		"turning":                 {3 * geom.Degree, false, false},
		"alone":                   {0, true, false},
	} {
		f := newFeed(fusiontest.Still)
		f.NoIMU, f.Dark = true, c.dark
		for range 500 {
			heading := geom.Exp(geom.Vec{Y: c.radPerS * f.Elapsed().Seconds()})
			f.Inputs.Rest.AddAttitude(sensor.Attitude{At: f.Now, LevelFromIMU: heading})
			f.Run(0.004, nil)
		}
		if got := f.Inputs.Rest.Resting(); got != c.want {
			t.Errorf("%s: resting = %v, want %v", name, got, c.want)
		}
	}
}

func TestABoardIsUnmovedUntilItHasHadMoreThanATap(t *testing.T) {
	tapped := func(s float64) geom.Pose {
		return fusiontest.Home().Nudge(geom.Vec{X: 0.002 * math.Exp(-geom.Square((s-1)/0.03))}, geom.Vec{})
	}
	for name, c := range map[string]struct {
		path fusiontest.Path
		want bool
	}{
		"on a desk":          {fusiontest.Still, true},
		"tapped":             {tapped, true},
		"put down after 2 s": {fusiontest.Path(fusiontest.Sway).Paused(2, 9), false},
	} {
		f := newFeed(c.path)
		f.Run(4, nil)
		if d := f.Inputs.Rest; !d.Resting() || d.Unmoved() != c.want {
			t.Errorf("%s: resting: %v, unmoved: %v; want resting, and %v", name, d.Resting(), d.Unmoved(), c.want)
		}
	}
}

func TestTheLightIsAveragedAtRestAlone(t *testing.T) {
	for name, c := range map[string]struct {
		path  fusiontest.Path
		edit  func(*sensor.Sweep)
		count float64
	}{
		"at rest":                   {fusiontest.Still, nil, 250},
		"moving":                    {fusiontest.Sway, nil, 1},
		"with a diode not yet seen": {fusiontest.Still, func(s *sensor.Sweep) { s.Hits = s.Hits[:3] }, 1},
	} {
		f := newFeed(c.path)
		f.EditSweep = c.edit
		f.Run(4, nil)
		noiseRad := f.HitRad
		f.HitRad = 0
		s := f.Sweep(0, 0, f.Now)
		exact := slices.Clone(s.Hits)
		if count := f.Inputs.Rest.Average(s); count != c.count || slices.Equal(s.Hits, exact) != (count == 1) {
			t.Errorf("%s: %v became %v, a mean of %g; want of %g", name, exact, s.Hits, count, c.count)
		}
		for i, h := range s.Hits {
			if off := math.Abs(h.AngleRad - exact[i].AngleRad); off > 4*noiseRad/math.Sqrt(c.count) {
				t.Errorf("%s: diode %d is %.2g rad out", name, i, off)
			}
		}
	}
}
