package calibration

import (
	"fmt"
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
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

// checker turns a document's values into a File's and keeps the first fault.
type checker struct {
	table string // where it is, for messages
	err   error
}

func (c *checker) fail(format string, args ...any) {
	if c.err == nil {
		c.err = fmt.Errorf("%s: %s", c.table, fmt.Sprintf(format, args...))
	}
}

func (c *checker) number(key string, value, lowest, highest float64) float64 {
	if !(value >= lowest && value <= highest) {
		c.fail("%s is %g, but must be from %g to %g", key, value, lowest, highest)
		return 0
	}
	return value
}

// list returns n numbers, whatever it was given.
func (c *checker) list(key string, values []float64, n int, limit float64) []float64 {
	if len(values) != n {
		c.fail("%s needs %d numbers, not %d", key, n, len(values))
		return make([]float64, n)
	}
	for _, value := range values {
		c.number(key, value, -limit, limit)
	}
	return values
}

func (c *checker) vec(key string, values []float64, limit float64) geom.Vec {
	return geom.VecOf(c.list(key, values, 3, limit))
}

// rotation allows for a quaternion typed with few decimals.
func (c *checker) rotation(key string, values []float64) geom.Quat {
	v := c.list(key, values, 4, 2)
	q := geom.Quat{X: v[0], Y: v[1], Z: v[2], W: v[3]}
	switch excess := math.Abs(q.Norm() - 1); {
	case !(excess < 0.01):
		c.fail("%s has length %.4g, but must be a unit quaternion", key, q.Norm())
	case excess > 1e-12:
		return q.Unit()
	}
	return q
}

func (c *checker) delay(key string, seconds float64) time.Duration {
	return time.Duration(math.Round(c.number(key, seconds, -maxDelayS, maxDelayS) * float64(time.Second)))
}

func (c *checker) optics(key string, t *opticsTable, generation lighthouse.Generation, limit float64) lighthouse.Optics {
	optics := lighthouse.Optics{Generation: generation}
	pair := func(name string, values []float64, limit float64) []float64 {
		return c.list(key+"."+name, values, len(optics.Rotors), limit)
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
		if r := &optics.Rotors[axis]; generation == lighthouse.V2 {
			r.OgeePhaseRad, r.OgeeMag = pair("ogee_phase_rad", t.OgeePhaseRad, maxHalfFloat)[axis], pair("ogee_mag", t.OgeeMag, maxBend*limit)[axis]
		} else if t.OgeePhaseRad != nil || t.OgeeMag != nil {
			c.fail("%s has ogee terms, but the station has no channel", key)
		}
	}
	switch len(t.OffsetM) {
	case 0:
	case len(optics.Rotors):
		for axis, offset := range t.OffsetM {
			optics.Rotors[axis].OffsetM = c.vec(key+".offset_m", offset, maxOffsetM)
		}
	default:
		c.fail("%s.offset_m needs %d positions, not %d", key, len(optics.Rotors), len(t.OffsetM))
	}
	return optics
}

func (c *checker) info(t *infoTable, generation lighthouse.Generation) lighthouse.Info {
	if t.ID == nil || len(t.Gravity) != 3 {
		c.fail("info needs an id and 3 numbers of gravity")
		return lighthouse.Info{}
	}
	return lighthouse.Info{
		ID: *t.ID, Firmware: t.Firmware, Protocol: t.Protocol, Hardware: t.Hardware, Mode: t.Mode, Unlocks: t.Unlocks,
		Faults: t.Faults, Gravity: [3]int8(t.Gravity), Optics: c.optics("info.optics", &t.Optics, generation, maxHalfFloat),
	}
}

func (c *checker) station(t *stationTable) Station {
	s := Station{Index: t.Index, Placed: t.Pose != nil, HasOptics: t.Optics != nil, HasInfo: t.Info != nil}
	generation, lastIndex := lighthouse.V1, 1.0
	if c.number("channel", float64(t.Channel), 0, lighthouse.Channels) > 0 {
		generation, lastIndex = lighthouse.V2, lighthouse.MaxStations-1
	}
	c.number("index", float64(t.Index), 0, lastIndex)
	if s.Placed {
		s.WorldFromStation.Position = c.vec("pose.position_m", t.Pose.PositionM, maxRoomM)
		s.WorldFromStation.Rotation = c.rotation("pose.rotation", t.Pose.Rotation)
		s.SigmaM = c.number("pose.sigma_m", t.Pose.SigmaM, 0, maxRoomM)
		s.SigmaRad = c.number("pose.sigma_rad", t.Pose.SigmaRad, 0, 2*math.Pi)
		s.World = int(c.number("pose.world", float64(t.Pose.World), 0, math.MaxInt32))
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

func (c *checker) board(t *boardTable) Board {
	b := Board{Name: t.Name, Profile: t.Profile}
	c.number("the number of diodes_m", float64(len(t.DiodesM)), board.MinDiodes, board.MaxDiodes)
	for _, diode := range t.DiodesM {
		b.DiodesM = append(b.DiodesM, c.vec("diodes_m", diode, maxBoardM))
	}
	b.IMU.BoardFromIMU.Position = c.vec("imu.position_m", t.IMU.PositionM, maxBoardM)
	b.IMU.BoardFromIMU.Rotation = c.rotation("imu.rotation", t.IMU.Rotation)
	b.IMU.GyroScale = c.vec("imu.gyro_scale", t.IMU.GyroScale, maxScale)
	b.IMU.AccelScale = c.vec("imu.accel_scale", t.IMU.AccelScale, maxScale)
	b.IMU.GyroDelay = c.delay("imu.gyro_delay_s", t.IMU.GyroDelayS)
	b.IMU.AccelDelay = c.delay("imu.accel_delay_s", t.IMU.AccelDelayS)
	return b
}

func (doc *document) file() (*File, error) {
	var c checker
	f := &File{Source: doc.Source}
	ids := map[uint32]bool{}
	for i := range doc.Stations {
		c.table = fmt.Sprintf("[[station]] number %d", i+1)
		s := c.station(&doc.Stations[i])
		if s.HasInfo {
			if ids[s.Info.ID] {
				c.fail("id %d is an earlier station's too", s.Info.ID)
			}
			ids[s.Info.ID] = true
		}
		f.Stations = append(f.Stations, s)
	}
	for i := range doc.Boards {
		c.table = fmt.Sprintf("[[board]] number %d", i+1)
		f.Boards = append(f.Boards, c.board(&doc.Boards[i]))
	}
	return f, c.err
}
