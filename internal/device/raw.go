package device

import (
	"encoding/hex"
	"math"

	"trackd/internal/device/text/plaintext"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

// Bounds on the raw dialect's values, far beyond any real board's.
const (
	minClockHz       = 1e6
	maxClockHz       = 1e9
	maxGyroMilliDegS = 1e7
	maxAccelMMPerS2  = 1e6
	maxBoardMM       = 5e3
	maxRoomM         = 1e3
	maxProfileBytes  = 64
	maxBlockBytes    = 64
	maxStation       = 1
)

// readRaw reports whether the tag is of the raw dialect, HI aside.
func (p *Parser) readRaw(tag []byte, f *fields) bool {
	m := &p.message
	switch string(tag) {
	case "PU":
		m.Kind, p.tick = KindPulse, uint32(f.whole(math.MaxUint32))
		m.Index = int(f.whole(board.MaxDiodes - 1))
		// A line is sent when its pulse ends. The tick of so long a one would pass for a clock that was set back.
		m.Width = p.time.ticks.duration(int64(f.whole(math.MaxUint32)))
		if m.Width > MaxDisorder {
			f.fail(DropOutOfRange)
		}
	case "IM":
		m.Kind, p.tick = KindIMU, uint32(f.whole(math.MaxUint32))
		f.numbers(m.Values[:3], maxGyroMilliDegS)
		f.numbers(m.Values[3:6], maxAccelMMPerS2)
	case "SW":
		m.Kind, p.tick = KindSweep, uint32(f.whole(math.MaxUint32))
		m.Index, m.Axis, m.ClockHz = int(f.whole(maxStation)), int(f.whole(1)), p.time.ticks.hz
		readHits(f, m)
	case "L2":
		m.Kind, p.tick = KindHit, uint32(f.whole(math.MaxUint32))
		m.Index, m.Channel = int(f.whole(board.MaxDiodes-1)), readChannel(f)
		m.Values[0] = f.number(lighthouse.TurnTicks(m.Channel))
		if m.Values[0] < 0 || m.Values[0] == lighthouse.TurnTicks(m.Channel) {
			f.fail(DropOutOfRange)
		}
	case "OX":
		m.Kind = KindInfo
		readStation(f, m)
		m.Block = readHex(f, p.block[:])
	case "DI":
		m.Kind, m.Index = KindDiode, int(f.whole(board.MaxDiodes-1))
		f.numbers(m.Values[:3], maxBoardMM)
	case "IX":
		m.Kind = KindIMUPose
		readPose(f, m, maxBoardMM)
	case "HX":
		m.Kind = KindHeadPose
		readPose(f, m, maxBoardMM)
	case "ST":
		m.Kind = KindStationPose
		readStation(f, m)
		readPose(f, m, maxRoomM)
	default:
		return false
	}
	return true
}

func readPose(f *fields, m *Message, limit float64) {
	f.numbers(m.Values[:3], limit)
	readQuaternion(f, m.Values[3:7])
}

// readStation reads a 1.0 station's number, or a 2.0 station's channel after a c.
func readStation(f *fields, m *Message) {
	m.Index, m.Channel = 0, 0
	if f.more() && f.rest[0] == 'c' {
		f.rest = f.rest[1:]
		if len(f.rest) > 0 && plaintext.IsBlank(f.rest[0]) {
			f.fail(DropMalformed)
		}
		m.Channel = readChannel(f)
	} else {
		m.Index = int(f.whole(maxStation))
	}
}

// readChannel returns a valid channel, whatever it reads.
func readChannel(f *fields) int {
	channel := int(f.whole(lighthouse.Channels))
	if channel == 0 {
		f.fail(DropOutOfRange)
	}
	return max(channel, 1)
}

// readHits reads an SW line's delays, each within the half turn of its rotor.
func readHits(f *fields, m *Message) {
	m.Seen = 0
	diode := 0
	for ; diode < board.MaxDiodes && f.more(); diode++ {
		if f.rest[0] == '-' && (len(f.rest) == 1 || plaintext.IsBlank(f.rest[1])) {
			f.word()
			continue
		}
		m.Seen |= 1 << diode
		m.Values[diode] = f.number(m.ClockHz / FrameRateHz)
		if m.Values[diode] <= 0 {
			f.fail(DropOutOfRange)
		}
	}
	if diode == 0 {
		f.fail(DropMalformed)
	}
}

func readHex(f *fields, into []byte) []byte {
	word := f.word()
	if len(word) > 2*len(into) {
		word = nil
	}
	n, err := hex.Decode(into, word)
	if err != nil || n == 0 {
		f.fail(DropMalformed)
	}
	return into[:n]
}

// readQuaternion reads four numbers whose length is near enough to 1 for
// rounding, or a student's filter that does not normalize, to explain it.
func readQuaternion(f *fields, q []float64) {
	f.numbers(q, 2)
	if norm2 := q[0]*q[0] + q[1]*q[1] + q[2]*q[2] + q[3]*q[3]; norm2 < 0.8 || norm2 > 1.2 {
		f.fail(DropOutOfRange)
	}
}
