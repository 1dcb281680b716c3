package adjust

import (
	"trackd/internal/model/sensor"
	"trackd/internal/offline/adjust/spline"
)

// terms computes a model's errors, one factor at a time: the light's in light.go,
// the IMU's in inertial.go, and the motion's in motion.go.
type terms struct {
	*model
	factor factor
	// These are reused from sweep to sweep.
	sightings []sighting
	column    [sensor.MaxHits + 1]float64
}

// visit calls use with every term along the path, with Jacobians if linearize is set.
func (t *terms) visit(linearize bool, use func(*factor)) {
	f := &t.factor
	f.linearize = linearize
	for _, g := range t.segments {
		for i := range g.sweeps {
			t.sweepFactor(g, &g.sweeps[i])
			use(f)
		}
		for kind, readings := range g.readings {
			for i := range readings {
				t.readingFactor(g, imuSensor(kind), &readings[i])
				use(f)
			}
		}
		t.visitBiases(g, use)
		for i := range len(g.path.Controls) - spline.Order + 1 {
			for m := range g.motion {
				g.motion[m].factor(f, g, i)
				use(f)
			}
		}
	}
}
