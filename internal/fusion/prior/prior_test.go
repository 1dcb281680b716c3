package prior_test

import (
	"testing"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

func TestUpComesFromTheBestSource(t *testing.T) {
	told, tilt := geom.Vec{X: 0.6, Y: 0.8}, geom.Exp(geom.Vec{X: -0.3})
	placed := tilt.Inverse().Rotate(geom.Up)
	remembered := prior.Placement{WorldFromStation: geom.Pose{Rotation: tilt}}
	surveyed := prior.Placement{WorldFromStation: geom.Pose{Rotation: tilt}, Fixed: true}
	both := func(p prior.Placement) prior.Station {
		return prior.Station{Up: told, HasOptics: true, Placed: true, Placement: p}
	}
	for name, c := range map[string]struct {
		station  prior.Station
		want     geom.Vec
		sigmaRad float64
	}{
		"its accelerometer":               {prior.Station{Up: told, HasOptics: true}, told, prior.ToldUpRad},
		"that, with an unknown phase":     {prior.Station{Up: told}, told, prior.UnphasedUpRad},
		"a memory":                        {prior.Station{Placed: true, Placement: remembered}, placed, prior.PlacedUpRad},
		"a memory over its accelerometer": {both(remembered), placed, prior.PlacedUpRad},
		"a survey over its accelerometer": {both(surveyed), placed, prior.PlacedUpRad},
	} {
		got, sigmaRad := c.station.BestUp()
		if got.Sub(c.want).Norm() > 1e-12 || sigmaRad != c.sigmaRad || !c.station.UpKnown() {
			t.Errorf("%s: %v ± %g (known: %v), want %v ± %g", name, got, sigmaRad, c.station.UpKnown(), c.want, c.sigmaRad)
		}
	}
	withdrawn := prior.Station{Placement: surveyed}
	if got, sigmaRad := withdrawn.BestUp(); got != geom.Up || sigmaRad < 15*geom.Degree || withdrawn.UpKnown() {
		t.Errorf("with nothing to go by: %v ± %g (known: %v), want upright and unsure", got, sigmaRad, withdrawn.UpKnown())
	}
}

func TestACloneSharesNothing(t *testing.T) {
	b := prior.Board{DelayS: 1, Diodes: []prior.Diode{{DelayRad: 2}}, Covariance: []float64{3}}
	c := b.Clone()
	b.Diodes[0].DelayRad, b.Covariance[0] = 0, 0
	if c.DelayS != 1 || c.Diodes[0].DelayRad != 2 || c.Covariance[0] != 3 {
		t.Errorf("the clone became %+v", c)
	}
}
