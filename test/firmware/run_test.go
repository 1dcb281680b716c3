package firmware

import (
	"cmp"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// States of the host, as teensy/main.cpp numbers them.
const (
	hostClosed = iota
	hostStopped
	hostReading
)

// pulse is light on one diode. Times here are bus ticks since the run began.
type pulse struct{ start, diode, width int64 }

// script is what happens to the board. teensy/main.cpp lists the events.
type script struct {
	events []event
	pulses []pulse
}

type event struct {
	at   int64
	text string
}

func (s *script) add(at int64, words ...any) {
	s.events = append(s.events, event{at, fmt.Sprintln(words...)})
}

func (s *script) shine(p pulse) {
	s.pulses = append(s.pulses, p)
	s.add(p.start, "light", p.diode, 1)
	s.add(p.start+p.width, "light", p.diode, 0)
}

// program is the path of the sketch, linked with the simulated board.
type program string

// result is what the host got in one run.
type result struct {
	lines       []line
	packets     int
	origin      int64 // when the board's tick was 0
	longestLoop int64
}

// line is one line as it came, without its newline.
type line struct {
	arrival int64
	text    string
}

func (p program) run(t *testing.T, s *script) *result {
	slices.SortStableFunc(s.events, func(a, b event) int { return cmp.Compare(a.at, b.at) })
	var input strings.Builder
	for _, e := range s.events {
		fmt.Fprint(&input, e.at, " ", e.text)
	}
	cmd := exec.Command(string(p))
	cmd.Stdin = strings.NewReader(input.String())

	r, unfinished := &result{}, ""
	for record := range strings.Lines(succeed(t, cmd)) {
		fields := strings.SplitN(strings.TrimSuffix(record, "\n"), " ", 3)
		if fields[0] == "done" {
			r.origin, r.longestLoop = number(fields[1]), number(fields[2])
			break
		}
		r.packets++
		texts := strings.Split(unfinished+fields[2], "|")
		for _, text := range texts[:len(texts)-1] {
			r.lines = append(r.lines, line{number(fields[1]), text})
		}
		unfinished = texts[len(texts)-1]
	}
	return r
}

// number returns a value that no check accepts if text is not an integer.
func number(text string) int64 {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		return -1 << 62
	}
	return n
}

// tagged returns the lines with that tag.
func (r *result) tagged(tag string) []line {
	return slices.DeleteFunc(slices.Clone(r.lines), func(l line) bool { return !strings.HasPrefix(l.text, tag+" ") })
}

func (l line) field(i int) int64 { return number(strings.Fields(l.text)[i]) }

// key returns the value of a hello's key.
func (l line) key(name string) string {
	_, rest, _ := strings.Cut(l.text, " "+name+"=")
	value, _, _ := strings.Cut(rest, " ")
	return value
}

// stamp unwraps a line's tick to the time nearest its arrival.
func (r *result) stamp(l line) int64 {
	return l.arrival + int64(int32(r.origin+l.field(1)-l.arrival))
}

func (r *result) pulses() (pulses []pulse) {
	for _, l := range r.tagged("PU") {
		pulses = append(pulses, pulse{r.stamp(l), l.field(2), l.field(3)})
	}
	return pulses
}

// lastHello returns the zero line if there was none.
func (r *result) lastHello() (last line) {
	for _, l := range r.tagged("HI") {
		last = l
	}
	return last
}
