// Package acquire finds poses from nothing: the board's, from which a filter
// can start, and a new station's.
package acquire

import (
	"math"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

// Tuning says when a pose is good enough to start from.
type Tuning struct {
	KeptRad float64 // a filter's rotation is worth keeping while it is surer than this
	// A seed then pays KeptCost for being DistinctRad from it, and MaxKeptCost at most.
	KeptCost, MaxKeptCost float64
	MaxMisfit             float64 // of a seed, in units of its frames' tolerance
	DistinctRad           float64 // two seeds closer than this are one
	// The planes of two stations may miss each other by this much: their sweeps
	// are up to 25 ms apart, and a survey is no better.
	CrossingRad float64
	FarthestM   float64 // no station reaches further
	// A search that has failed for this long goes on with one station at a time.
	Patience  time.Duration
	Particles ParticleTuning
	Resection ResectionTuning
}

// DefaultTuning suits a room.
func DefaultTuning() Tuning {
	return Tuning{
		KeptRad: 0.15, KeptCost: 4, MaxKeptCost: 60, MaxMisfit: 1.5, DistinctRad: 6 * geom.Degree, CrossingRad: 0.03, FarthestM: 10, Patience: 400 * time.Millisecond,
		Particles: ParticleTuning{
			Interval: 16 * time.Millisecond, Life: 500 * time.Millisecond, TiltRad: 5 * geom.Degree,
			Sharpness: 3, ShakeRad: 0.5 * geom.Degree, Prior: 0.03, ModeShare: 0.85, ModeRad: 14 * geom.Degree,
		},
		Resection: ResectionTuning{
			Interval: 100 * time.Millisecond, Life: 5 * time.Second, SureRad: 1.8 * geom.Degree, Margin: 1.5, MaxResidual: 4e-3,
		},
	}
}

// Frames is each station's latest light.
type Frames = [lighthouse.MaxStations]frame.Pairer

// Starter proposes seeds that explain the latest frames.
type Starter struct {
	tune    Tuning
	in      *filter.Inputs
	locator locator
	cloud   cloud
	newMap  filter.Map
	seeds   [3]filter.Seed

	askingSince, askedAt time.Duration                     // the present run of calls for a lost filter
	expected             [lighthouse.MaxStations]geom.Quat // station from board, or zero
	expectedUntil        time.Duration
}

// NewStarter returns a Starter that reads those inputs and frames.
func NewStarter(t Tuning, in *filter.Inputs, frames *Frames) *Starter {
	s := &Starter{tune: t, in: in}
	s.locator.tune, s.locator.board, s.locator.pairers, s.cloud.tune = &s.tune, in.Board, frames, &s.tune.Particles
	s.Reset()
	return s
}

// Reset forgets the search so far.
func (s *Starter) Reset() {
	s.cloud.reset()
	s.askedAt = timing.Never
}

// Expect says that the board will shortly be found much as a filter that is being stopped has it,
// which settles the choice between the two planar solutions.
func (s *Starter) Expect(f *filter.Filter) {
	const life = 300 * time.Millisecond
	s.expected, s.expectedUntil = [lighthouse.MaxStations]geom.Quat{}, f.Time()+life
	for i, l := range f.Map() {
		if l.Placed {
			s.expected[i] = l.Pose.Rotation.Inverse().Mul(f.Motion().Pose.Rotation)
		}
	}
}

// Trouble is why a filter needs seeds.
type Trouble int

// The troubles.
const (
	Lost     Trouble = iota // it has no position
	Refusing                // it refuses the light
	Strained                // it takes the light, which fits badly
)

// Propose returns seeds for a filter, valid until the next call. The cheapest
// explanation is tried first: the filter's rotation at another position. Then
// come the solver's two poses, and with too few diodes for the solver, the
// particles. If the station is not in the filter's map, it anchors a new one.
func (s *Starter) Propose(f *filter.Filter, trouble Trouble, station int, at time.Duration) []filter.Seed {
	stations, seeds, now := f.Map(), s.seeds[:0], f.Motion().Pose
	var newMap *filter.Map
	if !stations[station].Placed {
		newMap = s.mapAround(station)
		stations = newMap
	}
	// If nothing fits all the stations, one of them is not where the map has it.
	only := -1
	if at-s.askedAt > s.tune.Patience || trouble != Lost {
		s.askingSince = at
	}
	s.askedAt = at
	if at-s.askingSince > s.tune.Patience && s.locator.pairers[station].Latest(at-frame.MaxAge).Whole() {
		only = station
	}
	if !s.locator.prepare(stations, only, at) {
		return nil
	}
	kept := newMap == nil && trouble != Strained && f.Spread(geom.Axes).Rotation.Sum() < geom.Square(s.tune.KeptRad)
	offer := func(rotation geom.Quat, turned bool) {
		if seed, ok := s.seed(rotation); ok {
			seed.Turned, seed.NewMap = turned, newMap
			if kept && trouble == Lost { // a rotation that no longer fits exactly still tells the two solutions apart
				seed.Cost = min(geom.Square(rotation.AngleTo(now.Rotation)/s.tune.DistinctRad)*s.tune.KeptCost, s.tune.MaxKeptCost)
			}
			seeds = append(seeds, seed)
		}
	}
	if kept {
		offer(now.Rotation, false)
		if len(seeds) > 0 && trouble == Lost {
			return seeds
		}
	}
	seen, mapFromStation := s.locator.frames[station], stations[station].Pose
	if seen == nil {
		return seeds
	}
	if len(seen.Sightings) == 2 && trouble == Strained {
		// The cloud would take seconds. The filter is near the truth or near its mirror image.
		offer(now.Rotation, true)
		offer(seen.MirrorIn(mapFromStation, now).Rotation, true)
	} else if first, second, ok := s.rotations(f, trouble, station, mapFromStation, at); ok {
		offer(mapFromStation.Rotation.Mul(first), true)
		if s.Distinct(first, second) {
			offer(mapFromStation.Rotation.Mul(second), true)
		}
	}
	return seeds
}

// SeedAt returns a seed with that rotation and nothing learned, if the latest frames have a position for it.
func (s *Starter) SeedAt(stations *filter.Map, mapFromBoard geom.Quat, at time.Duration) (filter.Seed, bool) {
	if !s.locator.prepare(stations, -1, at) {
		return filter.Seed{}, false
	}
	seed, ok := s.seed(mapFromBoard)
	seed.Afresh = true
	return seed, ok
}

// Distinct reports whether two rotations deserve a filter each.
func (s *Starter) Distinct(a, b geom.Quat) bool { return !(a.AngleTo(b) < s.tune.DistinctRad) }

func (s *Starter) seed(mapFromBoard geom.Quat) (filter.Seed, bool) {
	position, misfit := s.locator.position(mapFromBoard)
	return filter.Seed{MapFromBoard: geom.Pose{Rotation: mapFromBoard, Position: position}, Turned: true}, misfit < s.tune.MaxMisfit
}

// rotations returns the board's two possible rotations in one station's frame.
func (s *Starter) rotations(f *filter.Filter, trouble Trouble, station int, mapFromStation geom.Pose, at time.Duration) (first, second geom.Quat, ok bool) {
	seen := s.locator.frames[station]
	mapFromLevel, levelled := f.Level()
	if n := len(seen.Sightings); n >= 4 || !levelled || n == 3 && trouble != Lost {
		both, ok := seen.Solve()
		if expected := s.expected[station]; ok && at < s.expectedUntil && expected != (geom.Quat{}) {
			near := both[both.Nearer(expected)]
			both = frame.Solutions{near, near}
		}
		return both[0].StationFromBoard.Rotation, both[1].StationFromBoard.Rotation, ok
	}
	upInMap, upRad := s.in.Stations[station].UpIn(mapFromStation)
	levelFromBoard := mapFromLevel.Inverse().Mul(f.Motion().Pose.Rotation)
	mode, ok := s.cloud.search(&s.locator, levelFromBoard, upInMap, math.Hypot(upRad, s.tune.Particles.TiltRad), at)
	if !ok {
		return first, second, false
	}
	// A cloud can lose one of two equal modes by chance, so the mirror image gets a hearing too.
	position, _ := s.locator.position(mode)
	pose := mapFromStation.Inverse().Mul(geom.Pose{Rotation: mode, Position: position})
	if len(seen.Sightings) == 3 {
		if exact, ok := seen.Refine(pose); ok {
			pose = exact.StationFromBoard
		}
	}
	return pose.Rotation, seen.Mirror(pose).Rotation, true
}

// mapAround returns a map that one station anchors. It holds the others too
// if they and the anchor have been placed from outside.
func (s *Starter) mapAround(anchor int) *filter.Map {
	s.newMap = filter.Map{}
	first := &s.in.Stations[anchor]
	for i := range s.newMap {
		if other := &s.in.Stations[i]; first.Placed && other.Placed {
			s.newMap[i] = filter.Landmark{Placed: true, Pose: first.Placement.WorldFromStation.Inverse().Mul(other.Placement.WorldFromStation)}
		}
	}
	s.newMap[anchor] = filter.Landmark{Placed: true, Anchor: true, Pose: geom.Origin()}
	return &s.newMap
}
