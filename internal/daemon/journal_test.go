package daemon

import (
	"log/slog"
	"regexp"
	"strings"
	"testing"
	"time"

	"trackd/internal/doctor"
)

func TestTheJournalSaysEachThingOnce(t *testing.T) {
	// Each letter is 600 ms: tracking, dark, wrong axes while tracking, unplugged, or a replug.
	reports := map[rune]doctor.Report{
		't': {},
		'd': {Reason: doctor.Finding{Fault: doctor.NoLight}, Findings: []doctor.Finding{{Fault: doctor.NoLight}}},
		'a': {Findings: []doctor.Finding{{Fault: doctor.IMUAxes}}},
		'u': {Reason: doctor.Finding{Fault: doctor.NoBoard}},
	}
	for story, want := range map[string]string{
		"tttt":          "tracking",
		"dddddddd":      "no-light",
		"ttddttddtt":    "tracking",
		"tddddtdddd":    "tracking no-light tracking no-light",
		"aaaatttaaaa":   "tracking imu-axes",
		"tuuuu":         "tracking no-board",
		"aaau+aaa":      "tracking imu-axes no-board tracking imu-axes",
		"dddu+dddu+ddd": "no-light no-board no-light no-board no-light",
	} {
		var out strings.Builder
		j, now := newJournal(slog.New(slog.NewTextHandler(&out, nil))), time.Now()
		for _, letter := range story {
			if report, ok := reports[letter]; ok {
				now = now.Add(600 * time.Millisecond)
				j.note(now, &report, letter != 'u')
			} else {
				j.forget()
			}
		}
		var said []string
		for _, match := range regexp.MustCompile(`(?:msg|fault)=([\w-]+)`).FindAllStringSubmatch(out.String(), -1) {
			said = append(said, match[1])
		}
		if got := strings.Join(said, " "); got != want {
			t.Errorf("%s: logged %q, want %q", story, got, want)
		}
	}
}
