package sim

import (
	"cmp"
	"math"
	"time"

	"trackd/internal/model/geom"
)

// Motion is a smooth sway about a home pose, to which the board returns for
// each rest. Angles are pitch (X), yaw (Y) and roll (Z), with R = Ry Rx Rz.
type Motion struct {
	Seed           uint64 // picks the frequencies and phases
	HomeM, HomeRad geom.Vec
	SwayM, SwayRad geom.Vec // RMS on each axis while moving
	Pace           float64  // 1 is a seated head; 2 is the same path twice as fast
	// The spectra of the position and of the angles. The zero value is a head's.
	Moving, Turning Spectrum
	Rests           []Span
	Turns           []Turn
	Glances         []Glance
	Rolls           []Roll
	// NeckM is the board's place from the point that it turns about, in the
	// board frame. HomeM and SwayM are that point's.
	NeckM geom.Vec
	// VibrationMPerS2 is a hum too small to see, which each accelerometer sample feels.
	VibrationMPerS2 float64
}

// Spectrum is the waves of a sway. The seed moves each frequency by up to a
// fifth. For a sway of unit RMS, Σ Amplitude²/2 = 1.
type Spectrum [4]struct{ Hertz, Amplitude float64 }

// Glance adds to the yaw during a span, with a second's turn on either side.
type Glance struct {
	Span   Span
	YawRad float64
}

