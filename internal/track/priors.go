package track

import (
	"fmt"
	"slices"

	"trackd/internal/board"
	"trackd/internal/calibration"
	"trackd/internal/decode"
	"trackd/internal/fusion/prior"
	"trackd/internal/geom"
)

const (
	// ST lines come with no uncertainty. Real ones are centimetres out.
	surveyM, surveyRad = 0.04, 0.5 * geom.Degree
	// No stored pose is taken as surer than this, since stands settle.
	storedM, storedRad = 0.001, 0.02 * geom.Degree
)

// station is what a Tracker knows of one station.
type station struct {
	heard decode.Station
	told  prior.Station // what the estimator was last told
	moved bool          // the room has yet to hear that it moved
}

// expected lists the stations likely to be in view, the likeliest first.
func (t *Tracker) expected() (infos []decode.Info) {
	var stored []calibration.Station
	if c := t.options.Calibration; c != nil {
		stored = append(stored, c.Stations...)
	}
	if t.options.Room != nil {
		remembered, _ := t.options.Room.Snapshot()
		stored = append(stored, remembered.Stations...)
	}
	for _, s := range stored {
		if s.HasInfo && !slices.ContainsFunc(infos, func(i decode.Info) bool { return i.ID == s.Info.ID }) {
			infos = append(infos, s.Info)
		}
	}
	return infos
}

// calibrateBoard applies the calibration's entry for this board: the one with
// its name, or else one with no name.
func (t *Tracker) calibrateBoard(b *board.Board) {
	c := t.options.Calibration
	if c == nil {
		return
	}
	var found *calibration.Board
	for i := range c.Boards {
		entry := &c.Boards[i]
		fits := entry.Profile == b.Profile && len(entry.DiodesM) == len(b.DiodesM)
		if fits && (entry.Name == t.options.Name || entry.Name == "" && found == nil) {
			found = entry
		}
	}
	if found != nil {
		imu := found.IMU
		imu.GyroRangeRadPerS, imu.AccelRangeMPerS2 = b.IMU.GyroRangeRadPerS, b.IMU.AccelRangeMPerS2
		b.DiodesM, b.IMU = found.DiodesM, imu
	} else if len(c.Boards) > 0 {
		t.options.OnNotice(fmt.Sprintf("the calibration has no %s board with %d diodes for this name; only its stations are used", b.Profile, len(b.DiodesM)))
	}
	// A table says nothing of its station, so no event would bring this up.
	for index := range t.stations {
		t.describeStation(index)
	}
}

// describeStation tells the estimator what is known of a station. For its pose
// a calibration comes first, then an ST line, then the room.
func (t *Tracker) describeStation(index int) {
	st := &t.stations[index]
	heard := &st.heard
	s := prior.Station{
		ID: heard.Info.ID, HasID: heard.HasInfo, Up: heard.Up,
		Optics: heard.Info.Optics, HasOptics: heard.HasInfo,
	}
	entry, calibrated := t.options.Calibration.Find(index, heard)
	if entry.HasOptics {
		s.Optics, s.HasOptics = entry.Optics, true
	}
	switch {
	case entry.Placed:
		s.Placement, s.Placed = placementOf(&entry, true), true
	case heard.Surveyed:
		s.Placement = prior.Placement{WorldFromStation: heard.WorldFromStation, SigmaM: surveyM, SigmaRad: surveyRad, Fixed: true}
		s.Placed = true
	case t.options.Room != nil:
		s.Placement, s.Placed = t.options.Room.placement(t, index)
	}
	if s == st.told {
		return
	}
	if s.HasID && !heard.Assumed && s.ID != st.told.ID && t.options.Calibration != nil && !calibrated {
		t.options.OnNotice(fmt.Sprintf("station %d (id %d) is not in the calibration; run trackd calibrate to add it", index, s.ID))
	}
	// A placement is news only once: the estimator may since have found it stale.
	stale := s.Placement == st.told.Placement && s.ID == st.told.ID
	st.told = s
	s.Placed = s.Placed && !stale
	t.estimator.Station(index, s)
}

func placementOf(s *calibration.Station, fixed bool) prior.Placement {
	return prior.Placement{
		WorldFromStation: s.WorldFromStation, Fixed: fixed,
		SigmaM: max(s.SigmaM, storedM), SigmaRad: max(s.SigmaRad, storedRad),
	}
}
