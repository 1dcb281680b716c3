package testkit

import (
	"bytes"
	"io"
	"strconv"
	"time"
)

// Play writes a recording as its board sent it: each line at the time of its
// @ prefix, which is left out, or else of its tick. A speed of 1 is the real pace.
func Play(w io.Writer, recording []byte, speed float64) error {
	var start time.Time
	clock := lineClock{hz: 48e6}
	for line := range bytes.Lines(recording) {
		seconds, line, timed := clock.read(line)
		if timed {
			at := time.Duration(seconds / speed * float64(time.Second))
			if start.IsZero() {
				start = time.Now().Add(-at)
			}
			time.Sleep(at - time.Since(start))
		}
		if _, err := w.Write(line); err != nil {
			return err
		}
	}
	return nil
}

// lineClock times a recording's lines without the parser that is under test.
type lineClock struct {
	hz      float64
	ticks   int64
	started bool
}

func (c *lineClock) read(line []byte) (seconds float64, sent []byte, timed bool) {
	fields := bytes.Fields(line)
	if len(fields) < 3 {
		return 0, line, false
	}
	if prefix, ok := bytes.CutPrefix(fields[0], []byte("@")); ok {
		seconds, err := strconv.ParseFloat(string(prefix), 64)
		return seconds, line[len(fields[0])+1:], err == nil
	}
	switch string(fields[0]) {
	case "HI":
		if hz, err := strconv.ParseFloat(string(fields[2]), 64); err == nil {
			c.hz = hz
		}
	case "IM", "PU", "SW":
		if tick, err := strconv.ParseUint(string(fields[1]), 10, 32); err == nil {
			if !c.started {
				c.ticks, c.started = int64(tick), true
			}
			c.ticks += int64(int32(uint32(tick) - uint32(c.ticks)))
			return float64(c.ticks) / c.hz, line, true
		}
	}
	return 0, line, false
}
