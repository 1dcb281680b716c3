package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// script is the length of a named scene. What happens in it repeats in a longer run.
const script = 40 * time.Second

func yawed(rad float64, v geom.Vec) geom.Vec { return geom.Exp(geom.Vec{Y: rad}).Rotate(v) }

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
		{"room", "a walk at 1.5 to 4 m from the station", Room},
		{"far", "a head 4.5 m from the station", Far},
		{"hand", "a controller swung hard", Hand},
		{"away", "a head on a neck looks behind for 3 s and for 8 s", Away},
		{"dolly", "handled, then rolled at 20 mm/s through a blackout of 3 s", Dolly},
		{"still", "never moved", Still},
		{"still-vibration", "never moved for 120 s, on a desk that hums", StillVibration},
		{"still-stock", "never moved for 120 s, on the course firmware", StillStock},
		{"distant", "never moved, 2 to 4 m from the station", Distant},
		{"face-up", "never moved, lying under a high station", FaceUp},
		{"pan", "on a tripod that pans at about 1 deg/s from 10 s", Pan},
		{"robot", "face up on a robot that only drives and yaws", Robot},
		{"drone", "face up on a drone that takes off at 4 s", Drone},
		{"deck", "a Lighthouse deck, with no IMU, carried 2 to 3 m from two 2.0 stations", Deck},
		{"four-stations", "four unsurveyed Lighthouse 2.0 stations, as L2 lines", FourStations},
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
		Diodes:   Diodes{NominalM: slices.Clone(vrduinoDiodesM)},
		Light:    Light{HitRad: 4.7e-5, SweepRad: 4.7e-5, IncidenceRad: 65 * geom.Degree},
		Wire:     Wire{Profile: board.VRduino, ClockHz: 48e6},
	}
	scene.newBoard(seed)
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

// FourStations has Lighthouse 2.0 stations in an arc of 130 degrees, 2 to 3 m
// from a head that turns from one end of it to the other. The first is the
// world's origin, and the seed picks their channels.
func FourStations(seed uint64) Scene {
	scene, r := TwoStations(seed), newRandom(seed, roomStream)
	head, channels := geom.Vec{Y: -0.5, Z: -1.95}, r.Perm(16)
	scene.Stations = []Station{drawStation2(r, geom.Vec{}, head, channels[0]+1)}
	for i, bearingDeg := range [3]float64{-25, 55, 105} {
		atM := head.Add(yawed(bearingDeg*geom.Degree, geom.Vec{Y: r.between(0.3, 0.9), Z: r.between(2, 2.8)}))
		scene.Stations = append(scene.Stations, drawStation2(r, atM, head, channels[i+1]+1))
	}
	scene.Wire.Format = CodedLines
	return scene
}

// InAnotherRoom returns the scene with its 1.0 stations placed afresh: the
// board 0.9 to 1.6 times as far from the first, which is aimed up to 15 degrees
// off it. With pair, a second stands 35 to 80 degrees to one side.
func (s Scene) InAnotherRoom(seed uint64, pair bool) Scene {
	r := newRandom(seed, otherRoomStream)
	home := s.Motion.HomeM.Scale(r.between(0.9, 1.6))
	rangeM := math.Min(home.Norm(), 5)
	home = home.Unit().Scale(rangeM)
	s.Motion.HomeM, s.Stations = home, []Station{s.Stations[0]}
	ahead := geom.Exp(geom.Vec{X: r.between(-15, 15) * geom.Degree}).Rotate(geom.Vec{Y: home.Y, Z: home.Z})
	s.Stations[0].Remount(geom.Pose{Rotation: aim(r, geom.Vec{}, ahead)})
	if pair {
		apartRad := r.sign() * r.between(35, 80) * geom.Degree
		atM := home.Add(yawed(apartRad, geom.Vec{Y: r.between(0.2, 0.8), Z: max(rangeM, r.between(2, 3.5))}))
		s.Stations = append(s.Stations, drawStation(r, atM, home))
		s.Stations[0].Info.Mode = 1
		s.Stations[1].Info.Mode, s.Stations[1].Follower = 2, true
		s.Motion.HomeRad.Y += apartRad / 2
	}
	return s
}

// StockSketch is Seated as the course firmware of 2018 prints it.
func StockSketch(seed uint64) Scene { return onStockFirmware(Seated(seed)) }

func onStockFirmware(scene Scene) Scene {
	scene.Wire.Format, scene.Wire.Stamped = StockLines, true
	scene.Wire.Latency, scene.Wire.Jitter = time.Millisecond, 700*time.Microsecond
	return scene
}

