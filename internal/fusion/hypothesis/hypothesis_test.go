package hypothesis_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"trackd/internal/fusion"
	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/fusiontest"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/solver"
)

// contest is a bank with no supervisor.
type contest struct {
	*fusiontest.Feed
	*hypothesis.Bank
}

// newContest starts a hypothesis at each pose, all at once.
func newContest(path fusiontest.Path, hasIMU bool, poses ...geom.Pose) *contest {
	c := &contest{Feed: fusiontest.NewFeed(fusiontest.NewScene(path))}
	dynamics := []filter.Dynamics{{Order: 1, Linear: 1, Angular: 2}}
	c.Bank = hypothesis.NewBank(
		hypothesis.DefaultTuning(),
		filter.NewFamily(filter.DefaultTuning(), &c.Inputs),
		dynamics,
		c.Inputs.Rest,
	)
	c.NoIMU = !hasIMU
	c.Run(0.02, nil)
	c.Start(hasIMU, c.Now)
	for _, pose := range poses {
		c.Spawn(fusiontest.SeedAt(pose), c.Now)
	}
	c.Elect(c.Now)
	return c
}

func (c *contest) score(s *sensor.Sweep) {
	for _, h := range c.All() {
		h.Propagate(s.At)
		if h.Located {
			before := h.Motion().Pose.Rotation
			h.Score(s, h.ObserveSweep(s, c.Described()), before, s.At)
		}
	}
	c.Elect(s.At)
}

func mirrored(pose geom.Pose) geom.Pose { return solver.Mirror(pose, geom.Vec{}, geom.Axes[2]) }

func at(want geom.Pose) func(*hypothesis.Hypothesis) bool {
	return func(h *hypothesis.Hypothesis) bool {
		return h.Motion().Pose.Rotation.AngleTo(want.Rotation) < 10*geom.Degree
	}
}

func TestTheLikelierTwinWinsAndTheOtherIsDropped(t *testing.T) {
	for _, hasIMU := range []bool{true, false} {
		c := newContest(fusiontest.Sway, hasIMU, mirrored(fusiontest.Home()), fusiontest.Home())
		if len(c.All()) != 2 || c.Agreed() || c.Undisputed(c.Now) {
			t.Errorf("IMU %v: at first %d hypotheses, agreed: %v; want two at odds", hasIMU, len(c.All()), c.Agreed())
		}
		c.Run(1.2, c.score)
		if !at(c.Truth(c.Now))(c.Leader()) || !c.Undisputed(c.Now) {
			t.Errorf("IMU %v: %d are left, led from %v; want the true one alone", hasIMU, len(c.All()), c.Leader().Motion().Pose)
		}
	}
}

func TestRivalsThatAgreeAreMerged(t *testing.T) {
	home := fusiontest.Home()
	c := newContest(fusiontest.Still, true, home, home.Nudge(geom.Vec{X: 0.01}, geom.Vec{Y: 0.1}), home)
	c.Spawn(fusiontest.SeedAt(home), c.Now)
	if c.Spawn(fusiontest.SeedAt(home), c.Now) {
		t.Error("a fifth hypothesis found room")
	}
	c.Run(0.3, c.score)
	if len(c.All()) != 1 {
		t.Errorf("%d are left, want 1", len(c.All()))
	}
}

// The leader is never corrected here, so nothing but the mirror test can find fault with it.
func TestTheMirrorTestChallengesOnlyALeaderOnTheWrongSolution(t *testing.T) {
	home := fusiontest.Home()
	for _, hasIMU := range []bool{true, false} {
		for start, want := range map[geom.Pose]int{home: 1, mirrored(home): 2} {
			c := newContest(fusiontest.Still, hasIMU, start)
			supervisor := hypothesis.NewSupervisor(
				c.Bank,
				acquire.NewStarter(acquire.DefaultTuning(), &c.Inputs, &c.Frames),
				&c.Frames,
			)
			c.Run(1, func(s *sensor.Sweep) { supervisor.Review(s.Station, s.At) })
			if len(c.All()) != want || !slices.ContainsFunc(c.All(), at(home)) {
				t.Errorf(
					"IMU %v, from %v: %d hypotheses; want %d, with one at the truth",
					hasIMU,
					start.Rotation,
					len(c.All()),
					want,
				)
			}
		}
	}
}

func TestOneAxisDoesNotFixAPosition(t *testing.T) {
	c := newContest(fusiontest.Sway, true, fusiontest.Home())
	c.Run(1, c.score)
	if !c.Leader().Lit(c.Now) || !c.Leader().Fixed(c.Now) {
		t.Error("with both axes, want it lit and fixed")
	}
	c.EditSweep = func(s *sensor.Sweep) { s.Hits = s.Hits[:4*s.Axis] }
	c.Run(0.3, c.score)
	if !c.Leader().Lit(c.Now) || c.Leader().Fixed(c.Now) || !c.Leader().Located {
		t.Error("with one, want it lit and located, but not fixed")
	}
	c.Run(4, c.score)
	if c.Leader().Located {
		t.Error("after 4 s of that, want the position given up")
	}
}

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
	if refused := r.Estimator.Status().Counts.HitsRejected - before.Counts.HitsRejected; math.Abs(
		before.NoiseRatio-4,
	) > 0.6 ||
		refused > 0 {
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
		r := fusiontest.NewRig(t, fusiontest.Sway, edits...)
		r.Run(9) // a younger filter would rather start again
		r.EditSample = func(s *sensor.IMUSample) {
			s.AccelMPerS2.X += 0.05 * math.Sin(float64(s.At)/float64(200*time.Millisecond))
		}
		r.Run(4)
		return r.Estimator.Status().ResidualRad
	}
	if adapted, fixed := residual(), residual(
		func(o *fusion.Options) { o.Tuning.Filter.ProcessGain = 0 },
	); adapted > 0.7*fixed {
		t.Errorf("the innovations are %.2g rad, and %.2g with fixed process noise", adapted, fixed)
	}
}
