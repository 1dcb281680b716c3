package firmware

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// A check says what is wrong with a run.
type check func(s *script, r *result) error

var grammar = regexp.MustCompile(
	`^(HI 1 48000000 vrduino up=\d+ dropped=\d+ sum=1 imu=\w+|PU \d+ [0-3] \d+|IM \d+( -?\d+){6}) \*([0-9A-F]{2})$`,
)

// crc8 is the remainder of text × x⁸ by x⁸ + x² + x + 1, by long division.
func crc8(text string) (remainder int) {
	for _, b := range []byte(text + "\x00") {
		for bit := 7; bit >= 0; bit-- {
			remainder = remainder<<1 | int(b>>bit&1)
			if remainder >= 0x100 {
				remainder ^= 0x107
			}
		}
	}
	return remainder
}

func wholeLines(_ *script, r *result) error {
	for _, l := range r.lines {
		parts := grammar.FindStringSubmatch(l.text)
		if parts == nil || parts[3] != fmt.Sprintf("%02X", crc8(parts[1])) {
			return fmt.Errorf("the line %q is broken", l.text)
		}
	}
	if len(r.lines) == 0 || !strings.HasPrefix(r.lines[0].text, "HI ") {
		return errors.New("the stream does not begin with a hello")
	}
	return nil
}

// missingPulses fails on a pulse that was not shone, exactly so, or came twice.
func missingPulses(s *script, r *result) (missing map[pulse]bool, err error) {
	missing = map[pulse]bool{}
	for _, p := range s.pulses {
		missing[p] = true
	}
	for _, p := range r.pulses() {
		if !missing[p] {
			return nil, fmt.Errorf("got the pulse %+v, which was not shone", p)
		}
		delete(missing, p)
	}
	return missing, nil
}

func everyPulseExact(s *script, r *result) error {
	missing, err := missingPulses(s, r)
	if dropped := r.lastHello().key("dropped"); err == nil && (len(missing) > 0 || dropped != "0") {
		return fmt.Errorf("%d of %d pulses are missing and dropped=%s, want none", len(missing), len(s.pulses), dropped)
	}
	return err
}

// lossesCounted wants some pulses lost, the others exact, and the count to match.
// It needs a run that loses no other lines, whose number nobody else knows.
func lossesCounted(s *script, r *result) error {
	missing, err := missingPulses(s, r)
	if dropped := number(r.lastHello().key("dropped")); err == nil && (dropped == 0 || dropped != int64(len(missing))) {
		return fmt.Errorf("dropped=%d with %d pulses missing, want equal and not 0", dropped, len(missing))
	}
	return err
}

func neverBlocks(_ *script, r *result) error {
	if r.longestLoop > ms {
		return fmt.Errorf("one pass of the loop took %d ticks, want at most 1 ms", r.longestLoop)
	}
	return nil
}

// deliveredWithin limits the time from a line's tick to its arrival.
func deliveredWithin(tag string, limit int64) check {
	return func(_ *script, r *result) error {
		for _, l := range r.tagged(tag) {
			if age := l.arrival - r.stamp(l); age < 0 || age > limit {
				return fmt.Errorf("%q arrived after %d ticks, want at most %d", l.text, age, limit)
			}
		}
		return nil
	}
}

// samplesBetween wants 500 IMU samples a second.
func samplesBetween(from, to int64) check {
	return func(_ *script, r *result) error {
		last := from
		for _, l := range r.tagged("IM") {
			at := r.stamp(l)
			if at < from || at > to {
				continue
			}
			if gap := at - last; gap > 2300*us || (gap < 1700*us && last != from) {
				return fmt.Errorf("%q came %d ticks after the sample before, want 2 ms", l.text, gap)
			}
			last = at
		}
		if to-last > 2300*us {
			return fmt.Errorf("no samples from tick %d to %d", last, to)
		}
		return nil
	}
}

// samplesRead wants all samples but a few to have these values, within half a
// count of the sensor.
func samplesRead(want [6]int64, allowedWrong int) check {
	halfCount := [6]int64{31, 31, 31, 4, 4, 4}
	return func(_ *script, r *result) error {
		var wrong []string
		for _, l := range r.tagged("IM") {
			for i := range want {
				if off := l.field(2+i) - want[i]; max(off, -off) > halfCount[i] {
					wrong = append(wrong, l.text)
					break
				}
			}
		}
		if len(wrong) > allowedWrong {
			return fmt.Errorf("%d samples such as %q, want %v", len(wrong), wrong[0], want)
		}
		return nil
	}
}

// helloSays wants the last hello to have that key and value.
func helloSays(key, want string) check {
	return func(_ *script, r *result) error {
		if last := r.lastHello(); last.key(key) != want {
			return fmt.Errorf("the last hello is %q, want %s=%s", last.text, key, want)
		}
		return nil
	}
}

func helloEachSecond(_ *script, r *result) error {
	for i, l := range r.tagged("HI") {
		if number(l.key("up")) != int64(i) {
			return fmt.Errorf("hello %d is %q, want up=%d", i, l.text, i)
		}
	}
	return nil
}

// freshAfter wants a host that comes back at that time to get no more than the
// USB queue's old bytes, then a hello, then lines that are new.
func freshAfter(back int64) check {
	return func(_ *script, r *result) error {
		const queueAndOneLine = 8*64 + 80
		staleBytes, before := 0, line{}
		for _, l := range r.lines {
			switch {
			case l.arrival < back || strings.HasPrefix(l.text, "HI "):
			case r.stamp(l) < back-2*ms:
				staleBytes += len(l.text)
			case staleBytes > queueAndOneLine || !strings.HasPrefix(before.text, "HI "):
				return fmt.Errorf(
					"fresh lines came after %d stale bytes and %q, want at most %d and a hello",
					staleBytes,
					before.text,
					queueAndOneLine,
				)
			default:
				return nil
			}
			before = l
		}
		return errors.New("no fresh line came after the host did")
	}
}

// packetsPerLine catches flushes of nothing, and of each line of a batch.
func packetsPerLine(limit float64) check {
	return func(_ *script, r *result) error {
		if float64(r.packets) > limit*float64(len(r.lines)) {
			return fmt.Errorf("%d lines took %d packets, want at most %g a line", len(r.lines), r.packets, limit)
		}
		return nil
	}
}
