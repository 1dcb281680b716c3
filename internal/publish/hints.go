package publish

import (
	"log/slog"
	"math"
	"time"

	"trackd/internal/doctor"
	"trackd/internal/model/geom"
	"trackd/internal/publish/status"
)

// hint is a way in which the view may be wrong although the board is tracked.
type hint int

const (
	facesUp hint = iota
	facesDown
	unlevel
	hintCount
)

var hintFindings = [hintCount]doctor.Finding{
	facesUp: {
		Fault: "faces-up", Problem: "The board faces up, so the view looks at the ceiling.",
		Advice: "If it is mounted so, use --mount-axes y,z. If another edge than +y is in front, name that first.",
	},
	facesDown: {
		Fault: "faces-down", Problem: "The board faces down, so the view looks at the floor.",
		Advice: "If it is mounted so, use --mount-axes y,-z. If another edge than +y is in front, name that first.",
	},
	unlevel: {
		Fault: "unlevel", Problem: "The world is not level yet, so the view may lean.",
		Advice: "With no IMU the level comes from a station: keep the board in its light, or give --calibration.",
	},
}

const (
	// A hint is given once it has held for hintAfter, and for longer than it has
	// not. So a wearer who looks up for a while is told nothing.
	hintAfter = time.Second
	// hintMemory is as much of the past as counts, so that a hint can still come or go.
	hintMemory = 10 * time.Second
	// longestReport keeps a gap in the reports from counting as evidence.
	longestReport = 100 * time.Millisecond
)

// hints follows one board's reports. The zero value is ready.
type hints struct {
	at     time.Duration
	lead   [hintCount]time.Duration // the time for which each has held, less that for which it has not
	shown  [hintCount]bool
	logged [hintCount]bool
}

// follow takes the next report, and logs each hint the first time that it is shown.
func (h *hints) follow(s *status.Snapshot, hasAxes bool, log *slog.Logger) {
	e := &s.Estimate
	elapsed := min(max(e.At-h.at, 0), longestReport)
	h.at, h.shown = e.At, [hintCount]bool{}
	if !e.State.HasOrientation() {
		return
	}
	face := e.WorldFromBoard.Rotation.Rotate(geom.Vec{Z: 1})
	steep := !hasAxes && math.Abs(face.Y) > math.Sqrt2/2
	now := [hintCount]bool{facesUp: steep && face.Y > 0, facesDown: steep && face.Y < 0, unlevel: mayLean(s)}
	for i, holds := range now {
		if !holds {
			h.lead[i] = max(h.lead[i]-elapsed, -hintMemory)
			continue
		}
		h.lead[i] = min(h.lead[i]+elapsed, hintMemory)
		h.shown[i] = h.lead[i] >= hintAfter
		if h.shown[i] && !h.logged[i] {
			log.Warn(hintFindings[i].Problem, "board", s.Name, "advice", hintFindings[i].Advice)
			h.logged[i] = true
		}
	}
}

// mayLean reports whether nothing has yet told the board which way is up.
func mayLean(s *status.Snapshot) bool {
	return !s.Estimate.Settled && s.Doctor.IMU.RateHz+s.Doctor.IMU.AttitudeRateHz == 0
}

// findings returns the hints that hold now.
func (h *hints) findings() (findings []doctor.Finding) {
	for i, shown := range h.shown {
		if shown {
			findings = append(findings, hintFindings[i])
		}
	}
	return findings
}
