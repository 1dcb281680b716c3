package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"trackd/internal/model/geom"
)

// Fault is a named way to spoil a scene. It only sets the scene's data, with
// sizes and victims drawn from the scene's seed.
type Fault struct {
	Name, Summary string
	// AtStart faults take no span. Those that are also Overnight happen between two runs.
	AtStart, Overnight bool
	// Stations is the number that the scene must have; zero is any.
	Stations int

	apply func(s *Scene, during Span, r random)
}

// Faults lists the named faults. A fault of one station strikes the first.
func Faults() []Fault {
	return []Fault{
		{Name: "neighbour", Summary: "a station in the next room, whose flash slides through ours", apply: neighbour},
		{Name: "strobe", Summary: "an infrared strobe at about 120 Hz", apply: func(s *Scene, during Span, r random) {
			s.Light.Strobes = with(s.Light.Strobes, Strobe{during, 120 + r.sign()*r.between(0.02, 0.08), r.between(3000, 6500)})
		}},
		{Name: "echo", Summary: "a second pulse 50 µs after each hit", apply: func(s *Scene, during Span, _ random) {
			s.Light.Echoes = with(s.Light.Echoes, during)
		}},
		{Name: "inverted", Summary: "pulses and gaps are exchanged", apply: func(s *Scene, during Span, _ random) {
			s.Light.Inverted = with(s.Light.Inverted, during)
		}},
		{Name: "imu-zeros", Summary: "the IMU reads zero", apply: func(s *Scene, during Span, _ random) {
			s.IMU.Gyro.Dead, s.IMU.Accel.Dead = with(s.IMU.Gyro.Dead, during), with(s.IMU.Accel.Dead, during)
		}},
		{Name: "imu-frozen", Summary: "the IMU repeats one sample", apply: func(s *Scene, during Span, _ random) {
			s.IMU.Gyro.Frozen, s.IMU.Accel.Frozen = with(s.IMU.Gyro.Frozen, during), with(s.IMU.Accel.Frozen, during)
		}},
		{Name: "dead-gyro", Summary: "the gyro reads zero", apply: func(s *Scene, during Span, _ random) {
			s.IMU.Gyro.Dead = with(s.IMU.Gyro.Dead, during)
		}},
		{Name: "dead-accel", Summary: "the accelerometer reads zero", apply: func(s *Scene, during Span, _ random) {
			s.IMU.Accel.Dead = with(s.IMU.Accel.Dead, during)
		}},
		{Name: "late-imu", Summary: "light comes up to 2 s before the first IMU sample", AtStart: true, apply: func(s *Scene, _ Span, r random) {
			s.IMU.Gaps = with(s.IMU.Gaps, Seconds(0, r.between(0.1, 2)))
		}},
		{Name: "dead-rotor", Summary: "one axis is not swept", apply: func(s *Scene, during Span, r random) {
			s.failRotor(RotorFault{during, r.IntN(2), DeadRotor, 0})
		}},
		{Name: "frozen-axis", Summary: "one axis repeats its angles", apply: func(s *Scene, during Span, r random) {
			s.failRotor(RotorFault{during, r.IntN(2), FrozenRotor, 0})
		}},
		{Name: "unsteady-station", Summary: "one axis toggles by 4 to 12 mrad", apply: func(s *Scene, during Span, r random) {
			s.failRotor(RotorFault{during, r.IntN(2), TogglingRotor, r.between(0.004, 0.012)})
		}},
		{Name: "stray-sweeps", Summary: "a few sweeps running come from outside the field of view", apply: straySweeps},
		{Name: "displaced-diode", Summary: "a diode is 2 to 8 mm out of place", apply: func(s *Scene, during Span, r random) {
			s.failDiode(DiodeFault{Span: during, MoveM: r.vec(1).Unit().Scale(r.between(0.002, 0.008))}, r)
		}},
		{Name: "noisy-diode", Summary: "a diode's hits scatter by 1 to 5 mrad", apply: func(s *Scene, during Span, r random) {
			s.failDiode(DiodeFault{Span: during, NoiseRad: r.between(0.001, 0.005)}, r)
		}},
		{Name: "absent", Summary: "the station is switched off", apply: func(s *Scene, during Span, _ random) {
			s.Stations[0].Hidden = with(s.Stations[0].Hidden, during)
		}},
		{Name: "suspend", Summary: "the host sleeps, for 5 s if the span has no end", apply: func(s *Scene, during Span, _ random) {
			if during.To == math.MaxInt64 {
				during.To = during.From + 5*time.Second
			}
			s.Wire.Suspends = with(s.Wire.Suspends, during)
		}},
		{Name: "retilted", Summary: "the station is aimed 15 degrees lower", AtStart: true, Overnight: true, apply: func(s *Scene, _ Span, _ random) {
			pose := s.Stations[0].WorldFromStation
			left := pose.Rotation.Rotate(geom.Vec{Z: 1}).Cross(geom.Vec{Y: 1}).Unit()
			s.Stations[0].Remount(pose.Nudge(geom.Vec{}, left.Scale(15*geom.Degree)))
		}},
		{Name: "upside-down", Summary: "the station hangs upside down", AtStart: true, Overnight: true, apply: func(s *Scene, _ Span, _ random) {
			s.Stations[0].Remount(s.Stations[0].WorldFromStation.Mul(geom.Pose{Rotation: geom.Exp(geom.Vec{Z: math.Pi})}))
		}},
		{Name: "swapped", Summary: "two stations have traded places", AtStart: true, Overnight: true, Stations: 2, apply: func(s *Scene, _ Span, _ random) {
			first, second := s.Stations[0].WorldFromStation, s.Stations[1].WorldFromStation
			s.Stations[0].Remount(second)
			s.Stations[1].Remount(first)
		}},
		{Name: "second-alone", Summary: "only the second station, in the first one's place and mode A", AtStart: true, Overnight: true, Stations: 2, apply: secondAlone},
	}
}

