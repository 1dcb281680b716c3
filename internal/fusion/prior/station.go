// Package prior is what the estimator is told before it measures anything.
package prior

import (
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// How far from its true up a station's is taken to be.
const (
	ToldUpRad     = 1.5 * geom.Degree // by its own accelerometer or an earlier estimate
	UnphasedUpRad = 3 * geom.Degree   // if its light is also turned by an unknown phase
	uprightUpRad  = 25 * geom.Degree  // if it is only assumed to stand upright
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
	case s.Placed && (s.Placement.Fixed || s.Up == geom.Vec{}):
		return s.Placement.WorldFromStation.Rotation.Inverse().Rotate(geom.Up), ToldUpRad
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

// UpIn is BestUp in the frame of a map that has the station at that pose.
func (s *Station) UpIn(mapFromStation geom.Pose) (inMap geom.Vec, sigmaRad float64) {
	inStation, sigmaRad := s.BestUp()
	return mapFromStation.Rotation.Rotate(inStation), sigmaRad
}

// SigmaFrom returns the deviation of this placement relative to another.
func (p *Placement) SigmaFrom(other *Placement) (sigmaM, sigmaRad float64) {
	return math.Hypot(p.SigmaM, other.SigmaM), math.Hypot(p.SigmaRad, other.SigmaRad)
}
