package filter

import (
	"testing"

	"trackd/internal/model/geom"
)

func TestTheMixturesSpreadIncludesHowFarItsModelsAreApart(t *testing.T) {
	f := testFamily().Kinematic([]Dynamics{{Order: 0}, {Order: 1}})
	f.Begin(0)
	f.mixture.weights = [maxModels]float64{0.75, 0.25}
	for i, sigma := range []float64{0.01, 0.03} {
		f.members[i].cov.Forget(iMove, 6, sigma)
	}
	f.members[1].now.Pose = geom.Origin().Nudge(geom.Vec{X: 0.1}, geom.Vec{Y: 0.2})

	const own, shares = 0.75*0.01*0.01 + 0.25*0.03*0.03, 0.75 * 0.25
	got := f.Spread(geom.Axes)
	position := geom.Vec{X: own + shares*0.1*0.1, Y: own, Z: own}
	rotation := geom.Vec{X: own, Y: own + shares*0.2*0.2, Z: own}
	if got.Position.Sub(position).Norm() > 1e-7 || got.Rotation.Sub(rotation).Norm() > 1e-7 {
		t.Errorf("variances = %v and %v, want %v and %v", got.Position, got.Rotation, position, rotation)
	}
}
