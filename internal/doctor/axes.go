package doctor

import (
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

const (
	// lookPeriod is long enough for a turn to stand out from a frame's noise,
	// and short enough that the gyro's bias does not.
	lookPeriod = 400 * time.Millisecond
	// longestIMUGap is the most that the IMU may lag the light, or pause, within a look.
	longestIMUGap = 50 * time.Millisecond
	// longestPairing is the most time between the sweeps of a frame.
	longestPairing = 60 * time.Millisecond
	// A frame that fits worse than this holds a reflection.
	worstResidual = 1.5e-3
)

// axesCheck asks whether the IMU and the light describe the same motion. With
// wrong axes the filter may never settle, so it uses single frames: a few times
// a second it takes a look at both sensors, and puts it to the vote.
type axesCheck struct {
	// The IMU's orientation in a frame of its own, and the force it feels.
	at           time.Duration
	startFromIMU geom.Quat
	forceMPerS2  geom.Vec
	sinceAt      time.Duration // of the last pause, which broke that orientation
	started      bool

	triedAt time.Duration
	last    look
	ballot  ballot
}

// look is both sensors' view of one moment.
type look struct {
	at               time.Duration
	station          int
	stationFromBoard [2]geom.Quat // a flat board has two solutions
	sight            geom.Vec     // unit line of sight, station frame
	startFromIMU     geom.Quat
}

func (c *axesCheck) sample(at time.Duration, gyroRadPerS, accelMPerS2 geom.Vec) {
	const smoothing = 20 * time.Millisecond // takes out vibration
	if !c.started || !within(at, c.at, longestIMUGap) {
		c.orient(at, geom.Identity(), accelMPerS2)
		return
	}
	step := max(at-c.at, 0)
	turned := c.startFromIMU.Mul(geom.Exp(gyroRadPerS.Scale(step.Seconds())))
	c.orient(at, turned, c.forceMPerS2.Lerp(accelMPerS2, float64(step)/float64(step+smoothing)))
}

func (c *axesCheck) orient(at time.Duration, startFromIMU geom.Quat, forceMPerS2 geom.Vec) {
	if !c.started || !within(at, c.at, longestIMUGap) {
		c.sinceAt = at
	}
	c.at, c.startFromIMU, c.forceMPerS2, c.started = at, startFromIMU, forceMPerS2, true
}

func (c *axesCheck) sweep(s *decode.Sweep, station *stationWatch, b *board.Board) {
	const retryPeriod = 50 * time.Millisecond
	if !c.started || !within(s.At, c.at, longestIMUGap) || within(s.At, c.last.at, lookPeriod) || within(s.At, c.triedAt, retryPeriod) {
		return
	}
	if s.Station != c.last.station && within(s.At, c.last.at, 2*lookPeriod) {
		return // A turn needs two looks from one station.
	}
	station.frames.Optics = station.Info.Optics
	sightings := station.frames.Simultaneous(s.At - longestPairing).Sightings
	if len(sightings) < board.MinDiodes {
		return
	}
	c.triedAt = s.At
	both, ok := solver.Solve(sightings, solver.DefaultOptions())
	if !ok || both[0].Residual > worstResidual {
		return
	}
	if both[1].Residual > worstResidual {
		both[1] = both[0]
	}
	c.startFromIMU = c.startFromIMU.Unit()
	now := look{
		at: s.At, station: s.Station, startFromIMU: c.startFromIMU, sight: both[0].StationFromBoard.Position.Unit(),
		stationFromBoard: [2]geom.Quat{both[0].StationFromBoard.Rotation, both[1].StationFromBoard.Rotation},
	}
	var e evidence
	e.addGravity(&now, station.up(), c.forceMPerS2)
	if c.last.station == now.station && c.last.at > c.sinceAt && within(now.at, c.last.at, 2*lookPeriod) {
		e.addTurn(&c.last, &now)
	}
	c.ballot.vote(&e, b.IMU.BoardFromIMU.Rotation.Mat())
	c.last = now
}

// up returns the direction against gravity in the station frame, or zero.
func (w *stationWatch) up() geom.Vec {
	if w.Surveyed {
		return w.WorldFromStation.Rotation.Inverse().Rotate(geom.Vec{Y: 1})
	}
	return w.Up
}
