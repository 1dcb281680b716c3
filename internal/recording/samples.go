package recording

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"trackd/internal/device"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/device/text/table"
)

// sampleLines turns the rows of an IMU's table into IM lines. The zero value
// leaves every line as it is.
type sampleLines struct {
	rows *table.Samples
	line []byte
}

// translate leaves a title or a broken row as it is, for the parser to count.
func (s *sampleLines) translate(line []byte) []byte {
	if s.rows == nil {
		return line
	}
	sample, ok := s.rows.Read(plaintext.Unwrap(line))
	if !ok {
		return line
	}
	tick := uint32(int64(math.Round(sample.AtS * device.DefaultClockHz))) // it wraps, as a board's does
	s.line = strconv.AppendUint(append(s.line[:0], "IM "...), uint64(tick), 10)
	for _, v := range slices.Concat(sample.GyroDegPerS[:], sample.AccelMPerS2[:]) {
		s.line = strconv.AppendFloat(append(s.line, ' '), 1000*v, 'f', 0, 64)
	}
	return s.line
}

// assumption says how the table was taken, or is empty if the file is none.
func (s *sampleLines) assumption() string {
	const read = "read as IMU samples, which give an orientation only"
	switch {
	case s.rows == nil:
		return ""
	case s.rows.Timed():
		return read
	default:
		return fmt.Sprintf("%s; they have no times, so %d a second is assumed", read, table.AssumedSampleRateHz)
	}
}
