package calibration

import (
	"fmt"
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
	"trackd/internal/store"
)

// The largest magnitudes a file may hold. They are far past any real room or
// board, and catch a value given in millimetres, degrees or milliseconds.
const (
	maxRoomM   = 100
	maxBoardM  = 2
	maxTerm    = 1   // of the optics, other than the gibbous phase
	maxBend    = 4   // how many times that a curve or an ogee may be
	maxOffsetM = 0.2 // of a rotor
	maxScale   = 0.5
	maxDelayS  = 0.2
	// maxHalfFloat bounds what a station can broadcast.
	maxHalfFloat = 65504
)

// checker reads this document's tables.
type checker struct{ *store.Checker }

func (c checker) delay(key string, seconds float64) time.Duration {
	return time.Duration(math.Round(c.Number(key, seconds, -maxDelayS, maxDelayS) * float64(time.Second)))
}

func (c checker) optics(key string, t *opticsTable, generation lighthouse.Generation, limit float64) lighthouse.Optics {
	optics := lighthouse.Optics{Generation: generation}
	pair := func(name string, values []float64, limit float64) []float64 {
		return c.List(key+"."+name, values, len(optics.Rotors), limit)
	}
	for axis := range optics.Rotors {
		optics.Rotors[axis] = lighthouse.Rotor{
			PhaseRad:    pair("phase_rad", t.PhaseRad, limit)[axis],
			TiltRad:     pair("tilt_rad", t.TiltRad, limit)[axis],
			CurvePerRad: pair("curve_per_rad", t.CurvePerRad, maxBend*limit)[axis],
			GibPhaseRad: pair("gib_phase_rad", t.GibPhaseRad, maxHalfFloat)[axis],
			GibMagRad:   pair("gib_mag_rad", t.GibMagRad, limit)[axis],
			Focal:       pair("focal", t.Focal, maxScale)[axis],
			Centre:      pair("centre", t.Centre, maxTerm)[axis],
		}
		rotor := &optics.Rotors[axis]
		if generation == lighthouse.V2 {
			rotor.OgeePhaseRad = pair("ogee_phase_rad", t.OgeePhaseRad, maxHalfFloat)[axis]
			rotor.OgeeMag = pair("ogee_mag", t.OgeeMag, maxBend*limit)[axis]
		} else if t.OgeePhaseRad != nil || t.OgeeMag != nil {
			c.Fail("%s has ogee terms, but the station has no channel", key)
		}
		if len(t.OffsetM) > 0 {
			offsets := store.Sized(c.Checker, key+".offset_m", t.OffsetM, len(optics.Rotors))
			rotor.OffsetM = c.Vec(key+".offset_m", offsets[axis], maxOffsetM)
		}
	}
	return optics
}

func (c checker) info(t *infoTable, generation lighthouse.Generation) lighthouse.Info {
	if t.ID == nil {
		c.Fail("info needs an id")
		return lighthouse.Info{}
	}
	gravity := store.Sized(c.Checker, "info.gravity", t.Gravity, 3)
	return lighthouse.Info{
		ID: *t.ID, Firmware: t.Firmware, Protocol: t.Protocol, Hardware: t.Hardware, Mode: t.Mode, Unlocks: t.Unlocks,
		Faults: t.Faults, Gravity: [3]int8(gravity), Optics: c.optics("info.optics", &t.Optics, generation, maxHalfFloat),
	}
}

func (c checker) station(t *stationTable) Station {
	s := Station{Index: t.Index, Placed: t.Pose != nil, HasOptics: t.Optics != nil, HasInfo: t.Info != nil}
	generation, lastIndex := lighthouse.V1, 1.0
	if c.Number("channel", float64(t.Channel), 0, lighthouse.Channels) > 0 {
		generation, lastIndex = lighthouse.V2, lighthouse.MaxStations-1
	}
	c.Number("index", float64(t.Index), 0, lastIndex)
	if s.Placed {
		s.WorldFromStation.Position = c.Vec("pose.position_m", t.Pose.PositionM, maxRoomM)
		s.WorldFromStation.Rotation = c.Rotation("pose.rotation", t.Pose.Rotation)
		s.SigmaM = c.Number("pose.sigma_m", t.Pose.SigmaM, 0, maxRoomM)
		s.SigmaRad = c.Number("pose.sigma_rad", t.Pose.SigmaRad, 0, 2*math.Pi)
		s.World = int(c.Number("pose.world", float64(t.Pose.World), 0, math.MaxInt32))
	}
	if s.HasOptics {
		s.Optics = c.optics("optics", t.Optics, generation, maxTerm)
	}
	if s.HasInfo {
		s.Info = c.info(t.Info, generation)
	}
	s.Info.Channel, s.Info.Optics.Generation = t.Channel, generation
	return s
}

func (c checker) board(t *boardTable) Board {
	b := Board{Name: t.Name, Profile: t.Profile}
	c.Number("the number of diodes_m", float64(len(t.DiodesM)), board.MinDiodes, board.MaxDiodes)
	for _, diode := range t.DiodesM {
		b.DiodesM = append(b.DiodesM, c.Vec("diodes_m", diode, maxBoardM))
	}
	b.IMU.BoardFromIMU.Position = c.Vec("imu.position_m", t.IMU.PositionM, maxBoardM)
	b.IMU.BoardFromIMU.Rotation = c.Rotation("imu.rotation", t.IMU.Rotation)
	b.IMU.GyroScale = c.Vec("imu.gyro_scale", t.IMU.GyroScale, maxScale)
	b.IMU.AccelScale = c.Vec("imu.accel_scale", t.IMU.AccelScale, maxScale)
	b.IMU.GyroDelay = c.delay("imu.gyro_delay_s", t.IMU.GyroDelayS)
	b.IMU.AccelDelay = c.delay("imu.accel_delay_s", t.IMU.AccelDelayS)
	return b
}

// Content implements store.Document.
func (doc *document) Content(check *store.Checker) *File {
	c := checker{check}
	f := &File{Source: doc.Source}
	ids := map[uint32]bool{}
	for i := range doc.Stations {
		c.Table = fmt.Sprintf("[[station]] number %d", i+1)
		s := c.station(&doc.Stations[i])
		if s.HasInfo {
			if ids[s.Info.ID] {
				c.Fail("id %d is an earlier station's too", s.Info.ID)
			}
			ids[s.Info.ID] = true
		}
		f.Stations = append(f.Stations, s)
	}
	for i := range doc.Boards {
		c.Table = fmt.Sprintf("[[board]] number %d", i+1)
		f.Boards = append(f.Boards, c.board(&doc.Boards[i]))
	}
	return f
}
