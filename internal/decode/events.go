// Package decode turns a board's messages into measurements in metres,
// radians and seconds: light pulses into sweeps, the stations' data bits into
// their factory calibration, and IMU counts into SI units.
//
// Time is data here. Every time.Duration named At is stream time: the time
// that a replay prints.
package decode

import (
	"time"

	"trackd/internal/board"
	"trackd/internal/geom"
)

// MaxStations is the most stations in use at once. Only two of Lighthouse 1.0
// can share a room, and they have indexes 0 and 1.
const MaxStations = 4

// MaxHits is the most hits a Sweep holds, reflections included.
const MaxHits = 2 * board.MaxDiodes

// Handler receives what a Decoder finds. Pointers and slices are valid only
// during the call.
type Handler interface {
	// Board comes before the first measurement, and when the description changes.
	Board(b *board.Board)
	// Station comes when something new is learned about the station of that index.
	Station(index int, s *Station)
	IMU(s IMUSample)
	Attitude(a Attitude)
	Sweep(s *Sweep)
	// Restart says that what follows does not continue the motion before it:
	// the board was replugged or rebooted. Stream time still runs forward.
	Restart()
}

// IMUSample is one reading in the IMU's own axes, with its bias and delay.
type IMUSample struct {
	At          time.Duration
	GyroRadPerS geom.Vec
	AccelMPerS2 geom.Vec // specific force: +9.8 along up at rest
}

// Attitude is the stock firmware's own orientation. Its level frame has y up
// and a heading that is arbitrary and drifts.
type Attitude struct {
	At           time.Duration
	LevelFromIMU geom.Quat
}

// Hit is one crossing of a laser plane over one diode.
type Hit struct {
	At       time.Duration
	Diode    int
	AngleRad float64       // by the timing formula alone; Optics.Angle predicts it
	Width    time.Duration // of the pulse, which grows with its brightness; 0 if the stream does not say
}

// Sweep is one pass of one laser plane.
type Sweep struct {
	// At is when the sweep became known, which is the time of the pose that it
	// yields where there is no IMU. It never runs backwards.
	At      time.Duration
	Station int   // stays with one physical station until a Station event changes its id
	Axis    int   // 1.0: 0 horizontal, 1 vertical. 2.0: the plane
	Hits    []Hit // ordered by diode; a diode has several if it saw reflections

	RoundingRad float64 // standard deviation added by printing few decimals
	JitterS     float64 // standard deviation of the hits' common time, where the host stamped it

	// A stock line or table row yields one pose, whichever of its axes are new.
	Row    bool // it comes from one, and so no IMU samples come with it
	More   bool // the same row has another sweep to come
	Repeat bool // the row changed nothing: these hits were delivered before
}

// Station is what the stream has told about one base station.
type Station struct {
	// Without HasInfo, Info holds only the generation and the channel.
	Info    Info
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

// Info is a station's OOTX info block.
type Info struct {
	ID                 uint32
	Firmware, Protocol int
	Hardware           int
	Mode               int // of a 1.0 station: 0 A, 1 B, 2 C
	Channel            int // of a 2.0 station: 1 to 16
	Unlocks, Faults    int
	Gravity            [3]int8 // points up, in the station frame; all zero if unknown
	Optics             Optics
}
