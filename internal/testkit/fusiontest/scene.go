// Package fusiontest is the fixture of the estimator's tests: a board on a known
// path, with white noise and no other flaw until a test adds one.
//
// It makes measurements directly, so a simulated second takes milliseconds. The
// whole way from the wire, with the flaws of real parts, is package sim's.
package fusiontest

import (
	"math/rand/v2"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
	"trackd/internal/solver"
)

// The intervals between measurements.
const (
	SampleInterval = 2 * time.Millisecond
	SweepInterval  = 8 * time.Millisecond
)

// Start is the time at which a scene begins, and a Path has its second 0. The
// estimator would take a clock that starts at zero for a guessed one.
const Start = time.Minute

// Scene is a VRduino under ideal stations. A test may change any field between two calls of Play.
type Scene struct {
	Board    board.Board
	Path     Path
	Stations []geom.Pose       // world from station; they take turns
	Optics   lighthouse.Optics // of them all
	Now      time.Duration

	// The noise of one measurement.
	HitRad, GyroRadPerS, AccelMPerS2 float64
	NoIMU, Dark                      bool
	// These spoil the measurements that Play delivers, unless nil. A sweep left with no hits is dropped.
	EditSample func(*sensor.IMUSample)
	EditSweep  func(*sensor.Sweep)

	rng   *rand.Rand
	sweep sensor.Sweep
}

// NewScene returns a scene with one upright station at the origin.
func NewScene(path Path) *Scene {
	b, _ := board.Profile(board.VRduino)
	return &Scene{
		Board: b, Path: path, Stations: []geom.Pose{geom.Origin()}, Now: Start,
		HitRad: 5e-5, GyroRadPerS: 2e-3, AccelMPerS2: 0.03, rng: rand.New(rand.NewPCG(1, 1)),
	}
}

// SideStation is a pose for a second station, 1.5 m from Home and 50 degrees from the first.
func SideStation() geom.Pose {
	turn := geom.Exp(geom.Vec{Y: 50 * geom.Degree})
	return geom.Pose{Rotation: turn, Position: Home().Position.Add(turn.Rotate(geom.Vec{Y: 0.2, Z: 1.5}))}
}

// Placed is what is known of an ideal station from a survey, if fixed, or else from an earlier run.
func Placed(worldFromStation geom.Pose, fixed bool) prior.Station {
	placement := prior.Placement{WorldFromStation: worldFromStation, SigmaM: 0.002, SigmaRad: 0.002, Fixed: fixed}
	return prior.Station{HasOptics: true, Placed: true, Placement: placement}
}

// Upright is what an ideal, upright station says of itself.
func Upright() prior.Station { return prior.Station{HasOptics: true, Up: geom.Up} }

// Seed gives the scene another sequence of noise.
func (s *Scene) Seed(seed uint64) { s.rng = rand.New(rand.NewPCG(seed, 1)) }

// Noise returns three independent Gaussian numbers.
func (s *Scene) Noise(sigma float64) geom.Vec {
	return geom.Vec{X: s.rng.NormFloat64(), Y: s.rng.NormFloat64(), Z: s.rng.NormFloat64()}.Scale(sigma)
}

// Truth returns world from board.
func (s *Scene) Truth(at time.Duration) geom.Pose { return s.Path((at - Start).Seconds()) }

// Elapsed returns the time since Start.
func (s *Scene) Elapsed() time.Duration { return s.Now - Start }

// Sample returns what the IMU reads at a time, as late and as placed as the board says.
func (s *Scene) Sample(at time.Duration) sensor.IMUSample {
	chip := Path(func(t float64) geom.Pose { return s.Path(t).Mul(s.Board.IMU.BoardFromIMU) })
	turning, pushed := chip.Motion(at-s.Board.IMU.GyroDelay), chip.Motion(at-s.Board.IMU.AccelDelay)
	force := pushed.AccelMPerS2.Add(geom.Up.Scale(board.GravityMPerS2))
	return sensor.IMUSample{
		At:          at,
		GyroRadPerS: turning.Pose.Rotation.Inverse().Rotate(turning.AngularRadPerS).Add(s.Noise(s.GyroRadPerS)),
		AccelMPerS2: pushed.Pose.Rotation.Inverse().Rotate(force).Add(s.Noise(s.AccelMPerS2)),
	}
}

