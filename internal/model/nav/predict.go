package nav

import (
	"math"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// An acceleration says less and less about what follows, and is taken to fade over these times.
// A wrist or a neck changes its turn sooner than an arm or a body its speed. The VR page has them too.
const (
	AccelFadeS   = 0.1
	AngularFadeS = 0.05
)

// Predict returns the estimate carried ahead by its velocities and its fading accelerations.
// Predicting twice is the same as predicting once by the sum, for a turn about a fixed axis.
func (e Estimate) Predict(ahead time.Duration) Estimate {
	aheadS := timing.Seconds(ahead)
	move := advance(&e.VelocityMPerS, &e.AccelMPerS2, AccelFadeS, aheadS)
	turn := advance(&e.AngularRadPerS, &e.AngularRadPerS2, AngularFadeS, aheadS)
	e.At, e.WorldFromBoard = e.At+ahead, e.WorldFromBoard.Nudge(move, turn)
	return e
}

// advance carries a velocity v and an acceleration a ahead by t, and returns the way travelled.
// It is the mean of Singer's model, in which a fades with the time constant τ:
//
//	a(t) = a e^(−t/τ)      v(t) = v + a τ (1 − e^(−t/τ))      x(t) = v t + a τ (t − τ (1 − e^(−t/τ)))
func advance(v, a *geom.Vec, tauS, tS float64) geom.Vec {
	faded := -math.Expm1(-tS / tauS)
	way := v.Scale(tS).Add(a.Scale(tauS * (tS - tauS*faded)))
	*v, *a = v.Add(a.Scale(tauS*faded)), a.Scale(1-faded)
	return way
}
