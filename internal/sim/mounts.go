package sim

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// This file holds the scenes in which the board is not worn: it lies, stands, rides or is carried.

// faceUpRad is the pitch at which the diodes look at the ceiling.
const faceUpRad = -math.Pi / 2

// Distant is Still, 2 to 4 m from the station.
func Distant(seed uint64) Scene {
	scene := Still(seed)
	scene.Motion.HomeM = scene.Motion.HomeM.Unit().Scale(newRandom(seed, otherRoomStream).between(2, 4))
	return scene
}

// FaceUp lies at any heading 1.5 to 2.5 m from a station, which looks down on it by 40 to 65 degrees.
func FaceUp(seed uint64) Scene {
	scene, r := Still(seed), newRandom(seed, otherRoomStream)
	sin, cos := math.Sincos(r.between(40, 65) * geom.Degree)
	spotM := geom.Vec{Y: -sin, Z: -cos}.Scale(r.between(1.5, 2.5))
	scene.Stations[0].Remount(geom.Pose{Rotation: aim(r, geom.Vec{}, spotM)})
	scene.Motion.HomeM = spotM.Add(r.vec(0.1))
	scene.Motion.HomeRad = geom.Vec{X: faceUpRad, Y: r.between(-math.Pi, math.Pi)}
	return scene
}

// Pan is Still on a tripod, 5 to 15 cm ahead of its axis. From 10 s it pans at 0.5 to 1.5 deg/s, for 30 s.
func Pan(seed uint64) Scene {
	scene, r := Still(seed), newRandom(seed, otherRoomStream)
	scene.Motion.NeckM = geom.Vec{Z: r.between(0.05, 0.15)}
	radPerS := r.sign() * r.between(0.5, 1.5) * geom.Degree
	scene.Motion.Rolls = []Roll{{From: 10 * time.Second, To: script, YawRadPerS: radPerS}}
	return scene
}

// Robot is FaceUp on wheels. After up to 3 s it drives about, and for most of
// the first 40 s turns one way or the other at a steady 10 to 45 deg/s.
func Robot(seed uint64) Scene {
	scene, r := FaceUp(seed), newRandom(seed, flawStream)
	m, startS := &scene.Motion, r.between(0, 3)
	m.Rests, m.NeckM = []Span{Seconds(0, startS)}, geom.Vec{X: r.between(0, 0.15)}
	m.SwayM, m.SwayRad, m.Pace = geom.Vec{X: 0.25, Z: 0.2}, geom.Vec{}, r.between(0.15, 0.4)
	for fromS := startS; fromS < script.Seconds(); {
		toS, radPerS := fromS+r.between(2, 7), r.sign()*r.between(10, 45)*geom.Degree
		m.Rolls = append(m.Rolls, Roll{From: duration(fromS), To: duration(toS), YawRadPerS: radPerS})
		fromS = toS + r.between(0, 2)
	}
	return scene
}

// Drone is FaceUp until 4 s, and then hovers about, leaning by a few degrees.
// Its motors are the fault "propellers".
func Drone(seed uint64) Scene {
	scene := FaceUp(seed)
	m := &scene.Motion
	m.Rests, m.Pace = []Span{Seconds(0, 4)}, 0.7
	m.SwayM, m.SwayRad = geom.Vec{X: 0.2, Y: 0.12, Z: 0.15}, geom.Vec{X: 4, Y: 15, Z: 4}.Scale(geom.Degree)
	return scene
}

// Deck is the bytes of a Lighthouse deck, carried face up 2 to 3 m from two
// unsurveyed 2.0 stations. They look down on it from 60 to 170 degrees apart.
func Deck(seed uint64) Scene {
	scene, r := Seated(seed), newRandom(seed, otherRoomStream)
	rangeM, channels := r.between(2, 3), r.Perm(16)
	stand := func(bearingRad float64) geom.Vec {
		sin, cos := math.Sincos(r.between(35, 50) * geom.Degree)
		return yawed(bearingRad, geom.Vec{Y: sin, Z: cos}.Scale(rangeM))
	}
	home := stand(0).Scale(-1)
	second := home.Add(stand(r.sign() * r.between(60, 170) * geom.Degree))
	first := drawStation2(r, geom.Vec{}, home, channels[0]+1)
	scene.Stations = []Station{first, drawStation2(r, second, home, channels[1]+1)}
	scene.Motion = Motion{
		Seed: seed, HomeM: home, HomeRad: geom.Vec{X: faceUpRad, Y: r.between(-math.Pi, math.Pi)}, Pace: r.between(0.5, 1),
		SwayM: geom.Vec{X: 0.3, Y: 0.18, Z: 0.3}, SwayRad: geom.Vec{X: 9, Y: 30, Z: 9}.Scale(geom.Degree),
	}
	// A machine places its diodes, and its amplifiers come from one reel.
	profile, _ := board.Profile(board.Deck)
	scene.Diodes = Diodes{NominalM: slices.Clone(profile.DiodesM), ErrorM: 5e-5}
	scene.Light.DelayTicks, scene.Light.Tail, scene.Light.IncidenceRad = 4, 0.04, 75*geom.Degree
	return scene.OnDeck()
}

// Mistilted returns the scene with an error in each station's tilt sensor, of that deviation about each axis.
func (s Scene) Mistilted(sigmaRad float64) Scene {
	s.Stations = slices.Clone(s.Stations)
	for i := range s.Stations {
		station := &s.Stations[i]
		station.TiltErrorRad = newRandom(uint64(station.Info.ID), tiltStream).vec(sigmaRad)
		station.Remount(station.WorldFromStation)
	}
	return s
}
