package clients

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/model/geom"
)

// motion is a pose and its rates in trackd's axes, as the json format has them.
type motion struct {
	Position        [3]float64 `json:"position"`
	Orientation     [4]float64 `json:"orientation"`
	Velocity        [3]float64 `json:"velocity"`
	AngularVelocity [3]float64 `json:"angular_velocity"`
}

// along returns a vector's components along the engine's axes, times scale.
func (c client) along(v []float64, scale float64) (components [3]float64) {
	for i, axis := range c.axes {
		components[i] = scale * axis.Dot(geom.Vec{X: v[0], Y: v[1], Z: v[2]})
	}
	return components
}

// checkMotion converts from first principles. An axis of rotation is a
// pseudovector, so it changes sign with the handedness of the frame.
func (c client) checkMotion(t *testing.T, got sight, want motion) {
	t.Helper()
	hand := c.axes[0].Cross(c.axes[1]).Dot(c.axes[2])
	axis := c.along(want.Orientation[:3], hand)
	checkVector(t, "position", got.position, c.along(want.Position[:], c.units))
	checkOrientation(t, got.orientation, [4]float64{axis[0], axis[1], axis[2], want.Orientation[3]})
	checkVector(t, "velocity", got.velocity, c.along(want.Velocity[:], c.units))
	checkVector(t, "angular velocity", got.angularVelocity, c.along(want.AngularVelocity[:], hand))
}

// tolerance allows for six printed decimals of a metre, in centimetres.
const tolerance = 2e-4

func checkVector(t *testing.T, what string, got, want [3]float64) {
	t.Helper()
	if !floats.EqualApprox(got[:], want[:], tolerance) {
		t.Errorf("%s = %v, want %v", what, got, want)
	}
}

func checkOrientation(t *testing.T, got, want [4]float64) {
	t.Helper()
	if floats.Dot(got[:], want[:]) < 0 {
		floats.Scale(-1, got[:]) // the same rotation
	}
	if !floats.EqualApprox(got[:], want[:], tolerance) {
		t.Errorf("orientation = %v, want %v", got, want)
	}
}