// Roll adds a steady velocity and rate of yaw between two times. It does not repeat.
type Roll struct {
	From, To      time.Duration
	VelocityMPerS geom.Vec
	YawRadPerS    float64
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

// carrying returns the state of a point that is fixed in the board frame, at the end of an arm r:
//
//	v + ω × r        a + α × r + ω × (ω × r)
func (s State) carrying(boardM geom.Vec) State {
	arm, omega := s.WorldFromBoard.Rotation.Rotate(boardM), s.AngularRadPerS
	s.WorldFromBoard.Position = s.WorldFromBoard.Position.Add(arm)
	s.VelocityMPerS = s.VelocityMPerS.Add(omega.Cross(arm))
	s.AccelMPerS2 = s.AccelMPerS2.Add(s.AngularRadPerS2.Cross(arm)).Add(omega.Cross(omega.Cross(arm)))
	return s
}

// pointAfter returns where a point of the board will be a very short time later.
func (s *State) pointAfter(boardM geom.Vec, seconds float64) geom.Vec {
	arm := s.WorldFromBoard.Rotation.Rotate(boardM)
	return s.WorldFromBoard.Position.Add(arm).Add(s.VelocityMPerS.Add(s.AngularRadPerS.Cross(arm)).Scale(seconds))
}

const (
	rampS   = 1.5  // to leave a rest or settle into one, and for a Turn
	glanceS = 1    // to turn into a Glance or out of it
	shoveS  = 0.05 // the time constant with which a Roll starts and stops
)

// jet is a function's value with its first two derivatives.
type jet struct{ f, df, ddf float64 }

func (a jet) times(b jet) jet {
	return jet{a.f * b.f, a.df*b.f + a.f*b.df, a.ddf*b.f + 2*a.df*b.df + a.f*b.ddf}
}

func (a jet) plus(k float64, b jet) jet { return jet{a.f + k*b.f, a.df + k*b.df, a.ddf + k*b.ddf} }

type wave struct{ amplitude, radPerS, phase float64 }

// path is a Motion made ready to evaluate: x, y, z, pitch, yaw and roll are
// each a sum of waves, so their derivatives are exact.
type path struct {
	Motion
	waves [6][4]wave
}

func newPath(m Motion) *path {
	head := Spectrum{{0.13, 1.12}, {0.27, 0.784}, {0.53, 0.336}, {1.05, 0.134}} // an octave apart, and falling off
	spectra := [2]Spectrum{cmp.Or(m.Moving, head), cmp.Or(m.Turning, head)}
	p, r := &path{Motion: m}, newRandom(m.Seed, motionStream)
	for axis, sway := range [6]float64{m.SwayM.X, m.SwayM.Y, m.SwayM.Z, m.SwayRad.X, m.SwayRad.Y, m.SwayRad.Z} {
		for i, s := range spectra[axis/3] {
			radPerS := 2 * math.Pi * s.Hertz * m.Pace * r.between(0.8, 1.2)
			p.waves[axis][i] = wave{sway * s.Amplitude, radPerS, r.between(0, 2*math.Pi)}
		}
	}
	return p
}

// outside is 0 during a span, and rises to 1 over that many seconds on either side.
func outside(span Span, t, overS float64) jet {
	since, length := t-span.From.Seconds(), (span.To - span.From).Seconds()
	if every := span.Every.Seconds(); every > 0 && since > 0 {
		since -= every * math.Floor((since+(every-length)/2)/every) // of the nearest repeat
	}
	if since < 0 {
		return ramp(-since, -1, overS)
	}
	return ramp(since-length, 1, overS)
}

// ramp is 6u⁵ - 15u⁴ + 10u³, whose acceleration has no step at either end.
func ramp(fromRestS, direction, overS float64) jet {
	u := max(0, min(fromRestS/overS, 1))
	slope, bend := direction*30*u*u*(1-u)*(1-u), 60*u*(1-u)*(1-2*u)
	return jet{u * u * u * (10 + u*(6*u-15)), slope / overS, bend / (overS * overS)}
}

// softplus is max(t, 0) with its corner rounded.
func softplus(t float64) jet {
	slope := 1 / (1 + math.Exp(-t/shoveS))
	return jet{max(t, 0) + shoveS*math.Log1p(math.Exp(-math.Abs(t)/shoveS)), slope, slope * (1 - slope) / shoveS}
}

// coordinates returns x, y, z, pitch, yaw and roll from home at that second of the run.
func (p *path) coordinates(t float64) (c [6]jet) {
	const yaw = 4
	e := jet{f: 1}
	for _, rest := range p.Rests {
		e = e.times(outside(rest, t, rampS))
	}
	if e.f > 0 {
		for axis := range c {
			var sum jet
			for _, w := range &p.waves[axis] {
				sin, cos := math.Sincos(w.radPerS*t + w.phase)
				speed := w.amplitude * w.radPerS
				sum = jet{sum.f + w.amplitude*sin, sum.df + speed*cos, sum.ddf - speed*w.radPerS*sin}
			}
			c[axis] = sum.times(e)
		}
	}
	for _, turn := range p.Turns {
		c[yaw] = c[yaw].plus(turn.YawRad, ramp(t-turn.At.Seconds(), 1, rampS))
	}
	for _, glance := range p.Glances {
		c[yaw] = c[yaw].plus(glance.YawRad, jet{f: 1}.plus(-1, outside(glance.Span, t, glanceS)))
	}
	for _, roll := range p.Rolls {
		rolledS := softplus(t-roll.From.Seconds()).plus(-1, softplus(t-roll.To.Seconds()))
		for axis, speed := range roll.VelocityMPerS.Array() {
			c[axis] = c[axis].plus(speed, rolledS)
		}
		c[yaw] = c[yaw].plus(roll.YawRadPerS, rolledS)
	}
	return c
}

// at returns the state at that second of the run.
func (p *path) at(t float64) State {
	c := p.coordinates(t)
	pitch, yaw, roll := c[3], c[4], c[5]
	yawed := geom.Exp(geom.Vec{Y: p.HomeRad.Y + yaw.f})
	pitched := yawed.Mul(geom.Exp(geom.Vec{X: p.HomeRad.X + pitch.f}))
	// Each angle turns about an axis that the rates before it carry along.
	yawAxis, pitchAxis, rollAxis := geom.Vec{Y: 1}, yawed.Rotate(geom.Vec{X: 1}), pitched.Rotate(geom.Vec{Z: 1})
	byYaw, byPitch, byRoll := yawAxis.Scale(yaw.df), pitchAxis.Scale(pitch.df), rollAxis.Scale(roll.df)
	carried := byYaw.Cross(byPitch).Add(byYaw.Add(byPitch).Cross(byRoll))
	pivot := State{
		WorldFromBoard: geom.Pose{
			Rotation: pitched.Mul(geom.Exp(geom.Vec{Z: p.HomeRad.Z + roll.f})),
			Position: p.HomeM.Add(geom.Vec{X: c[0].f, Y: c[1].f, Z: c[2].f}),
		},
		VelocityMPerS:   geom.Vec{X: c[0].df, Y: c[1].df, Z: c[2].df},
		AccelMPerS2:     geom.Vec{X: c[0].ddf, Y: c[1].ddf, Z: c[2].ddf},
		AngularRadPerS:  byYaw.Add(byPitch).Add(byRoll),
		AngularRadPerS2: yawAxis.Scale(yaw.ddf).Add(pitchAxis.Scale(pitch.ddf)).Add(rollAxis.Scale(roll.ddf)).Add(carried),
	}
	return pivot.carrying(p.NeckM)
}

// every returns the spans, each repeated at that interval.
func every(interval time.Duration, spans ...Span) []Span {
	for i := range spans {
		spans[i].Every = interval
	}
	return spans
}
