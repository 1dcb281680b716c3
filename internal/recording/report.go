package recording

import (
	"errors"
	"fmt"
	"math/bits"
	"strings"

	"trackd/internal/device"
)

// maxQuotedBytes is how much of a line a message shows.
const maxQuotedBytes = 72

// A real coordinate does not stay at exactly 0 for this many frames.
const minFramesToJudge = 30

var errBarren = errors.New("too much with no usable line")

// report keeps what is needed to tell the user about the lines that were not used.
type report struct {
	firstDropped, firstPassed sample
	// Other text before the first message is a title; after it, an intruder.
	begun         bool
	titles        uint64
	firstIntruder sample
	width         int // of the first rows of numbers, if there are any
	frames        int
	nonzero       uint8  // bit i: value i of some frame of coordinates was not 0
	cut           bool   // the last line was
	damage        string // why the file ended early
}

type sample struct {
	number int // 0 if there is none
	text   string
}

func sampleOf(line []byte, number int) sample {
	return sample{number, string(line[:min(len(line), maxQuotedBytes)])}
}

// String quotes the line, so that no byte of it can act on a terminal.
func (s sample) String() string { return fmt.Sprintf("line %d: %q", s.number, s.text) }

// note takes a line that yielded no message.
func (r *report) note(line []byte, number int, parser *device.Parser) {
	counts := parser.Counts()
	if !r.begun {
		r.titles = counts.PassedOver
	}
	if r.firstPassed.number == 0 && counts.PassedOver > 0 {
		r.firstPassed = sampleOf(line, number)
	}
	if r.firstIntruder.number == 0 && counts.PassedOver > r.titles {
		r.firstIntruder = sampleOf(line, number)
	}
	// A bad time is only found out at a later line.
	if r.firstDropped.number == 0 && counts.Drops.Total() > counts.Drops[device.DropBadTime] {
		r.firstDropped = sampleOf(line, number)
	}
}

func (r *report) noteFrame(m *device.Message) {
	if m.Kind != device.KindCoordinates {
		return
	}
	r.frames++
	for i, v := range m.Values[:device.FrameValues] {
		if v != 0 {
			r.nonzero |= 1 << i
		}
	}
}

func (r *report) noteCut(line []byte, number int) {
	r.cut = true
	if r.firstDropped.number == 0 {
		r.firstDropped = sampleOf(line, number)
	}
}

// Warnings says, a sentence each, what the file lost. Call it at the end.
func (r *Reader) Warnings() []string {
	var warnings []string
	warn := func(format string, args ...any) {
		warnings = append(warnings, r.name+": "+fmt.Sprintf(format, args...))
	}
	if assumed := r.samples.assumption(); assumed != "" {
		warn("%s", assumed)
	}
	counts := r.Counts()
	if counts.Drops.Total() > 0 {
		warn("%s", r.report.dropped(counts))
	}
	if r.devices != nil && counts.BoardDropped > 0 {
		warn("dropped %s of libsurvive's, broken or far out of time", plural(counts.BoardDropped, "line"))
	}
	// The stock sketches print many lines that are of no use, as a matter of course.
	if n := counts.PassedOver - r.report.titles; n > 0 && r.Dialect() != device.DialectStock {
		warn("passed over %s", otherText(n, r.report.firstIntruder))
	}
	if r.report.frames >= minFramesToJudge && r.report.nonzero != 0xFF {
		zero := bits.TrailingZeros8(^r.report.nonzero) + 1
		warn("coordinate %d of 8 is 0 in every frame, so a column may be missing", zero)
	}
	if r.report.damage != "" {
		warn("%s", r.report.damage)
	}
	return warnings
}

func (r *report) dropped(counts device.Counts) string {
	broken := plural(counts.Drops.Total(), "broken line")
	text := fmt.Sprintf("dropped %s of %d (%s)", broken, counts.Lines, counts.Drops)
	if r.firstDropped.number != 0 {
		text += ", starting with " + r.firstDropped.String()
	}
	return text
}

func otherText(n uint64, first sample) string {
	return fmt.Sprintf("%s of other text, starting with %s", plural(n, "line"), first)
}

func plural(n uint64, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

func usable(counts device.Counts) bool {
	n := &counts.Messages
	return n[device.KindPulse]+n[device.KindIMU]+n[device.KindSweep]+n[device.KindHit]+n[device.KindCoordinates]+
		n[device.KindTicks]+n[device.KindAttitude]+min(n[device.KindGyro], n[device.KindAccel]) > 0
}

func (r *report) nothingUsable(counts device.Counts) string {
	var found []string
	if counts.Lines == 0 {
		found = append(found, "the file is empty, or all comments")
	}
	if r.width > 0 {
		found = append(found, fmt.Sprintf("found rows of %d cells", r.width))
	}
	if counts.Drops.Total() > 0 {
		found = append(found, r.dropped(counts))
	}
	if counts.PassedOver > 0 {
		found = append(found, "found "+otherText(counts.PassedOver, r.firstPassed))
	}
	var known uint64
	for _, n := range counts.Messages {
		known += n
	}
	if known > 0 {
		found = append(found, "found "+plural(known, "line")+" from a board, none with light or orientation")
	}
	if r.damage != "" {
		found = append(found, r.damage)
	}
	return fmt.Sprintf("nothing usable: %s (%s)", strings.Join(found, "; "), advice(counts))
}

func advice(counts device.Counts) string {
	switch n := &counts.Messages; {
	case counts.OldGateware:
		return "these are the 7-byte frames of a Lighthouse deck's old gateware; " + device.OldGatewareAdvice
	case n[device.KindPose2017] > 0:
		return "the 2017 firmware prints no PD lines: flash trackd's firmware, or a later pose sketch"
	case n[device.KindGyro]+n[device.KindAccel]+n[device.KindOrientation] > 0:
		return "this is the orientation-only sketch: send it the key 5 for QC lines, or flash the pose sketch"
	case n[device.KindHitCounts] > 0:
		return "the sketch printed NP lines and withheld every PD: a diode was covered, or saw reflections"
	case counts.Drops[device.DropOutOfRange] > counts.Lines/2:
		return "the values are neither ticks, from 11000 to 400000, nor normalized coordinates, within ±12"
	case counts.Drops[device.DropMalformed] > counts.Lines/2:
		return rowAdvice
	default:
		return "trackd reads PU, IM, SW, L2, PD, TK and QC lines, or rows of eight ticks, eight coordinates or six IMU values"
	}
}
