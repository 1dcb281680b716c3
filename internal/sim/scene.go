// Package sim is a simulated VRduino. It writes the text that a board would
// send, so that the real parser runs on it, and knows the truth at any time.
//
// A Scene is plain data. Take a named one, alter it, and give it to New:
//
//	scene := sim.Seated(seed)
//	scene.Light.Covers = []sim.Cover{{Span: sim.Seconds(10, 12), Diodes: []int{0, 3}}}
//	text, truth := sim.New(scene), scene.Trajectory()
//
// The parts have the flaws of real ones, unless Ideal takes them out. OnDay
// gives the same parts another run, and Faults lists what can be made to fail.
//
// The values in a Scene are the true ones, which the stream hides. Its times
// count from the start of the run. Truth takes stream time, which is what a
// replay prints: Start later. The same Scene always gives the same bytes.
package sim

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// Scene is a board, a room and what happens in it.
type Scene struct {
	Seed      uint64        // of the noise; the named scenes draw all else from it too
	BoardSeed uint64        // of the board's lasting errors
	Duration  time.Duration // zero is endless
	Motion    Motion
	Stations  []Station
	Diodes    Diodes
	Light     Light
	IMU       IMU
	Wire      Wire
	Stock     Stock // applies when Wire.Format is StockLines
}

// Span is the time from From up to To, repeated each Every if that is not zero.
type Span struct{ From, To, Every time.Duration }

// Always is the Span that never ends.
func Always() Span { return Since(0) }

// Since returns the Span that starts at that second and never ends.
func Since(fromS float64) Span { return Span{From: duration(fromS), To: math.MaxInt64} }

// Seconds returns the Span between two times.
func Seconds(fromS, toS float64) Span { return Span{From: duration(fromS), To: duration(toS)} }

// Contains reports whether the span covers that time.
func (s Span) Contains(t time.Duration) bool {
	elapsed := s.elapsed(t)
	return elapsed >= 0 && s.From+elapsed < s.To
}

// elapsed returns the time since the span last began, which is negative before it first does.
func (s Span) elapsed(t time.Duration) time.Duration {
	if s.Every > 0 && t > s.From {
		return (t - s.From) % s.Every
	}
	return t - s.From
}

// lastingAtMost gives an end to a span that has none.
func (s Span) lastingAtMost(length time.Duration) Span {
	if s.To == math.MaxInt64 {
		s.To = s.From + length
	}
	return s
}

// complement returns the times before and after a span that does not repeat.
func (s Span) complement() []Span { return []Span{{To: s.From}, {From: s.To, To: math.MaxInt64}} }

func anyContains(spans []Span, t time.Duration) bool {
	return slices.ContainsFunc(spans, func(s Span) bool { return s.Contains(t) })
}

func duration(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }

// Station is a base station. To swap one for another during a run, list both
// and hide each in turn.
type Station struct {
	WorldFromStation geom.Pose
	Optics           lighthouse.Optics // what its rotors do
	Info             lighthouse.Info   // what it says of itself
	FirstBit         int               // of the OOTX frame, when the run starts
	Ripple           [2][3]Harmonic    // of each rotor: what the factory's terms leave
	// Follower makes it the second of a pair. If a scene has one, the stations take turns.
	Follower bool
	// Foreign puts it in the next room: it sweeps in every slot, and no OX line tells of it.
	Foreign bool
	// Its flashes or turns are Lag late at the start of the run, and slip by SlowPPM.
	Lag     time.Duration
	SlowPPM float64
	Faults  []RotorFault
	Hidden  []Span // when none of its light arrives
	Shaded  []Span // when its light arrives only by way of a Mirror
	Bumps   []Bump
	Sways   []Sway
	// TiltErrorRad turns the gravity of its info block, about its own axes. Remount applies it.
	TiltErrorRad geom.Vec
	// Survey is what its ST line says. With nil there is none.
	Survey *geom.Pose
	// Version2 makes it shine as Lighthouse 2.0 does: two hits a turn, and no
	// flashes. Info.Channel sets its speed, and is taken as 1 if it is zero.
	Version2 bool
}

