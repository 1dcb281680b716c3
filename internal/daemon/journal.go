package daemon

import (
	"cmp"
	"log/slog"
	"maps"
	"time"

	"trackd/internal/doctor"
)

// settleTime is how long a fault must last to be worth a line. A passing hand
// is not, and the doctor's first guess after connecting may not be its last.
const settleTime = time.Second

// journal logs what the doctor finds, once: each reason until the board is
// tracked again, and each other fault until it is connected again.
type journal struct {
	log               *slog.Logger
	present           map[doctor.Fault]stretch
	reasons, warnings said
	tracking          bool // as last logged
}

// said is the faults that have been logged.
type said map[doctor.Fault]bool

// stretch is the reports in a row that had some fault.
type stretch struct{ first, last time.Time }

func newJournal(log *slog.Logger) journal {
	return journal{log: log, present: map[doctor.Fault]stretch{}, reasons: said{}, warnings: said{}}
}

func (j *journal) forget() {
	clear(j.reasons)
	clear(j.warnings)
}

func (j *journal) note(now time.Time, report *doctor.Report, connected bool) {
	switch reason := report.Reason; {
	case reason.Fault == "" && !j.tracking:
		j.log.Info("tracking")
		j.tracking = true
		clear(j.reasons)
	case reason.Fault != "" && (j.settled(now, reason.Fault) || !connected) && !j.reasons[reason.Fault]:
		j.say("not tracking", reason)
		j.tracking, j.reasons[reason.Fault] = false, true
	}
	for _, finding := range report.Findings {
		// While there is a reason, other faults are mostly its consequences.
		if j.settled(now, finding.Fault) && report.Reason.Fault == "" && !j.warnings[finding.Fault] {
			j.say("tracking, with a fault", finding)
			j.warnings[finding.Fault] = true
		}
	}
	maps.DeleteFunc(j.present, func(_ doctor.Fault, s stretch) bool { return !s.last.Equal(now) })
}

// settled notes that a fault is present, and reports whether it has lasted.
func (j *journal) settled(now time.Time, fault doctor.Fault) bool {
	s := stretch{first: cmp.Or(j.present[fault].first, now), last: now}
	j.present[fault] = s
	return now.Sub(s.first) >= settleTime
}

func (j *journal) say(message string, finding doctor.Finding) {
	j.log.Warn(message, "fault", finding.Fault, "problem", finding.Problem, "advice", finding.Advice)
}
