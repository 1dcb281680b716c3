// Package decode turns a board's messages into measurements in metres,
// radians and seconds: light pulses into sweeps, the stations' data bits into
// their factory calibration, and IMU counts into SI units.
//
// Time is data here. Every time.Duration named At is stream time: the time
// that a replay prints.
package decode

import (
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// Handler receives what a Decoder finds. Pointers and slices are valid only
// during the call.
type Handler interface {
	// Board comes before the first measurement, and when the description changes.
	Board(b *board.Board)
	// Station comes when something new is learned about the station of that index.
	Station(index int, s *Station)
	IMU(s sensor.IMUSample)
	Attitude(a sensor.Attitude)
	Sweep(s *sensor.Sweep)
	// Restart says that what follows does not continue the motion before it:
	// the board was replugged or rebooted. Stream time still runs forward.
	Restart()
}

// Station is what the stream has told about one base station.
type Station struct {
	// Without HasInfo, Info holds only the generation and the channel.
	Info    lighthouse.Info
	HasInfo bool
	// Assumed marks an Info that was remembered and not yet heard again.
	Assumed bool
	// Up is the unit vector against gravity in the station frame, from the
	// info block or a BS line, good to 2 or 3 degrees. It is zero if unknown.
	Up geom.Vec
	// WorldFromStation is from an ST line, if Surveyed.
	WorldFromStation geom.Pose
	Surveyed         bool
}
