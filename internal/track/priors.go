package track

import (
	"cmp"
	"fmt"
	"slices"

	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/store/calibration"
)

// This file tells the estimator what is stored, and takes back what proves wrong.

// expected lists the stations likely to be in view, the likeliest first.
func (t *Tracker) expected() (infos []lighthouse.Info) {
	var stored []calibration.Station
	if c := t.options.Calibration; c != nil {
		stored = append(stored, c.Stations...)
	}
	if t.options.Room != nil {
		remembered, _ := t.options.Room.Snapshot()
		stored = append(stored, remembered.Stations...)
	}
	for _, s := range stored {
		if s.HasInfo && !slices.ContainsFunc(infos, func(i lighthouse.Info) bool { return i.ID == s.Info.ID }) {
			infos = append(infos, s.Info)
		}
	}
	return infos
}

// calibrateBoard applies the calibration's entry for this board: the one with
// its name, or else one with no name. A board that states a serial number goes by that.
func (t *Tracker) calibrateBoard(b *board.Board) {
	c := t.options.Calibration
	if c == nil {
		return
	}
	var found *calibration.Board
	for i := range c.Boards {
		entry := &c.Boards[i]
		fits := b.Is(entry.Profile) && len(entry.DiodesM) == len(b.DiodesM)
		if fits && (entry.Name == cmp.Or(b.Serial, t.options.Name) || entry.Name == "" && found == nil) {
			found = entry
		}
	}
	if found != nil {
		imu := found.IMU
		imu.GyroRangeRadPerS, imu.AccelRangeMPerS2 = b.IMU.GyroRangeRadPerS, b.IMU.AccelRangeMPerS2
		b.DiodesM, b.IMU = found.DiodesM, imu
	} else if len(c.Boards) > 0 {
		const unfit = "the calibration has no %s board with %d diodes for this name; only its stations are used"
		t.options.OnNotice(fmt.Sprintf(unfit, b.Profile, len(b.DiodesM)))
	}
	// A table says nothing of its station, so no event would bring this up.
	for index := range t.stations {
		t.describeStation(index)
	}
}

// describeStation tells the estimator what is known of a station.
func (t *Tracker) describeStation(index int) {
	st := &t.stations[index]
	heard, was := &st.heard, st.source
	s := prior.Station{
		ID: heard.Info.ID, HasID: heard.HasInfo, Up: heard.Up, Assumed: heard.Assumed,
		Optics: heard.Info.Optics, HasOptics: heard.HasInfo,
	}
	if !heard.HasInfo && t.timed && s.Optics.Generation == lighthouse.V1 {
		s.Optics = prior.TypicalV1
	}
	if st.objectsToTilt() {
		s.Up = geom.Vec{}
	}
	entry, _ := t.options.Calibration.Find(index, heard)
	if entry.HasOptics {
		s.Optics, s.HasOptics, s.Calibrated = entry.Optics, true, true
	}
	s.Placement, st.source = t.placement(index, &entry)
	s.Placed = st.source != nowhere
	if s == st.told {
		return
	}
	told, now := st.told, t.estimator.StationStatus(index)
	st.told = s
	switch withdrawn := was == fromRoom && !s.Placed; {
	case withdrawn && !now.Placed: // The estimator forgets a station when told of none.
		t.estimator.Station(index, prior.Station{})
		st.inWorld = false
	case withdrawn && told.Placement.Fixed: // The board that held the world has left it to this one.
		s.Placement, s.Placed = livePlacement(&now), true
	case s.Placement == told.Placement && s.ID == told.ID:
		// It is news only once: the estimator may since have found it stale.
		s.Placed = false
	}
	t.estimator.Station(index, s)
}

// placement returns where a station is said to be. A calibration comes first, then an ST line, then the room.
func (t *Tracker) placement(index int, calibrated *calibration.Station) (prior.Placement, source) {
	switch st := &t.stations[index]; {
	case calibrated.Placed && !st.notCalibrated:
		return placementOf(calibrated, true), fromCalibration
	case st.heard.Surveyed:
		return prior.Placement{
			WorldFromStation: st.heard.WorldFromStation, Fixed: true,
			SigmaM: calibration.SurveySigmaM, SigmaRad: calibration.SurveySigmaRad,
		}, fromSurvey
	case t.member != nil && !st.notRemembered:
		if p, world, ok := t.member.placement(index); ok {
			st.world, st.inWorld, st.remembered = world, true, true
			return p, fromRoom
		}
	}
	return prior.Placement{}, nowhere
}

// checkStored compares a station's first word of itself with what was stored of it.
// It reports whether the estimator has been misled, and must start afresh.
func (t *Tracker) checkStored(index int) (misled bool) {
	st := &t.stations[index]
	entry, calibrated := t.options.Calibration.Find(index, &st.heard)
	if t.options.Calibration != nil && !calibrated && st.heard.HasInfo {
		t.options.OnNotice(st.name(index) + " is not in the calibration; run trackd calibrate to add it")
	}
	sameID := st.told.HasID == st.heard.HasInfo && st.told.ID == st.heard.Info.ID
	misled = sameID && st.told.Assumed && tilted(st.told.Up, st.heard.Up, resettledRad)
	reaimed := misled
	if entry.Placed && reaimedSince(&entry, &st.heard) {
		st.notCalibrated, reaimed, misled = true, true, misled || st.source == fromCalibration
	}
	if t.member != nil && t.member.check(index) {
		st.inWorld, reaimed, misled = false, true, misled || st.source == fromRoom
	}
	// An IMU may have found the new tilt long before the station told of it. After one fresh start, it has.
	if now := t.estimator.StationStatus(index); now.Verified || now.Placed && t.startedAfresh && st.source == nowhere {
		misled = misled && tilted(now.WorldFromStation.Rotation.Inverse().Rotate(geom.Up), st.heard.Up, 2*resettledRad)
	}
	switch {
	case reaimed:
		st.notRemembered, st.objection = false, objection{}
		t.options.OnNotice(reaimedText(st.name(index), st.notCalibrated))
	case st.objectsToTilt() && st.heard.Up != geom.Vec{} && t.memory.recalled && t.serial == "":
		// The station stands as it did, so the hint that misled the IMU is the board's own.
		*st, t.memory.refuted, misled = station{heard: st.heard}, t.memory.key, true
		t.options.OnNews(otherBoardText)
	}
	t.hearObjection(index)
	return misled
}

// hearObjection acts on the estimator's objection to a station, once that is known to be the one it was taken for.
func (t *Tracker) hearObjection(index int) {
	st := &t.stations[index]
	if !st.objection.pending || st.heard.Assumed {
		return
	}
	name, event := st.name(index), st.objection.event
	st.objection = objection{}
	switch {
	case event == inspect.StationMoved:
		t.options.OnNotice(movedText(name, st.notCalibrated, st.remembered && !st.verified))
	case !st.verified && st.heard.Up != geom.Vec{}:
		// Its gravity has just been found unchanged, so the IMU may be what is wrong.
		// What is stored stays, until something verified replaces it.
		t.options.OnNotice(disputedText(name, st.notCalibrated))
		return
	default:
		t.options.OnNotice(reaimedText(name, st.notCalibrated))
	}
	st.notRemembered = false
	if t.member != nil {
		t.member.drop(index)
	}
}
