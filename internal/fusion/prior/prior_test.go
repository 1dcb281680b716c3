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
	for name, c := range map[string]struct {
		station  prior.Station
		want     geom.Vec
		sigmaRad float64
	}{
		"its accelerometer":               {prior.Station{Up: told, HasOptics: true}, told, prior.ToldUpRad},
		"that, with an unknown phase":     {prior.Station{Up: told}, told, prior.UnphasedUpRad},
		"a memory":                        {prior.Station{Placed: true, Placement: remembered}, placed, prior.ToldUpRad},
		"its accelerometer over a memory": {prior.Station{Up: told, HasOptics: true, Placed: true, Placement: remembered}, told, prior.ToldUpRad},
		"a survey over its accelerometer": {prior.Station{Up: told, HasOptics: true, Placed: true, Placement: surveyed}, placed, prior.ToldUpRad},
	} {
		mapFromStation := geom.Pose{Rotation: geom.Exp(geom.Vec{Z: 1})}
		got, sigmaRad := c.station.UpIn(mapFromStation)
		if want := mapFromStation.Apply(
			c.want,
		); got.Sub(want).Norm() > 1e-12 || sigmaRad != c.sigmaRad ||
			!c.station.UpKnown() {
			t.Errorf("%s: %v ± %g (known: %v), want %v ± %g", name, got, sigmaRad, c.station.UpKnown(), want, c.sigmaRad)
		}
	}
	withdrawn := prior.Station{Placement: surveyed}
	if got, sigmaRad := withdrawn.BestUp(); got != geom.Up || sigmaRad < 15*geom.Degree || withdrawn.UpKnown() {
		t.Errorf("with nothing to go by: %v ± %g (known: %v), want upright and unsure", got, sigmaRad, withdrawn.UpKnown())
	}
}

func TestPlacementErrorsAddInSquares(t *testing.T) {
	a, b := prior.Placement{SigmaM: 3, SigmaRad: 6}, prior.Placement{SigmaM: 4, SigmaRad: 8}
	if m, rad := a.SigmaFrom(&b); m != 5 || rad != 10 {
		t.Errorf("got %g m and %g rad, want 5 and 10", m, rad)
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
