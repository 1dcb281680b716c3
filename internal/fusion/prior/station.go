// Package prior is what the estimator is told before it measures anything.
package prior

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// How far from its true up a station's is taken to be.
const (
	PlacedUpRad   = 0.75 * geom.Degree // by a survey or an earlier run
	ToldUpRad     = 1.5 * geom.Degree  // by its own accelerometer
	UnphasedUpRad = 3 * geom.Degree    // if its light is also turned by an unknown phase
	PhaseRad      = 1 * geom.Degree    // of an unknown phase, from the typical one
	uprightUpRad  = 25 * geom.Degree   // if it is only assumed to stand upright
)

// Placement is where a station stands, as known from outside the filters.
type Placement struct {
	WorldFromStation geom.Pose
	SigmaM, SigmaRad float64
	// Fixed says that the world is this placement's: a survey's, a calibration's
	// or another board's. Otherwise it is a memory, to be improved on.
	Fixed bool
}

// Station is what is known of one base station.
type Station struct {
	ID         uint32
	HasID      bool
	Optics     lighthouse.Optics
	HasOptics  bool
	Calibrated bool     // Optics was fitted to this station, and is more than its factory's terms
	Up         geom.Vec // in the station frame; zero if unknown
	Assumed    bool     // ID, Optics and Up are remembered, and have yet to be heard
	Placement  Placement
	Placed     bool
}

// Stations holds them by the decoder's index.
type Stations = [lighthouse.MaxStations]Station

// BestUp returns the best guess at up in the station's frame, and its deviation.
func (s *Station) BestUp() (inStation geom.Vec, sigmaRad float64) {
	switch {
	case s.Placed:
		return s.Placement.WorldFromStation.Rotation.Inverse().Rotate(geom.Up), PlacedUpRad
	case s.Up != geom.Vec{} && s.HasOptics:
		return s.Up, ToldUpRad
	case s.Up != geom.Vec{}:
		return s.Up, UnphasedUpRad
	default:
		return geom.Up, uprightUpRad
	}
}

// UpKnown reports whether that guess has anything to go by.
func (s *Station) UpKnown() bool { return s.Placed || s.Up != geom.Vec{} }

// TypicalV1 stands in for a 1.0 station whose info block has yet to come.
// The twelve phases that have been read are 0.015 to 0.054 rad.
var TypicalV1 = lighthouse.Optics{Rotors: [2]lighthouse.Rotor{{PhaseRad: 0.035}, {PhaseRad: 0.035}}}
