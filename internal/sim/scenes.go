package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
)

// script is the length of a named scene. What happens in it repeats in a longer run.
const script = 40 * time.Second

// Entry is a named scene.
type Entry struct {
	Name, Summary string
	Make          func(seed uint64) Scene
}

// Catalogue lists the named scenes.
func Catalogue() []Entry {
	return []Entry{
		{"seated", "a head 1.3 m from one station, with three rests", Seated},
		{"occluded", "seated, with covered diodes, blackouts and reflections", Occluded},
		{"few-diodes", "seated, with one diode dead", FewDiodes},
		{"two-stations", "two unsurveyed stations; the head turns until one is out of view", TwoStations},
		{"stock", "seated, as the course firmware prints it", StockSketch},
		{"demo", "endless and lively, with two stations and a hand in the way", Demo},
	}
}

// Named returns the scene of that name.
func Named(name string, seed uint64) (Scene, error) {
	var names []string
	for _, entry := range Catalogue() {
		if entry.Name == name {
			return entry.Make(seed), nil
		}
		names = append(names, entry.Name)
	}
	return Scene{}, fmt.Errorf("unknown scene %q: use one of %s", name, strings.Join(names, ", "))
}

// Seated is a head 1.3 m from one station, which is the world's origin. It
// rests until 2 s, from 18 to 22 s and from 37 s. The counter wraps on the way.
func Seated(seed uint64) Scene {
	r := newRandom(seed, roomStream)
	home := geom.Vec{Y: -0.3, Z: -1.3}.Add(r.vec(0.03))
	scene := Scene{
		Duration: script,
		Motion: Motion{
			HomeM: home, HomeRad: r.vec(4 * geom.Degree),
			SwayM: geom.Vec{X: 0.11, Y: 0.045, Z: 0.1}, SwayRad: geom.Vec{X: 10, Y: 20, Z: 5.5}.Scale(geom.Degree),
			Pace: 1, Rests: every(script, Seconds(0, 2), Seconds(18, 22), Seconds(37, 40)),
		},
		Stations: []Station{drawStation(r, geom.Vec{}, geom.Vec{Y: -0.36, Z: -1.3})},
		Diodes:   Diodes{NominalM: slices.Clone(vrduinoDiodesM), ErrorM: 1e-4},
		Light:    Light{HitRad: 4.7e-5, SweepRad: 4.7e-5, IncidenceRad: 65 * geom.Degree},
		Wire:     Wire{Profile: board.VRduino, ClockHz: 48e6},
	}
	scene.drawBoard(seed)
	return scene
}

// Occluded is Seated with one to three diodes covered for 1 to 3 s, blackouts
// at 16, 27 and 34.5 s, and a reflection beside one hit in fifty.
func Occluded(seed uint64) Scene {
	scene := Seated(seed)
	scene.Light.Reflections = 0.02
	scene.Light.Covers = []Cover{
		{Seconds(9, 11), []int{0}}, {Seconds(12.5, 14.5), []int{0, 3}}, {Seconds(16, 16.25), nil},
		{Seconds(24, 25), []int{0, 1, 3}}, {Seconds(27, 27.5), nil}, {Seconds(30, 33), []int{0}}, {Seconds(34.5, 34.75), nil},
	}
	for i := range scene.Light.Covers {
		scene.Light.Covers[i].Span.Every = script
	}
	return scene
}

// FewDiodes is Seated with one diode dead. The seed picks which.
func FewDiodes(seed uint64) Scene {
	scene := Seated(seed)
	scene.Light.Covers = []Cover{{Always(), []int{int(seed % 4)}}}
	return scene
}

// TwoStations has stations 2.5 m apart and 2 m from a head that faces the
// point between them, and turns until one is out of view. The first is the
// world's origin.
func TwoStations(seed uint64) Scene {
	scene, r := Seated(seed), newRandom(seed, roomStream)
	const apartRad = 78 * geom.Degree
	head := geom.Vec{Y: -0.5, Z: -1.95}
	second := head.Add(geom.Vec{X: 2 * math.Sin(apartRad), Y: 0.4, Z: 2 * math.Cos(apartRad)}).Add(r.vec(0.04))
	scene.Stations = []Station{drawStation(r, geom.Vec{}, head), drawStation(r, second, head)}
	scene.Stations[0].Info.Mode = 1
	scene.Stations[1].Info.Mode, scene.Stations[1].Follower = 2, true
	scene.Motion.HomeM = head.Add(r.vec(0.03))
	scene.Motion.HomeRad.Y += apartRad / 2
	scene.Motion.SwayRad.Y = 38 * geom.Degree
	return scene
}

// StockSketch is Seated as the course firmware of 2018 prints it.
func StockSketch(seed uint64) Scene {
	scene := Seated(seed)
	scene.Wire.Format, scene.Wire.Stamped = StockLines, true
	scene.Wire.Latency, scene.Wire.Jitter = time.Millisecond, 700*time.Microsecond
	return scene
}