// With returns the scene with the named fault during that span.
func (s Scene) With(fault string, during Span) (Scene, error) {
	var names []string
	for i, f := range Faults() {
		names = append(names, f.Name)
		if f.Name != fault {
			continue
		}
		if len(s.Stations) < max(1, f.Stations) {
			return s, fmt.Errorf("fault %q needs more stations: use the scene two-stations", fault)
		}
		s.Stations = slices.Clone(s.Stations)
		f.apply(&s, during, newRandom(s.Seed+uint64(i)<<40, faultStream))
		return s, nil
	}
	return s, fmt.Errorf("unknown fault %q: use one of %s", fault, strings.Join(names, ", "))
}

// Remount gives the station another pose before the run. Its info block tells of the new tilt.
func (s *Station) Remount(worldFromStation geom.Pose) {
	s.WorldFromStation, s.Info.Gravity = worldFromStation, Gravity(worldFromStation.Rotation)
}

// with appends to a copy, as a scene may share its slices with another.
func with[T any](list []T, more T) []T { return append(slices.Clip(list), more) }

func (s *Scene) failRotor(f RotorFault) { s.Stations[0].Faults = with(s.Stations[0].Faults, f) }

func (s *Scene) failDiode(f DiodeFault, r random) {
	f.Diode = r.IntN(len(s.Diodes.NominalM))
	s.Diodes.Faults = with(s.Diodes.Faults, f)
}

// neighbour stands 3 to 4 m from the board, to one side of our station. Its
// flashes cross ours 4 to 10 s after it appears.
func neighbour(s *Scene, during Span, r random) {
	home := s.Motion.HomeM
	aside := geom.Exp(geom.Vec{Y: r.sign() * r.between(15, 40) * geom.Degree})
	towards := aside.Rotate(s.Stations[0].WorldFromStation.Position.Sub(home).Unit())
	station := drawStation(r, home.Add(towards.Scale(r.between(3, 4))), home.Add(r.vec(0.3)))
	station.Foreign, station.SlowPPM = true, r.sign()*r.between(10, 30)
	station.Hidden = []Span{{To: during.From}, {From: during.To, To: math.MaxInt64}}
	slipS := 1e-6 * station.SlowPPM * (during.From.Seconds() + r.between(4, 10))
	station.Lag = duration(float64(1+r.IntN(2))*slotS - math.Mod(slipS, slotS)) // It sweeps the same axis as ours, or the other.
	s.Stations = append(s.Stations, station)
}

// straySweeps lasts for 0.1 s in every 7 of the span.
func straySweeps(s *Scene, during Span, r random) {
	const length, interval, most = 100 * time.Millisecond, 7 * time.Second, 100
	for at, n := during.From, 0; at < during.To && n < most; at, n = at+interval, n+1 {
		for axis := range 2 {
			s.failRotor(RotorFault{Span{From: at, To: at + length}, axis, StrayRotor, r.sign() * r.between(63, 80) * geom.Degree})
		}
	}
}

func secondAlone(s *Scene, _ Span, _ random) {
	second := &s.Stations[1]
	second.Remount(s.Stations[0].WorldFromStation)
	second.Follower, second.Info.Mode = false, 0
	s.Stations = s.Stations[1:]
}
