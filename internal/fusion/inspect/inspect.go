// Package inspect is the plain data by which people and metrics see inside an estimator.
package inspect

import (
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
)

// Status is a look inside the estimator, for people and metrics.
type Status struct {
	Estimate   nav.Estimate // the latest
	Hypotheses int          // filters running side by side

	// ResidualRad is the recent RMS difference between the accepted hits and
	// what was predicted for them.
	ResidualRad     float64
	GyroBiasRadPerS geom.Vec // IMU axes
	AccelBiasMPerS2 geom.Vec
	GyroGain        geom.Vec // on each axis, minus one

	Trust Trust
	// NoiseRatio is the innovations' size over what working parts give, for the worst station in sight
	// whose factory terms are known.
	NoiseRatio float64
	// Implausibility is the largest learned error of the IMU, in deviations of what real ones have.
	Implausibility float64

	Stations [lighthouse.MaxStations]Station
	Frame    Frame
	Counts   Counts
}

// Station is where a station is thought to be.
type Station struct {
	ID               uint32 // its own, if HasID; the tracker fills these in
	HasID            bool
	Assumed          bool // the ID is a remembered one, not yet heard again
	Placed           bool
	Verified         bool // light and IMU have long agreed on it, and the world has settled
	WorldFromStation geom.Pose
	SigmaM, SigmaRad float64 // zero for the station that anchors the world
	SwayRad          float64 // as measured, on its worse axis
	Optics           lighthouse.Optics
}

// Frame is the latest frame, solved on its own.
type Frame struct {
	Solved     bool
	Station    int
	Homography geom.Pose // world from board, before Levenberg-Marquardt
	Refined    geom.Pose // and after it
	Iterations int
	Residual   float64 // RMS of Refined, in normalized coordinates
}

// Counts only ever grow.
type Counts struct {
	HitsUsed     uint64
	HitsRejected uint64 // reflections and other outliers
	LateSweeps   uint64 // too old to apply
	BadSamples   uint64 // IMU samples beyond the sensor's range, or clipped for long
	Starts       uint64 // times a newly seeded hypothesis took the lead
	Resets       uint64 // times its numbers went bad
	StationMoves uint64 // times a station was found to have been bumped
}

// Notice is an event that the user should hear of.
type Notice struct {
	Event   Event
	Station int
	Source  Source // and Fault, if the trust changed
	Fault   Fault
}

// Event is what happened.
type Event int

// The events.
const (
	StationPlaced  Event = iota // its pose has been found, and its light is used
	StationMoved                // it is no longer where it was
	StationReaimed              // gravity contradicts its stored tilt, so what was stored of it is not used
	TrustChanged                // a source was dropped, or taken back
)
