package adjust

import "trackd/internal/model/geom"

// parameter is one constant of the room or the board, with a Gaussian prior.
type parameter struct {
	value       float64
	mean, sigma float64 // of the prior; a sigma of zero holds the value
	column      int
	uncertainty float64 // the standard deviation after the fit
}

func prior(mean, sigma float64) parameter { return parameter{value: mean, mean: mean, sigma: sigma} }

// triple is three parameters that make a vector.
type triple [3]parameter

func priors(mean geom.Vec, sigma float64) triple {
	return triple{prior(mean.X, sigma), prior(mean.Y, sigma), prior(mean.Z, sigma)}
}

func (t *triple) vec() geom.Vec { return geom.Vec{X: t[0].value, Y: t[1].value, Z: t[2].value} }

func (t *triple) set(v geom.Vec) { t[0].value, t[1].value, t[2].value = v.X, v.Y, v.Z }

// rotation is Exp(turn) × base.
type rotation struct {
	base geom.Quat
	turn triple
}

func (r *rotation) quat() geom.Quat { return r.base.Turn(r.turn.vec()) }

// byTurn maps a change of the parameters to the turn that it causes: the left
// Jacobian of Exp, I + [v]×/2 + [v]×²/6, which is close enough up to 20 degrees.
func (r *rotation) byTurn() geom.Mat {
	v := geom.Skew(r.turn.vec())
	return geom.Scalar(1).Add(v.Scale(0.5)).Add(v.Mul(v).Scale(1.0 / 6))
}

func pointers(groups ...[]parameter) (all []*parameter) {
	for _, group := range groups {
		for i := range group {
			all = append(all, &group[i])
		}
	}
	return all
}
