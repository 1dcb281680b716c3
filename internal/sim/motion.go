package sim

import (
	"math"
	"time"

	"trackd/internal/geom"
)

// Motion is a smooth sway about a home pose, to which the board returns for
// each rest. Angles are pitch (X), yaw (Y) and roll (Z), with R = Ry Rx Rz.
type Motion struct {
	Seed           uint64 // picks the frequencies and phases
	HomeM, HomeRad geom.Vec
	SwayM, SwayRad geom.Vec // RMS on each axis while moving
	Pace           float64  // 1 is a seated head; 2 is the same path twice as fast
	Rests          []Span
	Turns          []Turn
}

// Turn adds to the yaw for good, over a second and a half.
type Turn struct {
	At     time.Duration
	YawRad float64
}

// State is the board's true motion, in the world frame.
type State struct {
	WorldFromBoard  geom.Pose
	VelocityMPerS   geom.Vec
	AccelMPerS2     geom.Vec
	AngularRadPerS  geom.Vec
	AngularRadPerS2 geom.Vec
}

// pointAfter returns where a point of the board will be a very short time later.
func (s *State) pointAfter(boardM geom.Vec, seconds float64) geom.Vec {
	arm := s.WorldFromBoard.Rotation.Rotate(boardM)
	return s.WorldFromBoard.Position.Add(arm).Add(s.VelocityMPerS.Add(s.AngularRadPerS.Cross(arm)).Scale(seconds))
}

// rampS is how long the board takes to leave a rest or settle into one.
const rampS = 1.5

// jet is a function's value with its first two derivatives.
type jet struct{ f, df, ddf float64 }

func (a jet) times(b jet) jet {
	return jet{a.f * b.f, a.df*b.f + a.f*b.df, a.ddf*b.f + 2*a.df*b.df + a.f*b.ddf}
}

type wave struct{ amplitude, radPerS, phase float64 }

// path is a Motion made ready to evaluate: x, y, z, pitch, yaw and roll are
// each a sum of waves, so their derivatives are exact.
type path struct {
	Motion
	waves [6][4]wave
}

func newPath(m Motion) *path {
	// An octave apart and falling off as a head's motion does. Σ amplitude²/2 = 1.
	spectrum := [4]struct{ hertz, amplitude float64 }{{0.13, 1.12}, {0.27, 0.784}, {0.53, 0.336}, {1.05, 0.134}}
	p, r := &path{Motion: m}, newRandom(m.Seed, motionStream)
	for axis, sway := range [6]float64{m.SwayM.X, m.SwayM.Y, m.SwayM.Z, m.SwayRad.X, m.SwayRad.Y, m.SwayRad.Z} {
		for i, s := range spectrum {
			p.waves[axis][i] = wave{sway * s.amplitude, 2 * math.Pi * s.hertz * m.Pace * r.between(0.8, 1.2), r.between(0, 2*math.Pi)}
		}
	}
	return p
}

// envelope is 0 during a rest and 1 away from all of them.
func (p *path) envelope(t float64) jet {
	e := jet{f: 1}
	for _, rest := range p.Rests {
		since, length := t-rest.From.Seconds(), (rest.To - rest.From).Seconds()
		if every := rest.Every.Seconds(); every > 0 && since > 0 {
			since -= every * math.Floor((since+(every-length)/2)/every) // of the nearest repeat
		}
		if since < 0 {
			e = e.times(ramp(-since, -1))
		} else {
			e = e.times(ramp(since-length, 1))
		}
	}
	return e
}

// ramp is 6u⁵ - 15u⁴ + 10u³, whose acceleration has no step at either end.
func ramp(fromRestS, direction float64) jet {
	u := max(0, min(fromRestS/rampS, 1))
	return jet{u * u * u * (10 + u*(6*u-15)), direction * 30 * u * u * (1 - u) * (1 - u) / rampS, 60 * u * (1 - u) * (1 - 2*u) / (rampS * rampS)}
}

// at returns the state at that second of the run.
func (p *path) at(t float64) State {
	var c [6]jet
	if e := p.envelope(t); e.f > 0 {
		for axis := range c {
			var sum jet
			for _, w := range &p.waves[axis] {
				sin, cos := math.Sincos(w.radPerS*t + w.phase)
				sum = jet{sum.f + w.amplitude*sin, sum.df + w.amplitude*w.radPerS*cos, sum.ddf - w.amplitude*w.radPerS*w.radPerS*sin}
			}
			c[axis] = sum.times(e)
		}
	}
	pitch, yaw, roll := c[3], c[4], c[5]
	for _, turn := range p.Turns {
		by := ramp(t-turn.At.Seconds(), 1).times(jet{f: turn.YawRad})
		yaw = jet{yaw.f + by.f, yaw.df + by.df, yaw.ddf + by.ddf}
	}
	yawed := geom.Exp(geom.Vec{Y: p.HomeRad.Y + yaw.f})
	pitched := yawed.Mul(geom.Exp(geom.Vec{X: p.HomeRad.X + pitch.f}))
	// Each angle turns about an axis that the rates before it carry along.
	yawAxis, pitchAxis, rollAxis := geom.Vec{Y: 1}, yawed.Rotate(geom.Vec{X: 1}), pitched.Rotate(geom.Vec{Z: 1})
	byYaw, byPitch, byRoll := yawAxis.Scale(yaw.df), pitchAxis.Scale(pitch.df), rollAxis.Scale(roll.df)
	carried := byYaw.Cross(byPitch).Add(byYaw.Add(byPitch).Cross(byRoll))
	return State{
		WorldFromBoard: geom.Pose{
			Rotation: pitched.Mul(geom.Exp(geom.Vec{Z: p.HomeRad.Z + roll.f})),
			Position: p.HomeM.Add(geom.Vec{X: c[0].f, Y: c[1].f, Z: c[2].f}),
		},
		VelocityMPerS:   geom.Vec{X: c[0].df, Y: c[1].df, Z: c[2].df},
		AccelMPerS2:     geom.Vec{X: c[0].ddf, Y: c[1].ddf, Z: c[2].ddf},
		AngularRadPerS:  byYaw.Add(byPitch).Add(byRoll),
		AngularRadPerS2: yawAxis.Scale(yaw.ddf).Add(pitchAxis.Scale(pitch.ddf)).Add(rollAxis.Scale(roll.ddf)).Add(carried),
	}
}

// every returns the spans, each repeated at that interval.
func every(interval time.Duration, spans ...Span) []Span {
	for i := range spans {
		spans[i].Every = interval
	}
	return spans
}
