package device

import (
	"bytes"
	"cmp"
	"math"

	"trackd/internal/device/text/table"
	"trackd/internal/model/lighthouse"
)

// FrameRateHz is the rate of sync flashes, and so of table rows.
const FrameRateHz = lighthouse.SlotRateHz

// FrameValues is the length of a frame: two axes for each of four diodes.
const FrameValues = table.FrameValues

// Bounds on the stock dialect's values.
const (
	maxHitCount = 1e6
	maxGyroDegS = 1e4
	maxAccelMS2 = 1e3
)

// readStock reports whether the tag is one of the course firmware's that tells
// trackd anything.
func (p *Parser) readStock(tag []byte, f *fields) bool {
	m := &p.message
	switch string(tag) {
	case "PD":
		m.Kind, m.Seen = KindCoordinates, 1<<FrameValues-1
		f.numbers(m.Values[:FrameValues], table.MaxCoordinate)
		// Beside TK, a PD line is of use only for the clock that it shows.
		if f.end() == keep && p.clock.note(m) && p.frames == fromTK {
			m.Kind, m.ClockHz = KindFrameClock, p.clock.hz
		}
	case "TK":
		p.readTicks(f)
	case "NP":
		m.Kind = KindHitCounts
		f.numbers(m.Values[:FrameValues], maxHitCount)
	case "BS":
		m.Kind = KindTilt
		f.numbers(m.Values[:2], 180)
		m.Values[2] = math.Abs(math.Round(f.number(2)))
	case "QC":
		m.Kind, m.Like2017 = KindAttitude, hasSixDecimals(f.rest)
		readQuaternion(f, m.Values[:4])
	case "GYR:", "GYR":
		m.Kind, m.Like2017 = KindGyro, len(tag) == len("GYR")
		f.numbers(m.Values[:3], maxGyroDegS)
	case "ACC:", "ACC":
		m.Kind, m.Like2017 = KindAccel, len(tag) == len("ACC")
		f.numbers(m.Values[:3], maxAccelMS2)
	case "QG", "EA", "FLAT":
		m.Kind, f.rest = KindOrientation, nil
	case "HM", "LM", "QLM", "QHM", "EC":
		m.Kind, f.rest = KindPose2017, nil
	default:
		return false
	}
	return true
}

// readTicks reads a TK line, which may state its clock in a ninth field.
func (p *Parser) readTicks(f *fields) {
	m := &p.message
	m.Kind = KindTicks
	f.numbers(m.Values[:FrameValues], 1<<32)
	var statedHz float64
	if f.more() {
		// Whole MHz tell a clock from the ticks of a line that was spliced on.
		statedHz = f.number(maxClockHz)
		if statedHz < minClockHz || math.Mod(statedHz, 1e6) != 0 {
			f.fail(DropMalformed)
		}
	}
	if f.end() == keep {
		p.clock.hz = cmp.Or(statedHz, p.clock.hz)
		p.clock.note(m)
	}
	asTicks(m, p.clock.rate())
}

// readRow reads a line with no tag, since sketches also print bare frames.
func (p *Parser) readRow(line []byte) (Dialect, Drop) {
	m := &p.message
	kind, err := p.rows.Read(line, m.Values[:FrameValues])
	switch kind {
	case table.Text:
		return DialectUnknown, keep
	case table.Ticks:
		asTicks(m, DefaultClockHz)
	case table.Coordinates:
		m.Kind, m.Seen = KindCoordinates, 1<<FrameValues-1
	}
	return DialectTable, dropFor(err)
}

func hasSixDecimals(line []byte) bool {
	return len(line)-bytes.LastIndexByte(line, '.') == len(".123456")
}

// asTicks marks the ticks that are hits. Zero is unseen, and the firmware lets
// through delays of more than a slot when it misses a flash.
func asTicks(m *Message, hz float64) {
	m.Kind, m.ClockHz, m.Seen = KindTicks, hz, 0
	for i, ticks := range m.Values[:FrameValues] {
		if ticks > 0 && ticks < hz/FrameRateHz {
			m.Seen |= 1 << i
		}
	}
}

// frameSource ranks the lines that can carry the same frame. Only the best
// that a stream has is used.
type frameSource uint8

const (
	fromNothing frameSource = iota
	fromRows
	fromPD
	fromTK
)

func (best *frameSource) admit(kind Kind, dialect Dialect) bool {
	source := fromTK
	switch {
	case kind != KindCoordinates && kind != KindTicks:
		return true
	case dialect == DialectTable:
		source = fromRows
	case kind == KindCoordinates:
		source = fromPD
	}
	*best = max(*best, source)
	return source == *best
}