// Sweep returns a hit on every diode at one time, valid until the next call.
func (s *Scene) Sweep(station, axis int, at time.Duration) *sensor.Sweep {
	stationFromBoard := s.Stations[station].Inverse().Mul(s.Truth(at))
	s.sweep = sensor.Sweep{At: at, Station: station, Axis: axis, Hits: s.sweep.Hits[:0]}
	for diode, pointM := range s.Board.DiodesM {
		angle, _ := s.Optics.Angle(axis, stationFromBoard.Apply(pointM))
		s.sweep.Hits = append(s.sweep.Hits, sensor.Hit{At: at, Diode: diode, AngleRad: angle + s.HitRad*s.rng.NormFloat64()})
	}
	return &s.sweep
}

// Play delivers the next seconds of measurements. Either receiver may be nil.
func (s *Scene) Play(seconds float64, onSample func(sensor.IMUSample), onSweep func(*sensor.Sweep)) {
	for end := s.Now + timing.Duration(seconds); s.Now < end; s.Now += SampleInterval {
		if onSample != nil && !s.NoIMU {
			onSample(s.editedSample())
		}
		if slot := int(s.Now / SweepInterval); onSweep != nil && !s.Dark && s.Now%SweepInterval == 0 {
			sweep := s.Sweep(slot/2%len(s.Stations), slot%2, s.Now)
			if s.EditSweep != nil {
				s.EditSweep(sweep)
			}
			if len(sweep.Hits) > 0 {
				onSweep(sweep)
			}
		}
	}
}

// editedSample keeps an unedited sample off the heap, for the tests that count allocations.
func (s *Scene) editedSample() sensor.IMUSample {
	if s.EditSample == nil {
		return s.Sample(s.Now)
	}
	sample := s.Sample(s.Now)
	s.EditSample(&sample)
	return sample
}

// Feed is what the estimator keeps of a scene's measurements, for tests of the parts that read it.
type Feed struct {
	*Scene
	Inputs filter.Inputs
	Frames frame.Pairers
}

// NewFeed returns a feed that has had no measurement, and takes every station to be Upright.
func NewFeed(s *Scene) *Feed {
	f := &Feed{Scene: s, Inputs: filter.Inputs{
		Board: &s.Board, Precise: true, RadiusM: s.Board.RadiusM(), Memory: new(prior.Board), Stations: new(prior.Stations),
		IMU: &imu.Log{Tuning: imu.DefaultTuning()}, Rest: &rest.Detector{Tuning: rest.DefaultTuning()},
	}}
	f.Inputs.Frames = &f.Frames
	f.Inputs.Rest.Reset(&s.Board.Noise)
	for i := range f.Frames {
		f.Frames[i].Reset(&s.Board, solver.DefaultOptions())
		f.Inputs.Stations[i] = Upright()
	}
	return f
}

// Described returns the noise of the light by the board's description.
func (f *Feed) Described() filter.Noise {
	return filter.Noise{OwnRad2: geom.Square(f.Board.Noise.HitRad), SharedRad2: geom.Square(f.Board.Noise.SweepRad)}
}

// Run files the next seconds of measurements, and hands each sweep on unless then is nil.
func (f *Feed) Run(seconds float64, then func(*sensor.Sweep)) {
	f.Play(seconds, func(s sensor.IMUSample) {
		f.Inputs.IMU.Add(s, &f.Board.IMU, false)
		f.Inputs.Rest.AddIMU(s)
	}, func(s *sensor.Sweep) {
		f.Inputs.Rest.AddSweep(s, f.Described().OwnRad2, f.Described().SharedRad2)
		f.Frames[s.Station].Add(s)
		if then != nil {
			then(s)
		}
	})
}

// View returns a station's latest light, as it is.
func (f *Feed) View(station int) *filter.View {
	view := &filter.View{Count: 1}
	for axis := range view.Sweeps {
		view.Sweeps[axis] = &sensor.Sweep{Station: station, Axis: axis}
		f.Frames[station].Fill(view.Sweeps[axis])
	}
	return view
}

// SeedAt returns a seed by which a station joins a map, about where it would see the board now.
func (f *Feed) SeedAt(station int, change filter.Change) *filter.Seed {
	pose := f.Stations[station].Inverse().Mul(f.Truth(f.Now))
	return &filter.Seed{Change: change, Station: station, StationFromBoard: pose, Landmark: filter.Landmark{As: station}}
}
