// Package device reads a board: it finds and opens the serial port, cuts the
// bytes into lines, parses both dialects, and puts every line
// on one time line. docs/protocol.md describes the lines.
//
// Only Link touches the outside. Parser takes time as data, so a recording
// yields the messages that the port did.
package device

import (
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// Version is the newest version of the raw dialect that Parser reads.
const Version = 1

// DefaultClockHz is the tick rate of the stock firmware, and of a board that
// has sent no HI line.
const DefaultClockHz = 48_000_000

// Kind says which line a Message holds, and so which of its fields are set.
type Kind uint8

// The kinds of line. Values keep the units and the order of the wire.
const (
	KindHello       Kind = iota // HI: Profile; Serial; two Values, the ranges of the gyro and the accelerometer, or 0
	KindPulse                   // PU: Index is the diode; Width
	KindIMU                     // IM: six Values
	KindSweep                   // SW: Index is the station; Axis; Values in ticks by diode; Seen
	KindHit                     // L2: Index is the diode; Channel; one Value, the offset
	KindInfo                    // OX: Index is the station, or Channel is set; Block
	KindDiode                   // DI: Index is the diode; three Values
	KindIMUPose                 // IX: seven Values
	KindStationPose             // ST: as OX; seven Values
	KindCoordinates             // PD or a table row: eight Values; Seen
	KindTicks                   // TK or a table row: eight Values; Seen
	KindHitCounts               // NP: eight Values
	KindTilt                    // BS: three Values
	KindAttitude                // QC: four Values, w first
	KindGyro                    // GYR: three Values
	KindAccel                   // ACC: three Values
	KindOrientation             // QG, EA or FLAT: only a sign of the orientation-only sketch
	KindPose2017                // HM, LM, QLM, QHM or EC: only a sign of the 2017 firmware
	KindFrameClock              // the PD line that showed the rate of the TK line before it: ClockHz
	KindHeadPose                // HX: seven Values
	NumKinds
)

// Message is one line. It is valid until the next call of Parser.Parse.
type Message struct {
	Kind Kind
	// At is stream time. Lines of the raw dialect may be MaxDisorder out of order, and light
	// MaxLightDelay from the IMU; a line with no time of its own has the latest time so far.
	At time.Duration
	// Stamped says that At is when the line reached the host.
	Stamped bool
	// Restart says that the board was replugged or rebooted before this line.
	Restart bool
	// Held, if not nil, is an earlier line to be handled first. Its time had
	// jumped, so it was held back until this line bore it out.
	Held *Message

	Index   int
	Axis    int
	Channel int // of a Lighthouse 2.0 station, from 1; else 0
	Width   time.Duration
	Seen    uint32 // bit i is set if Values[i] is a measurement
	// ClockHz is the rate of the ticks in Values.
	ClockHz float64
	// Like2017 marks a QC, GYR or ACC line printed as the 2017 firmware does.
	Like2017 bool
	Profile  string
	Serial   string
	Block    []byte
	Values   [board.MaxDiodes]float64
}

// Pose reads the Values of an IX, HX or ST line: x y z qx qy qz qw.
func (m *Message) Pose(metresPerUnit float64) geom.Pose {
	return geom.Pose{Position: geom.VecOf(m.Values[:]).Scale(metresPerUnit), Rotation: geom.QuatOf(m.Values[3:]).Unit()}
}

// FrameAngle returns value i of a frame of ticks or coordinates, in radians.
func (m *Message) FrameAngle(i int) float64 {
	if m.Kind == KindTicks {
		return lighthouse.SweepAngle(i%2, m.Values[i]/m.ClockHz)
	}
	return math.Atan(m.Values[i])
}

// Dialect is the family of lines that a stream consists of.
type Dialect uint8

// The dialects.
const (
	DialectUnknown Dialect = iota // no usable line yet
	DialectRaw                    // trackd's firmware: lines carry ticks
	DialectStock                  // the course firmware
	DialectTable                  // bare rows of eight numbers
)

func (d Dialect) String() string {
	return [...]string{"unknown", "raw", "stock", "table"}[d]
}