// Room is a slow walk at 1.5 to 4 m from the station, with the bob of each step.
func Room(seed uint64) Scene {
	scene := Seated(seed)
	m := &scene.Motion
	m.HomeM, m.Rests = m.HomeM.Add(geom.Vec{Y: -0.4, Z: -1.35}), nil
	m.SwayM, m.SwayRad = geom.Vec{X: 0.66, Y: 0.11, Z: 0.7}, geom.Vec{X: 11, Y: 24, Z: 5.5}.Scale(geom.Degree)
	m.Moving = Spectrum{{0.045, 1.36}, {0.12, 0.2}, {0.27, 0.32}, {1.8, 0.018}}
	m.Turning = Spectrum{{0.045, 1.34}, {0.12, 0.26}, {0.25, 0.33}, {0.5, 0.06}}
	return scene
}

// Far is a head 4.5 m from the station that never rests.
func Far(seed uint64) Scene {
	scene := Seated(seed)
	scene.Motion.HomeM, scene.Motion.Rests = scene.Motion.HomeM.Add(geom.Vec{X: 0.5, Y: -0.6, Z: -3.2}), nil
	return scene
}

// Hand is a controller swung at about 380 deg/s and 2 g. Its diodes often face away.
func Hand(seed uint64) Scene {
	scene := Seated(seed)
	m := &scene.Motion
	m.HomeM, m.Rests = m.HomeM.Add(geom.Vec{Y: -0.1, Z: -0.5}), nil
	m.SwayM, m.SwayRad = geom.Vec{X: 0.17, Y: 0.17, Z: 0.11}, geom.Vec{X: 31, Y: 34, Z: 39}.Scale(geom.Degree)
	m.Moving = Spectrum{{0.33, 1.02}, {0.7, 0.3}, {1.45, 0.9}, {3.3, 0.23}}
	m.Turning = Spectrum{{0.3, 1.06}, {0.7, 0.2}, {1.3, 0.89}, {2.9, 0.2}}
	return scene
}

// Away is a head that turns on a neck, and looks behind from about 15.5 to
// 18.5 s and from 25.5 to 33.5 s.
func Away(seed uint64) Scene {
	scene, r := Seated(seed), newRandom(seed, flawStream)
	m, side := &scene.Motion, r.sign()
	m.NeckM = geom.Vec{Y: r.between(0.07, 0.13), Z: r.between(0.12, 0.19)}
	m.SwayM, m.SwayRad.Y, m.Rests = m.SwayM.Scale(0.35), 13*geom.Degree, nil
	spans := every(script, Seconds(16, 18), Seconds(26, 33))
	behindRad := func() float64 { return side * r.between(135, 160) * geom.Degree }
	m.Glances = []Glance{{spans[0], behindRad()}, {spans[1], -behindRad()}}
	return scene
}

// Dolly is handled until 11 s, rests, and from 15 s rolls sideways at 20 mm/s
// for 25 s. It is dark from 25 to 28 s.
func Dolly(seed uint64) Scene {
	scene := Seated(seed)
	scene.Motion.Rests = []Span{Since(11)}
	sideways := geom.Vec{X: 0.02 * newRandom(seed, flawStream).sign()}
	scene.Motion.Rolls = []Roll{{From: 15 * time.Second, To: script + time.Second, VelocityMPerS: sideways}}
	scene.Light.Covers = []Cover{{Span: Seconds(25, 28)}}
	return scene
}

// Still is a board that lies roughly facing the station and never moves.
func Still(seed uint64) Scene {
	scene, r := Seated(seed), newRandom(seed, flawStream)
	m := &scene.Motion
	m.HomeM, m.HomeRad, m.Rests = m.HomeM.Add(r.vec(0.08)), m.HomeRad.Add(r.vec(10*geom.Degree)), []Span{Always()}
	return scene
}

// StillVibration is Still for 120 s, with a hum that brings the accelerometer's noise to 0.11 m/s².
func StillVibration(seed uint64) Scene {
	scene := Still(seed)
	scene.Duration, scene.Motion.VibrationMPerS2 = 3*script, 0.106
	return scene
}

// StillStock is Still for 120 s, as the course firmware prints it.
func StillStock(seed uint64) Scene {
	scene := onStockFirmware(Still(seed))
	scene.Duration = 3 * script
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
	s.newBoard(seed)
	s.Stations = slices.Clone(s.Stations)
	aside := yawed(s.Motion.HomeRad.Y, geom.Vec{X: 0.35, Y: -0.2})
	s.Motion.HomeM, s.Motion.SwayRad = s.Motion.HomeM.Add(aside), s.Motion.SwayRad.Scale(0.7)
	return s
}
