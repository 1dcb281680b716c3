package sim

import (
	"math/rand/v2"

	"trackd/internal/model/geom"
)

// Each part draws from a stream of its own, so that altering one part of a
// scene leaves the noise of the others as it was.
const (
	motionStream = iota + 1
	roomStream
	boardStream
	diodeStream
	lightStream
	imuStream
	wireStream
	flawStream
	dayStream
	faultStream
	amplifierStream
	rotorStream
	otherRoomStream
	tossStream
	tiltStream
)

type random struct{ *rand.Rand }

func newRandom(seed, stream uint64) random {
	const spread = 0x9e3779b97f4a7c15 // Neighbouring seeds must not start alike.
	return random{rand.New(rand.NewPCG(seed*spread, stream*spread))}
}

func (r random) between(low, high float64) float64 { return low + (high-low)*r.Float64() }

func (r random) normal(sigma float64) float64 { return sigma * r.NormFloat64() }

func (r random) vec(sigma float64) geom.Vec {
	return geom.Vec{X: r.normal(sigma), Y: r.normal(sigma), Z: r.normal(sigma)}
}

func (r random) mat(sigma float64) geom.Mat {
	return geom.Mat{X: r.vec(sigma), Y: r.vec(sigma), Z: r.vec(sigma)}
}

// direction returns a unit vector.
func (r random) direction() geom.Vec { return r.vec(1).Unit() }

// sign returns 1 or -1.
func (r random) sign() float64 { return float64(2*r.IntN(2) - 1) }

func (r random) chance(share float64) bool { return share > 0 && r.Float64() < share }
