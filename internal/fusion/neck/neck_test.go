package neck_test

import (
	"math"
	"testing"
	"time"

	"trackd/internal/fusion/neck"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/testkit/fusiontest"
)

var armM = geom.Vec{Y: 0.1, Z: 0.12}

func learned(path fusiontest.Path) *neck.Model {
	m := &neck.Model{Tuning: neck.DefaultTuning()}
	for elapsed := time.Duration(0); elapsed < 20*time.Second; elapsed += 10 * time.Millisecond {
		now := path.Motion(fusiontest.Start + elapsed)
		m.Learn(&nav.Estimate{
			At: now.At, WorldFromBoard: now.Pose, VelocityMPerS: now.VelocityMPerS, AngularRadPerS: now.AngularRadPerS,
		})
	}
	return m
}

// carried moves a path's pivot from side to side, by that far each way.
func carried(path fusiontest.Path, m float64) fusiontest.Path {
	return func(s float64) geom.Pose { return path(s).Nudge(geom.Vec{X: m * math.Sin(0.9*s)}, geom.Vec{}) }
}

func TestOnlyAHeadHasANeck(t *testing.T) {
	// A drone leans into its acceleration, so it swings as if it hung from a point far above it.
	drone := func(s float64) geom.Pose {
		const radPerS, reachM = 2.0, 0.3
		x := reachM * math.Sin(radPerS*s)
		return geom.Pose{Rotation: geom.Exp(geom.Vec{Z: radPerS * radPerS * x / 9.81}), Position: geom.Vec{X: x}}
	}
	for name, c := range map[string]struct {
		path fusiontest.Path
		want geom.Vec
	}{
		"a head":                     {fusiontest.Nod(armM), armM},
		"a head on a swaying body":   {carried(fusiontest.Nod(armM), 0.05), armM},
		"a hand":                     {fusiontest.Sway, geom.Vec{}},
		"a hand on a straight arm":   {fusiontest.Nod(geom.Vec{Z: 0.6}), geom.Vec{}},
		"a wrist on a sweeping arm":  {carried(fusiontest.Nod(armM), 0.4), geom.Vec{}},
		"a board turned on the spot": {fusiontest.Nod(geom.Vec{Z: 0.02}), geom.Vec{}},
		"a board that hangs":         {fusiontest.Nod(geom.Vec{Y: -0.2}), geom.Vec{}},
		"a drone":                    {drone, geom.Vec{}},
		"a board at rest":            {fusiontest.Still, geom.Vec{}},
	} {
		if got := learned(c.path).ArmM; got.Sub(c.want).Norm() > 0.1*c.want.Norm() {
			t.Errorf("%s: the arm is %v, want %v", name, got, c.want)
		}
	}
}

func TestThePullWeighsTheNeckAgainstDeadReckoning(t *testing.T) {
	path := fusiontest.Nod(armM)
	m, tracked, truth := learned(path), path(0), path(0.7)
	if off := tracked.Position.Add(m.Swing(tracked.Rotation, truth.Rotation)).Sub(truth.Position).Norm(); off > 0.002 {
		t.Errorf("the swing misses by %.4f m", off)
	}
	for name, c := range map[string]struct{ awayM, sigmaM, least, most float64 }{
		"dead reckoning is fresh":      {0.01, 0.001, 0, 0.01},
		"both are as good":             {0.03, 0.03, 0.4, 0.6},
		"dead reckoning has run off":   {0.5, 0.3, 0.95, 1},
		"the wearer surely walked off": {1, 0.05, 0, 0.01},
	} {
		reckoned := truth.Nudge(geom.Vec{X: c.awayM}, geom.Vec{})
		pull := m.Pull(tracked, reckoned, geom.Scalar(c.sigmaM*c.sigmaM).Diagonal())
		if share := -pull.X / c.awayM; share < c.least || share > c.most {
			t.Errorf("%s: it is pulled %.3f of the way back, want %g to %g", name, share, c.least, c.most)
		}
	}
}
