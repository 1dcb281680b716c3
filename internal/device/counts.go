package device

import (
	"fmt"
	"iter"
	"strings"
)

// Drop is a reason for which input was discarded, here or in package decode.
type Drop uint8

// The reasons. docs/protocol.md explains each.
const (
	keep Drop = iota

	DropTooLong
	DropMalformed
	DropChecksum
	DropNotFinite
	DropOutOfRange
	DropBadTime
	DropOtherDialect
	DropNewerVersion

	DropUnknownDiode
	DropLate
	DropRate
	DropStrayPulse
	DropNoFlash
	DropTooManyHits
	DropBadInfoBlock
	DropNoPlane
	DropSpareStation

	numDrops
)

// These names are metric labels, and must not change.
var dropNames = [numDrops]string{
	DropTooLong:      "line_too_long",
	DropMalformed:    "malformed",
	DropChecksum:     "checksum",
	DropNotFinite:    "not_finite",
	DropOutOfRange:   "out_of_range",
	DropBadTime:      "bad_time",
	DropOtherDialect: "other_dialect",
	DropNewerVersion: "newer_version",
	DropUnknownDiode: "unknown_diode",
	DropLate:         "late",
	DropRate:         "rate_limit",
	DropStrayPulse:   "stray_pulse",
	DropNoFlash:      "no_sync_flash",
	DropTooManyHits:  "too_many_hits",
	DropBadInfoBlock: "bad_info_block",
	DropNoPlane:      "no_plane",
	DropSpareStation: "spare_station",
}

func (d Drop) String() string { return dropNames[d] }

// Drops counts discarded input by reason.
type Drops [numDrops]uint64

// All yields every reason's name and count, zeros included.
func (d Drops) All() iter.Seq2[string, uint64] {
	return func(yield func(string, uint64) bool) {
		for reason := keep + 1; reason < numDrops; reason++ {
			if !yield(reason.String(), d[reason]) {
				return
			}
		}
	}
}

// String lists the reasons that have a count, as in "malformed 2, late 1".
func (d Drops) String() string {
	var counted []string
	for reason, n := range d.All() {
		if n > 0 {
			counted = append(counted, fmt.Sprintf("%s %d", reason, n))
		}
	}
	return strings.Join(counted, ", ")
}

// Plus returns the sum of two counts, such as a Parser's and a Decoder's.
func (d Drops) Plus(other Drops) Drops {
	for reason, n := range other {
		d[reason] += n
	}
	return d
}

// Total is the count over all reasons.
func (d Drops) Total() uint64 {
	var total uint64
	for _, n := range d {
		total += n
	}
	return total
}

// Counts is what a Parser has seen. No count ever falls.
type Counts struct {
	Lines      uint64           // all but blank lines and comments
	Messages   [NumKinds]uint64 // lines delivered
	PassedOver uint64           // lines of no use to trackd: other tags, titles, debug prints
	Drops      Drops            // broken lines

	Restarts     uint64 // replugs and reboots
	BoardDropped uint64 // lines that the board says it could not send
	ModemProbes  uint64 // AT commands in the input, a sign of ModemManager

	// As the latest HI line on this connection had them.
	IMUFault    IMUFault
	OldGateware bool // a Lighthouse deck sends frames that trackd cannot use
}

// IMUFault is the firmware's own reason for sending no IM lines.
type IMUFault uint8

// The values of a HI line's imu key.
const (
	NoIMUFault  IMUFault = iota // "ok", an unknown word, or no such key
	IMUMissing                  // "missing": no chip answers
	IMUBusStuck                 // "stuck": something holds the I2C bus low
)