// Harmonic adds AmplitudeRad × sin(Order × angle + PhaseRad) to a rotor's angle.
type Harmonic struct{ Order, AmplitudeRad, PhaseRad float64 }

// RotorFault spoils the sweeps of one axis.
type RotorFault struct {
	Span Span
	Axis int
	Kind RotorFaultKind
	Rad  float64
	// Dwell makes a TogglingRotor toss its coin only that often, and both axes alike.
	Dwell time.Duration
}

// RotorFaultKind is the way in which a rotor fails.
type RotorFaultKind int

// The kinds of RotorFault.
const (
	DeadRotor     RotorFaultKind = iota // the flashes go on, with no hits
	FrozenRotor                         // each diode's hit keeps the angle that it last had
	TogglingRotor                       // half of the sweeps, at random, are out by Rad
	StrayRotor                          // the board appears at the angle Rad, wherever it is
)

// Bump moves a station for good, along and about the world's axes.
type Bump struct {
	At             time.Duration
	MoveM, TurnRad geom.Vec
}

// Sway rocks a station on its stand. The stand is knocked at the start of the
// span and at each Knocks after it, and rings down as TurnRad sin(2π Hertz t) exp(-t / Decay).
type Sway struct {
	Span          Span
	Knocks, Decay time.Duration
	Hertz         float64
	TurnRad       geom.Vec // about the world's axes
	StandM        float64  // how far below the station it pivots
}

// PoseAt returns world from station at that time of the run.
func (s *Station) PoseAt(t time.Duration) geom.Pose {
	pose := s.WorldFromStation
	for _, b := range s.Bumps {
		if t >= b.At {
			pose = pose.Nudge(b.MoveM, b.TurnRad)
		}
	}
	for _, sway := range s.Sways {
		if sway.Span.Contains(t) {
			rungS := (sway.Span.elapsed(t) % sway.Knocks).Seconds()
			turnRad := sway.TurnRad.Scale(math.Sin(2*math.Pi*sway.Hertz*rungS) * math.Exp(-rungS/sway.Decay.Seconds()))
			pose = pose.Nudge(turnRad.Cross(geom.Vec{Y: sway.StandM}), turnRad)
		}
	}
	return pose
}

// Diodes is the layout of the photodiodes, in the board frame.
type Diodes struct {
	NominalM []geom.Vec // as designed; sent in DI lines unless it is the VRduino's
	Normals  []geom.Vec // the way each one faces; nil is +z
	ErrorM   float64    // standard deviation of the true places about the nominal ones
	Faults   []DiodeFault
	Crossed  [2]int // these two have each other's wires
}

// DiodeFault moves one diode on the board, or adds noise to its hits.
type DiodeFault struct {
	Span     Span
	Diode    int
	MoveM    geom.Vec
	NoiseRad float64
}

// Light is how the diodes see the stations. Ticks here are at 48 MHz.
type Light struct {
	HitRad, SweepRad float64 // noise of each hit, and that shared by a sweep
	IncidenceRad     float64 // a diode is blind to a station further from its normal
	FlashBiasTicks   float64 // added to the width of every flash
	WeakFlashes      float64 // share of flash pulses that start late
	Reflections      float64 // share of hits that come with a stray one
	// Each diode's amplifier delays its pulses, and ends its hits late by a
	// share of their width. These are the deviations from diode to diode.
	DelayTicks, Tail float64

	Covers   []Cover
	Ghosts   []Ghost
	Mirrors  []Mirror
	Strobes  []Strobe
	Echoes   []Span // when a short pulse follows 50 µs after each hit
	Inverted []Span // when the board reports the gaps in place of the pulses
}

// Mirror is an endless plane that reflects the stations' light, on the side that its unit Normal points to.
type Mirror struct {
	Span           Span
	PointM, Normal geom.Vec
	Width          float64 // of a reflected hit, as a share of what a perfect mirror gives
}

// Strobe is a lamp that flashes on every diode that is not covered.
type Strobe struct {
	Span               Span
	RateHz, WidthTicks float64
}

