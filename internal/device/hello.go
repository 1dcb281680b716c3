package device

import (
	"bytes"
	"math"
	"time"

	"trackd/internal/model/timing"
)

// A smaller range is a mistake of units: it would clip a slow turn, or gravity.
const minGyroRangeDegPerS, minAccelRangeG = 100, 1.5

// hello is what a HI line says about the lines that follow.
type hello struct {
	version     int
	checksums   bool
	dropped     uint64
	imu         IMUFault
	oldGateware bool
	serial      []byte // valid while the line is

	up, start                     time.Duration
	gyroRangeDegPerS, accelRangeG float64
}

// readHello applies a HI line, if the whole of it is sound.
func (p *Parser) readHello(f *fields, hasSum bool) Drop {
	next := hello{version: int(f.whole(math.MaxUint16)), dropped: p.hello.dropped}
	if f.fault == keep && next.version > Version && (hasSum || !p.hello.checksums) {
		p.hello.version = next.version
		return DropNewerVersion
	}
	hz, profile := f.whole(maxClockHz), f.word()
	if next.version == 0 || hz < minClockHz || len(profile) > maxProfileBytes {
		f.fail(DropOutOfRange)
	}
	next.readKeys(f)
	switch {
	case len(profile) == 0:
		return DropMalformed
	case f.fault != keep:
		return f.fault
	case p.hello.checksums && !hasSum && (next.checksums || next.version > Version):
		return DropChecksum
	}
	if next.dropped < p.hello.dropped { // the board counts from zero again
		p.hello.dropped = 0
	}
	p.counts.BoardDropped += next.dropped - p.hello.dropped
	p.hello, p.counts.IMUFault, p.counts.OldGateware = next, next.imu, next.oldGateware
	p.time.hello(float64(hz), next.up, next.start)
	m := &p.message
	m.Kind, m.Values[0], m.Values[1] = KindHello, next.gyroRangeDegPerS, next.accelRangeG
	if string(profile) != m.Profile || string(next.serial) != m.Serial {
		m.Profile, m.Serial = string(profile), string(next.serial)
	}
	return keep
}

// readKeys passes over unknown keys, and known ones that it cannot read.
func (h *hello) readKeys(f *fields) {
	h.up, h.start = unknown, unknown
	for f.more() {
		key, text, _ := bytes.Cut(f.word(), []byte("="))
		value := fields{rest: text}
		v := value.number(math.MaxUint32)
		isNumber := value.end() == keep && v >= 0
		switch name := string(key); {
		case name == "imu":
			h.imu = imuFaults[string(text)]
		case name == "gateware":
			h.oldGateware = string(text) == "old"
		case name == "serial" && len(text) <= maxProfileBytes:
			h.serial = text
		case !isNumber:
		case name == "up":
			h.up = timing.Duration(v)
		case name == "start":
			h.start = timing.Duration(v)
		case name == "dropped":
			h.dropped = uint64(v)
		case name == "sum":
			h.checksums = v == 1
		case name == "gyro_range" && v >= minGyroRangeDegPerS:
			h.gyroRangeDegPerS = v
		case name == "accel_range" && v >= minAccelRangeG:
			h.accelRangeG = v
		}
	}
}

var imuFaults = map[string]IMUFault{"missing": IMUMissing, "stuck": IMUBusStuck}