// Demo never ends. The head looks about under two stations, rests now and
// then, and a hand gets in the way.
func Demo(seed uint64) Scene {
	const cycle = 30 * time.Second
	scene := TwoStations(seed)
	scene.Duration, scene.Wire.Checksums, scene.Light.Reflections = 0, true, 0.002
	scene.Motion.SwayM, scene.Motion.SwayRad.Y = geom.Vec{X: 0.2, Y: 0.08, Z: 0.16}, 22*geom.Degree
	scene.Motion.Rests = every(cycle, Seconds(26, 29))
	hands := every(cycle, Seconds(13, 15), Seconds(20, 20.3))
	scene.Light.Covers = []Cover{{hands[0], []int{0, 3}}, {hands[1], nil}}
	return scene
}

// Companion returns the scene of a second board in the same room: the same
// stations, with another path, clock and set of errors. It sways less, about a
// home 0.35 m to the side of the first and 0.2 m below.
func (s Scene) Companion(seed uint64) Scene {
	s.drawBoard(seed)
	s.Stations = slices.Clone(s.Stations)
	aside := geom.Exp(geom.Vec{Y: s.Motion.HomeRad.Y}).Rotate(geom.Vec{X: 0.35, Y: -0.2})
	s.Motion.HomeM, s.Motion.SwayRad = s.Motion.HomeM.Add(aside), s.Motion.SwayRad.Scale(0.7)
	return s
}

// drawBoard draws what differs from one board and run to the next.
func (s *Scene) drawBoard(seed uint64) {
	r := newRandom(seed, boardStream)
	s.Seed, s.Motion.Seed = seed, seed
	s.Wire.StartTick = -uint32(r.between(15, 30) * s.Wire.ClockHz)
	s.Stock.LoopPeriod, s.Stock.DriftRadPerS = 2*time.Millisecond, r.vec(0.03*geom.Degree)
	s.IMU = IMU{
		RateHz:       1002.3, // The chip has its own oscillator.
		BoardFromIMU: geom.Pose{Rotation: geom.Exp(r.vec(0.003)), Position: r.vec(0.007).Times(geom.Vec{X: 1, Y: 1, Z: 0.1})},
		Gyro: Sensor{
			Bias: r.vec(1.5 * geom.Degree), BiasWalk: 3e-5, Scale: r.vec(0.0035),
			Noise: 0.11 * geom.Degree, Range: 2000 * geom.Degree, Delay: 2900 * time.Microsecond,
		},
		Accel: Sensor{
			Bias: r.vec(0.3), BiasWalk: 3e-4, Scale: r.vec(0.0035),
			Noise: 0.03, Range: 16 * board.GravityMPerS2, Delay: 1880 * time.Microsecond,
		},
	}
}

// drawStation returns a station in mode A that stands at one point and looks
// roughly at another, with factory terms of the size that real ones have.
func drawStation(r random, atM, targetM geom.Vec) Station {
	look := targetM.Sub(atM).Unit()
	heading, pitch := math.Atan2(-look.X, -look.Z), math.Asin(look.Y)+r.normal(2*geom.Degree)
	rotation := geom.Exp(geom.Vec{Y: heading}).Mul(geom.Exp(geom.Vec{X: pitch})).Mul(geom.Exp(geom.Vec{Z: r.normal(2 * geom.Degree)}))
	info := decode.Info{ID: r.Uint32(), Firmware: 436, Protocol: 6, Hardware: 9, Gravity: Gravity(rotation)}
	for axis := range info.Optics.Rotors {
		info.Optics.Rotors[axis] = decode.Rotor{
			PhaseRad:    roundToHalf(r.between(0.015, 0.06)),
			TiltRad:     roundToHalf(r.between(-0.009, 0.009)),
			CurvePerRad: roundToHalf(r.between(-0.005, 0.005)),
			GibPhaseRad: roundToHalf(r.between(-math.Pi, math.Pi)),
			GibMagRad:   roundToHalf(r.between(-0.015, 0.015)),
		}
	}
	return Station{
		WorldFromStation: geom.Pose{Rotation: rotation, Position: atM},
		Optics:           info.Optics, Info: info, FirstBit: 1 + r.IntN(frameBits-1),
	}
}

// Gravity returns the vector that a station turned that way puts in its info block.
func Gravity(worldFromStation geom.Quat) (counts [3]int8) {
	up := worldFromStation.Inverse().Rotate(geom.Vec{Y: 1})
	largest := max(math.Abs(up.X), math.Abs(up.Y), math.Abs(up.Z))
	for i, v := range up.Array() {
		counts[i] = int8(math.Round(127 * v / largest))
	}
	return counts
}