// Cover keeps all light from some diodes. With no Diodes it is a blackout.
type Cover struct {
	Span   Span
	Diodes []int
}

// Ghost is a lasting reflection at a fixed distance from one diode's true hit.
type Ghost struct {
	Span        Span
	Diode       int
	OffsetTicks float64
	Alone       Span // when the true hit is missing
}

// IMU is the inertial sensor.
type IMU struct {
	RateHz       float64 // zero for a board without one
	BoardFromIMU geom.Pose
	// Declared is what the IX line says. With nil there is none.
	Declared    *geom.Pose
	Gyro, Accel Sensor        // in rad/s and m/s²
	Late        time.Duration // a sample is stamped up to this long after it was taken
	Gaps        []Span
	Tones       []Tone
}

// Tone is a vibration too small for the light to see. The IMU samples it as it
// is, so one above half its rate aliases. Its frequency swings by WanderHertz,
// as a motor's does under a controller. The amplitudes are in the IMU's axes.
type Tone struct {
	Span                     Span
	Hertz, PhaseRad          float64
	WanderHertz, WanderS     float64 // the swing's size and period
	GyroRadPerS, AccelMPerS2 geom.Vec
}

// Sensor holds the errors of a gyro or an accelerometer, in its own axes and
// unit. For a true value v under the specific force f, t seconds into the run, it reads
//
//	v + Scale ∘ v + CrossAxis v + ByForce f + Bias + WarmUp (1 - exp(-t / 60 s)) + noise
type Sensor struct {
	Bias      geom.Vec // at the start
	BiasWalk  float64  // per root second
	WarmUp    geom.Vec
	Scale     geom.Vec
	CrossAxis geom.Mat // its diagonal is zero
	ByForce   geom.Mat // per m/s²
	Noise     float64  // of one sample
	Range     float64  // readings clip here, and have 16 bits
	Delay     time.Duration
	Dead      []Span // when it reads zero
	Frozen    []Span // when it repeats its last reading
	Shifts    []Shift
}

// Shift adds to a sensor's Bias and Scale during a span.
type Shift struct {
	Span        Span
	Bias, Scale geom.Vec
}

// Format is a way of writing what the board measures.
type Format int

// The formats.
const (
	PulseLines      Format = iota // the raw dialect with PU lines
	SweepLines                    // the raw dialect with SW and OX lines
	StockLines                    // the course firmware's
	TickTable                     // eight ticks a row
	CoordinateTable               // eight normalized coordinates a row
	CodedLines                    // the raw dialect with L2 and OX lines, which tell only of 2.0 stations
	DeckBytes                     // a Lighthouse deck's frames, which Scene.OnDeck sets up
)

// Wire is the way from the board to the host.
type Wire struct {
	Format    Format
	Profile   string // the board's name in HI
	ClockHz   float64
	StartTick uint32
	Checksums bool
	Stamped   bool // Read puts "@seconds " before each line, as a recording does
	// A line arrives after Latency plus an exponential wait whose mean is Jitter.
	Latency, Jitter time.Duration
	Disorder        time.Duration // the board holds each line back for up to this long
	Dropped         float64       // share of lines that the board drops, and counts in HI
	Garbled         float64       // share of lines that arrive with a wrong byte
	// Suspends are when the host sleeps. The lines are lost, and its clock stands still.
	Suspends []Span
	Stalls   []Stall
}

// Stall loses every line during those repeats of Lost that fall in Span. Nothing counts them.
type Stall struct{ Span, Lost Span }

// Stock picks an edition of the course firmware. It listens to the first station.
type Stock struct {
	LoopPeriod time.Duration // 2 ms in 2018; over 10 ms from 2020, which skips sweeps
	Ticks      bool          // the added printf that sends TK
	Strict     bool          // a reflection withholds PD too, as in 2021
	Recording  bool          // the light is the built-in recording, while QC is live
	// Only makes it the orientation sketch, printing "QC", "GYR:" or "ACC:".
	Only string
	// DriftRadPerS is the gyro bias left after the sketch has measured it.
	DriftRadPerS geom.Vec
}
