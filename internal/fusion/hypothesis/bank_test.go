package hypothesis_test

import (
	"math"
	"slices"
	"testing"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

var tuning = hypothesis.DefaultTuning()

// contest is a bank whose supervisor has started it, and has no more say.
type contest struct {
	*fusiontest.Feed
	*hypothesis.Bank
}

// newContest returns the bank of both planar solutions, the true one first.
func newContest(t *testing.T, path fusiontest.Path, hasIMU bool) *contest {
	c := &contest{Feed: fusiontest.NewFeed(fusiontest.NewScene(path))}
	family := filter.NewFamily(filter.DefaultTuning(), &c.Inputs)
	dynamics := []filter.Dynamics{{Order: 1, Linear: 1, Angular: 2}}
	c.Bank, c.NoIMU = hypothesis.NewBank(tuning, family, dynamics, c.Inputs.Rest), !hasIMU
	c.Run(0.02, nil)
	c.Start(hasIMU, c.Now)
	explainer := &acquire.Explainer{Tuning: acquire.DefaultTuning(), Inputs: &c.Inputs}
	hypothesis.NewSupervisor(c.Bank, explainer).Review(0, c.Now)
	if all := c.All(); len(all) != 2 || c.isTrue(all[0]) == c.isTrue(all[1]) {
		t.Fatalf("it starts with %d hypotheses, want the truth and its twin", len(all))
	}
	if !c.isTrue(c.Leader()) {
		slices.Reverse(c.All())
	}
	return c
}

func (c *contest) isTrue(h *hypothesis.Hypothesis) bool {
	seen := h.Map()[0].Pose.Inverse().Mul(h.Motion().Pose)
	return seen.Rotation.AngleTo(c.Truth(h.Time()).Rotation) < 10*geom.Degree
}

func (c *contest) score(s *sensor.Sweep) {
	c.ObserveSweep(s)
	c.Elect(s.At)
}

func TestTheLikelierTwinWinsAndTheOtherIsDropped(t *testing.T) {
	for name, hasIMU := range map[string]bool{"with an IMU": true, "by light alone": false} {
		c := newContest(t, fusiontest.Sway, hasIMU)
		slices.Reverse(c.All())
		c.All()[0].Cost, c.All()[1].Cost = 0, 0
		if c.Agreed(0) {
			t.Errorf("%s: the twins agree", name)
		}
		c.Run(1.2, c.score)
		if !c.isTrue(c.Leader()) || len(c.All()) != 1 || !c.Agreed(0) {
			t.Errorf("%s: %d are left, led by the true one: %v; want that alone", name, len(c.All()), c.isTrue(c.Leader()))
		}
	}
}

func TestAnElectionGoesByCost(t *testing.T) {
	for name, c := range map[string]struct {
		rivalCost float64
		leads     bool
		left      int
	}{
		"as likely":          {0, false, 2},
		"a little likelier":  {-tuning.LeadCost + 0.1, false, 2},
		"clearly likelier":   {-tuning.LeadCost - 0.1, true, 2},
		"nearly hopeless":    {tuning.HopelessCost - 0.1, false, 2},
		"hopeless":           {tuning.HopelessCost + 0.1, false, 1},
		"beyond all doubt":   {-tuning.HopelessCost - 0.1, true, 1},
		"with a cost of NaN": {math.NaN(), false, 1},
	} {
		bank := newContest(t, fusiontest.Still, true)
		leader, rival, epoch := bank.All()[0], bank.All()[1], bank.Epoch
		leader.Cost, rival.Cost = 100, 100+c.rivalCost
		bank.Elect(bank.Now)
		now := bank.Leader()
		if now == rival != c.leads || bank.Epoch != epoch != c.leads || len(bank.All()) != c.left || now.Cost != 0 {
			t.Errorf("%s: the rival leads: %v, with %d left, and the leader costs %g; want %v, %d and 0",
				name, now == rival, len(bank.All()), now.Cost, c.leads, c.left)
		}
	}
}

func TestTwinsAreFarApart(t *testing.T) {
	c := newContest(t, fusiontest.Still, true)
	if apart := c.Leader().Apart(c.All()[1], 0); apart.Turn.Norm() < 45*geom.Degree || apart.Move.Norm() > 0.05 {
		t.Errorf("the twin is %+v away, want it turned and in the same place", apart)
	}
}

func TestRivalsThatAgreeAreMerged(t *testing.T) {
	c := newContest(t, fusiontest.Still, true)
	c.All()[1].CopyFrom(c.Leader().Filter)
	c.All()[0].Cost, c.All()[1].Cost = 0, 1
	c.Elect(c.Now)
	if len(c.All()) != 1 {
		t.Errorf("%d are left, want 1", len(c.All()))
	}
}

// The twin is made to refuse every hit, which would cost it 120 a sweep.
func TestEvidenceIsTemperedByTimeAndNotBySweeps(t *testing.T) {
	const forS = 0.192
	for name, every := range map[string]int64{"every sweep": 1, "every other": 2} {
		c := newContest(t, fusiontest.Sway, true)
		leader, rival := c.All()[0], c.All()[1]
		c.Run(0.3, func(s *sensor.Sweep) { c.ObserveSweep(s) })
		station := &rival.Map()[0].Pose
		*station = station.Nudge(geom.Vec{}, geom.Vec{X: 0.3, Y: 0.3})
		unpaid := func() float64 { return rival.Cost - rival.NoisePaid() - leader.Cost + leader.NoisePaid() }
		before := unpaid()
		c.Run(forS, func(s *sensor.Sweep) {
			if int64(s.At/fusiontest.SweepInterval)%every == 0 {
				c.ObserveSweep(s)
			}
		})
		if got, want := unpaid()-before, forS/tuning.CorrelationS*tuning.MaxCost; math.Abs(got/want-1) > 0.05 {
			t.Errorf("%s: it paid %.1f, want %.1f", name, got, want)
		}
	}
}

func TestOneAxisDoesNotFixAPosition(t *testing.T) {
	c := newContest(t, fusiontest.Sway, true)
	c.Run(1, c.score)
	if !c.Leader().Lit(c.Now) || !c.Leader().Fixed(c.Now) {
		t.Error("with both axes, want it lit and fixed")
	}
	c.EditSweep = func(s *sensor.Sweep) { s.Hits = s.Hits[:4*s.Axis] }
	c.Run(0.3, c.score)
	if !c.Leader().Lit(c.Now) || c.Leader().Fixed(c.Now) || !c.Leader().Located() {
		t.Error("with one, want it lit and located, but not fixed")
	}
	c.Run(4, c.score)
	if c.Leader().Located() {
		t.Error("after 4 s of that, want the position given up")
	}
}
