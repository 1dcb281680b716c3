// Package calibration is what has been learned about a room's stations and
// the boards tracked in it, and the versioned TOML file that stores it.
package calibration

import (
	"trackd/internal/decode"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// How far a station's pose is trusted, by the filter and the smoother alike.
const (
	// ST lines come with no uncertainty. Real ones have baselines 1.4 to 3.5 % short,
	// which in a room of 4 m puts each station 0.04 to 0.1 m out.
	SurveySigmaM   = 0.06
	SurveySigmaRad = 0.5 * geom.Degree
	// No stored pose is taken as surer than this, since stands settle.
	LeastSigmaM   = 0.001
	LeastSigmaRad = 0.02 * geom.Degree
)

// File is one calibration. The daemon's memory of its stations is one too.
type File struct {
	Source   string // what it was made from, for people; may be empty
	Stations []Station
	Boards   []Board
}

// Station is one base station.
type Station struct {
	// Info is the station's own block, if HasInfo, and its id identifies it.
	// In streams without one, such as the stock firmware's, Index does, or for
	// Lighthouse 2.0 Info.Channel, which is set either way.
	Info    lighthouse.Info
	HasInfo bool
	Index   int

	// Optics replaces the factory's terms, if HasOptics.
	Optics    lighthouse.Optics
	HasOptics bool

	// WorldFromStation is valid if Placed.
	WorldFromStation geom.Pose
	Placed           bool
	SigmaM, SigmaRad float64
	// World numbers the frame of that pose. Only the daemon's memory has several.
	World int
}

// Board is one physical board.
type Board struct {
	// Name is the daemon's name for it. Without one, it applies to any board
	// with this profile and number of diodes.
	Name    string
	Profile string
	DiodesM []geom.Vec
	IMU     board.IMU // the ranges are not calibrated and stay the profile's
}

// Matches reports whether this is the station that was heard at that index.
func (s *Station) Matches(index int, heard *decode.Station) bool {
	if heard.HasInfo {
		return s.HasInfo && s.Info.ID == heard.Info.ID
	}
	return !s.HasInfo && s.Info.Channel == heard.Info.Channel && (s.Info.Channel != 0 || s.Index == index)
}

// Find returns the station that was heard at that index, if f is not nil and has it.
func (f *File) Find(index int, heard *decode.Station) (Station, bool) {
	if f != nil {
		for i := range f.Stations {
			if f.Stations[i].Matches(index, heard) {
				return f.Stations[i], true
			}
		}
	}
	return Station{}, false
}
