package device

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

// im is an IM line at that many milliseconds of a 1 MHz counter.
func im(ms int64) string { return fmt.Sprintf("IM %d 0 0 0 0 0 0", uint32(ms*1000)) }

func at(seconds float64, line string) string { return fmt.Sprintf("@%.6f %s", seconds, line) }

func up(seconds int) string { return fmt.Sprintf("HI 1 1000000 vrduino up=%d", seconds) }

// times writes each measurement's milliseconds, after an R if it is a restart.
func times(messages []Message) string {
	var out []string
	for _, m := range messages {
		if m.Restart {
			out = append(out, "R")
		}
		if m.Kind != KindHello {
			out = append(out, fmt.Sprint(m.At.Round(time.Millisecond).Milliseconds()))
		}
	}
	return strings.Join(out, " ")
}

func TestStreamTime(t *testing.T) {
	const qc, pd = "QC 1 0 0 0", "PD 0.1 0 0 0 0 0 0 0"
	for name, c := range map[string]struct {
		lines []string
		want  string
		bad   uint64
	}{
		"a wrap": {[]string{im(4294960), im(4294970), im(4294965), im(4294980)},
			"4294960 4294970 4294965 4294980", 0},
		"one absurd tick":       {[]string{im(1000), im(900000), im(1001), im(3), im(1002)}, "1000 1001 1002", 2},
		"one tick a little out": {[]string{im(1000), im(1100), im(1001), im(900), im(1002)}, "1000 1001 1002", 2},
		"several late lines":    {[]string{im(1000), im(950), im(951), im(952), im(1001)}, "1000 1001", 3},
		"seconds of light": {[]string{im(4000), "PU 1000000 0 3000000", "PU 1000001 1 3000000", im(4001)},
			"4000 4001", 0},
		"a gap loses no line":   {[]string{im(1000), im(4000), im(4001)}, "1000 4000 4001", 0},
		"a slow stream":         {[]string{im(0), im(1000), im(2000), im(3000), im(4000)}, "0 1000 2000 3000 4000", 0},
		"a reboot":              {[]string{im(90000), im(5), im(6)}, "90000 R 90050 90051", 0},
		"a reboot, timed":       {[]string{at(1, im(90000)), at(4, im(5)), at(4, im(6))}, "90000 R 93000 93001", 0},
		"a reboot like a wrap":  {[]string{up(4294), im(4294960), up(0), im(5), im(6)}, "4294960 R 4295010 4295011", 0},
		"a reboot is told once": {[]string{up(90), im(90000), im(5), im(6), up(0), im(7)}, "90000 R 90050 90051 90052", 0},
		"a replug":              {[]string{at(1, im(1000)), ReopenedComment, at(2.5, im(1001))}, "1000 R 2500", 0},
		"the first opening":     {[]string{ReopenedComment, im(1000)}, "1000", 0},
		"wraps, by the host": {[]string{at(1, im(1000)), at(12001, im(12001000)), at(12001, im(12001001))},
			"1000 12001000 12001001", 0},
		"wraps, by uptime": {[]string{up(1), im(1000), up(12001), im(12001000), im(12001001)},
			"1000 12001000 12001001", 0},
		"one whole wrap": {[]string{at(1, im(1000)), at(4296, im(4295970)), at(4296, im(4295971))},
			"1000 4295970 4295971", 0},
		"stale bytes":             {[]string{at(0, im(1000)), at(0, im(61000)), at(0, im(61001))}, "1000 61000 61001", 0},
		"stale bytes, a wrap ago": {[]string{at(0, im(61000)), at(0, im(2000)), at(0, im(2001))}, "61000 4296967 4296968", 0},
		"a gap of most of a wrap": {[]string{im(1000), im(4000000), im(4000001)}, "1000 4000000 4000001", 0},
		"a gap round the wrap":    {[]string{im(4290000), im(4295000), im(4295001)}, "4290000 4295000 4295001", 0},
		"no time for such a gap": {[]string{at(1, im(4290000)), at(1.1, im(4295000)), at(1.1, im(4295001))},
			"4290000 R 4290100 4290101", 0},
		"the clock rate, late": {[]string{im(1000), "HI 1 2000000 vrduino", im(1002)}, "1000 R 1050", 0},
		"stamps": {[]string{at(1, qc), at(0.999, qc), at(30, qc), at(30.001, qc)}, "1000 1000 30000 30001",
			0},
		"one absurd stamp":    {[]string{at(1, qc), at(1e9, qc), at(1.002, qc)}, "1000 1002", 1},
		"the host steps back": {[]string{at(3600, qc), at(1, qc), at(1.002, qc)}, "3600000 3600000 3600002", 0},
		"frames by index":     {[]string{qc, pd, qc, "", "title", pd, "PD 1", pd}, "0 0 0 8 17", 0},
	} {
		p := NewParser()
		if got := times(
			parseAll(p, append([]string{"HI 1 1000000 vrduino"}, c.lines...)...),
		); got != c.want ||
			p.Counts().Drops[DropBadTime] != c.bad {
			t.Errorf("%s: times %q with %d bad, want %q with %d", name, got, p.Counts().Drops[DropBadTime], c.want, c.bad)
		}
	}
}

func TestAGapThatTheHostSleptThroughIsARestart(t *testing.T) {
	for hostS, want := range map[float64]string{0: "1099 R 1700 1701", 0.6: "1099 1700 1701"} {
		lines := []string{"HI 1 1000000 vrduino"}
		for ms := range int64(100) {
			lines = append(lines, at(float64(ms)/1000, im(1000+ms)))
		}
		lines = append(lines, at(0.1+hostS, im(1700)), at(0.101+hostS, im(1701)))
		if got := times(parseAll(NewParser(), lines...)); !strings.HasSuffix(got, want) {
			t.Errorf("the host saw %g s pass: times %q, want them to end in %q", hostS, got, want)
		}
	}
}

func TestTimeRunsWithOnlyQC(t *testing.T) {
	messages := parseAll(NewParser(), slices.Repeat([]string{"QC 1 0 0 0"}, 1+maxLinesPerFrame+120)...)
	if got := messages[len(messages)-1].At; got != time.Second {
		t.Errorf("the last line is at %v, want 1s", got)
	}
}

func TestTicksStayExactThroughManyWraps(t *testing.T) {
	const step, wraps = 48_000_000, 2000 // two days
	p, ticks := NewParser(), int64(0)
	var m *Message
	for ; ticks < wraps<<32 || m == nil; ticks += step {
		m = p.Parse(fmt.Appendf(nil, "PU %d 0 1", uint32(ticks)), NoArrival)
	}
	if want := time.Duration(ticks/step-1) * time.Second; m.At != want {
		t.Errorf("time = %v, want %v", m.At, want)
	}
}
