package fusiontest

import (
	"math"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
)

// Path gives world from board at any second.
type Path func(s float64) geom.Pose

// Home is a pose 1.2 m in front of a station at the origin, turned well away from face on.
func Home() geom.Pose {
	return geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 0.5}), Position: geom.Vec{X: 0.1, Y: -0.2, Z: -1.2}}
}

// Still stays at Home.
func Still(float64) geom.Pose { return Home() }

// At stays at a pose.
func At(pose geom.Pose) Path { return func(float64) geom.Pose { return pose } }

// Sway moves about Home on all six axes, as a hand does: by about 0.25 m/s and 0.7 rad/s.
func Sway(s float64) geom.Pose { return Home().Nudge(wave(s, 1.7, 2.3, 1.3).Scale(0.1), turning(s)) }

// Nod turns about a fixed pivot, from which the board is at armM in its own frame.
func Nod(armM geom.Vec) Path {
	return func(s float64) geom.Pose {
		pivot := Home().Nudge(geom.Vec{}, turning(s))
		return geom.Pose{Rotation: pivot.Rotation, Position: pivot.Apply(armM)}
	}
}

func turning(s float64) geom.Vec { return wave(s, 2.9, 1.9, 2.5).Scale(0.22) }

func wave(s, x, y, z float64) geom.Vec {
	return geom.Vec{X: math.Sin(x * s), Y: math.Sin(y * s), Z: math.Sin(z * s)}
}

// Roll goes from Home at a steady velocity.
func Roll(velocityMPerS geom.Vec) Path {
	return func(s float64) geom.Pose { return Home().Nudge(velocityMPerS.Scale(s), geom.Vec{}) }
}

// Paused rests between two times, slowing for half a second before and gathering speed for as long after.
func (p Path) Paused(fromS, toS float64) Path {
	const rampS = 0.5
	ramp := func(s float64) float64 { // the integral of a smooth step
		x := max(0, min(s/rampS, 1))
		return rampS*x*x*x*(1-x/2) + max(0, s-rampS)
	}
	return func(s float64) geom.Pose { return p(s - ramp(s-fromS+rampS) + ramp(s-toS)) }
}

// Motion returns the pose at a scene's time and its derivatives, by central differences.
func (p Path) Motion(at time.Duration) nav.Motion {
	const h = 1e-4
	s := (at - Start).Seconds()
	now := p(s)
	back, ahead := p(s-h).StepTo(now), now.StepTo(p(s+h))
	rate, accel := back.Add(ahead).Scale(1/(2*h)), ahead.Move.Sub(back.Move).Scale(1/(h*h))
	return nav.Motion{At: at, Pose: now, VelocityMPerS: rate.Move, AngularRadPerS: rate.Turn, AccelMPerS2: accel}
}

// Apart returns the distance and the angle between two poses.
func Apart(a, b geom.Pose) (mm, deg float64) {
	step := a.StepTo(b)
	return 1e3 * step.Move.Norm(), step.Turn.Norm() / geom.Degree
}
