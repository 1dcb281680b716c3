package sim

import (
	"fmt"
	"slices"
	"strings"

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

	apply spoiler
}

type spoiler func(s *Scene, during Span, r random)

func anyTime(name, summary string, apply spoiler) Fault {
	return Fault{Name: name, Summary: summary, apply: apply}
}

func atStart(name, summary string, apply spoiler) Fault {
	return Fault{Name: name, Summary: summary, AtStart: true, apply: apply}
}

func overnight(name, summary string, apply spoiler) Fault {
	return Fault{Name: name, Summary: summary, AtStart: true, Overnight: true, apply: apply}
}

func (f Fault) ofAPair() Fault {
	f.Stations = 2
	return f
}

// Faults lists the named faults. A fault of one station strikes the first.
// Each draws by its place in the list, so a new one goes at the end.
func Faults() []Fault {
	return []Fault{
		anyTime("neighbour", "a station in the next room, whose flash slides through ours", neighbour),
		anyTime("strobe", "an infrared strobe at about 120 Hz", strobe),
		anyTime("echo", "a second pulse 50 µs after each hit", echo),
		anyTime("inverted", "pulses and gaps are exchanged", inverted),
		anyTime("imu-zeros", "the IMU reads zero", imuZeros),
		anyTime("imu-frozen", "the IMU repeats one sample", imuFrozen),
		anyTime("dead-gyro", "the gyro reads zero", deadGyro),
		anyTime("dead-accel", "the accelerometer reads zero", deadAccel),
		atStart("late-imu", "light comes up to 2 s before the first IMU sample", lateIMU),
		anyTime("dead-rotor", "one axis is not swept", deadRotor),
		anyTime("frozen-axis", "one axis repeats its angles", frozenAxis),
		anyTime("unsteady-station", "one axis toggles by 4 to 12 mrad", unsteadyAxis),
		anyTime("stray-sweeps", "a few sweeps running come from outside the field of view", straySweeps),
		anyTime("displaced-diode", "a diode is 2 to 8 mm out of place", displacedDiode),
		anyTime("noisy-diode", "a diode's hits scatter by 1 to 5 mrad", noisyDiode),
		anyTime("absent", "the station is switched off", absent),
		anyTime("suspend", "the host sleeps, for 5 s if the span has no end", suspend),
		overnight("retilted", "the station is aimed 15 degrees lower", retilted),
		overnight("upside-down", "the station hangs upside down", upsideDown),
		overnight("swapped", "two stations have traded places", swapped).ofAPair(),
		overnight("second-alone", "only the second station, in the first one's place and mode A", secondAlone).ofAPair(),
		overnight("exchanged", "two stations have traded channels or modes", exchanged).ofAPair(),
		anyTime("propellers", "four motors near 250 Hz shake the IMU", propellers),
		anyTime("glossy", "a table reflects the light, and its pulses merge with the direct ones", glossy),
		anyTime("mirror-blocked", "a wall mirror, with the direct light blocked now and then", mirrorBlocked),
		anyTime("wobble", "the station sways by 1.5 to 6 mrad after each knock", wobble),
		anyTime("bad-station", "one of two stations jumps back and forth by 4 to 12 mrad", badStation).ofAPair(),
		atStart("clipping", "the IMU clips at 2 or 4 g and 250 or 500 deg/s", clipping),
		anyTime("accel-bias", "the accelerometer's bias jumps by 2 to 5 m/s²", accelBias),
		anyTime("gyro-scale", "the gyro's scale jumps by 15 to 50 %", gyroScale),
		anyTime("power-cycle", "the stations are off, for 10 s at most, and return in another phase", powerCycle),
		atStart("crossed", "two diodes have each other's wires", crossed),
		anyTime("stalls", "50 to 500 ms of lines are lost every 2 to 4 s", stalls),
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
	s.WorldFromStation = worldFromStation
	s.Info.Gravity = Gravity(worldFromStation.Rotation.Mul(geom.Exp(s.TiltErrorRad)))
}

// with appends to a copy, as a scene may share its slices with another.
func with[T any](list []T, more ...T) []T { return append(slices.Clip(list), more...) }
