package view

import (
	"errors"
	"math"
	"slices"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/geom"
	"trackd/internal/store/viewsetup"
)

const (
	// A station stands where it stood if it is within these and three deviations.
	// Either would put a wearer 2 m from it 10 cm out.
	stayedM, stayedRad = 0.1, 3 * geom.Degree
	// A restored setup is on trial for this much tracking, which is time to read an
	// info block several times over. A station that moves later was bumped in sight
	// of the board, and the estimator keeps its world through that.
	trialS        = 60
	maxReferences = viewsetup.MaxStations
)

// Dropped is what to tell the user when Eyes.Observe drops the setup.
const Dropped = "the recentre and the measured floor are dropped; set them again with trackd recenter"

// Why a setup is dropped.
var (
	errMoved    = errors.New("no station stands where it did when the view was set up")
	errReplaced = errors.New("another station has taken the place of the one that the view was set up under")
)

// reference is a station as it stood in the world that a setup belongs to.
type reference struct {
	id               uint32
	hasID            bool
	assumed          bool // the id was only a guess when it was noted
	worldFromStation geom.Pose
}

type references []reference

func (r *reference) is(s *inspect.Station) bool { return r.hasID && s.HasID && r.id == s.ID }

func (r *reference) mayBe(s *inspect.Station) bool { return !r.hasID || !s.HasID || r.id == s.ID }

func (r *reference) standsAt(s *inspect.Station) bool {
	return r.worldFromStation.Position.Sub(s.WorldFromStation.Position).Norm() <= stayedM+3*s.SigmaM
}

// agrees reports whether s may be this station, unmoved, in a world whose level
// is known to levelRad.
func (r *reference) agrees(s *inspect.Station, levelRad float64) bool {
	turnedRad := r.worldFromStation.Rotation.AngleTo(s.WorldFromStation.Rotation)
	return r.mayBe(s) && r.standsAt(s) && turnedRad <= stayedRad+3*math.Hypot(s.SigmaRad, levelRad)
}

// checkStations drops a setup whose world is gone, and keeps the references of
// one that stays up to date. One station that has stayed is enough.
func (f *Frame) checkStations(s *inspect.Status) (dropped error) {
	levelRad := math.Hypot(s.Estimate.OrientationSigmaRad.X, s.Estimate.OrientationSigmaRad.Z)
	var placed, stayed, replaced bool
	for i := range s.Stations {
		if station := &s.Stations[i]; station.Placed {
			placed = true
			for _, r := range f.stations {
				stayed = stayed || r.agrees(station, levelRad)
				replaced = replaced || !r.mayBe(station) && r.standsAt(station)
			}
		}
	}
	if !placed {
		return nil
	}
	switch {
	case stayed:
	case replaced:
		dropped = f.drop(errReplaced, chosen, restored)
	case f.hasRestored() && f.trustedS < trialS:
		dropped = f.drop(errMoved, restored)
	}
	if f.isEmpty() && f.takeUpStored(s, levelRad) {
		dropped = nil
	}
	f.stations = f.stations.update(s, levelRad, f.hasRestored())
	return dropped
}

// takeUpStored looks for a setup of this room, which a station's id must vouch for.
func (f *Frame) takeUpStored(s *inspect.Status, levelRad float64) (found bool) {
	for i := range f.stored {
		for j := range s.Stations {
			station := &s.Stations[j]
			vouches := func(r reference) bool { return r.is(station) && r.agrees(station, levelRad) }
			if station.Placed && slices.ContainsFunc(f.stored[i].stations, vouches) {
				f.setup, f.trustedS = f.stored[i], 0
				f.stored = slices.Delete(f.stored, i, i+1)
				f.jumpHome()
				return true
			}
		}
	}
	return false
}

func (s *setup) hasRestored() bool { return s.centre == restored || s.floor == restored }

// drop forgets the old world, with the marks of those kinds, and returns why if there were any.
func (f *Frame) drop(why error, kinds ...mark) error {
	f.stations = f.stations[:0]
	centre, floor := slices.Contains(kinds, f.centre), slices.Contains(kinds, f.floor)
	if !centre && !floor {
		return nil
	}
	if centre {
		f.centre, f.centreM = unset, geom.Vec{}
	}
	if floor {
		f.floor = unset
	}
	f.jumpHome()
	return why
}

// update returns the references with the placed stations among them. Restored
// marks do not follow the world, so with keepAgreeing neither do their references.
func (rs references) update(s *inspect.Status, levelRad float64, keepAgreeing bool) references {
	rs = slices.DeleteFunc(rs, func(r reference) bool { return r.assumed || !r.hasID && !keepAgreeing })
	for i := range s.Stations {
		station := &s.Stations[i]
		agrees := func(r reference) bool { return r.agrees(station, levelRad) }
		if !station.Placed || keepAgreeing && slices.ContainsFunc(rs, agrees) {
			continue
		}
		if old := slices.IndexFunc(rs, func(r reference) bool { return r.is(station) }); old >= 0 {
			rs[old].worldFromStation = station.WorldFromStation
		} else {
			rs = append(rs, reference{station.ID, station.HasID, station.Assumed, station.WorldFromStation})
		}
	}
	return slices.Delete(rs, 0, max(len(rs)-maxReferences, 0))
}
