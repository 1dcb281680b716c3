package publish

import (
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/status"
	"trackd/internal/testkit"
)

// spell is a time for which a board is tracked with its face at one elevation.
type spell struct {
	length       time.Duration
	elevationDeg float64
	deck         bool // it has no IMU
	settled      bool
}

func (r *rig) live(spells ...spell) {
	e, report := estimate(nav.Tracking, 0), &status.Board{Connected: true}
	for _, s := range spells {
		e.Settled, e.WorldFromBoard.Rotation = s.settled, geom.Exp(geom.Vec{X: -s.elevationDeg * geom.Degree})
		report.Doctor.IMU.RateHz = 500
		if s.deck {
			report.Doctor.IMU.RateHz = 0
		}
		for end := e.At + s.length; e.At < end; e.At += 50 * time.Millisecond {
			r.Feed(0).Pose(e, time.Now())
			r.Feed(0).Status(report)
		}
	}
}

func TestHints(t *testing.T) {
	const s = time.Second
	for name, c := range map[string]struct {
		axes          board.MountAxes
		spells        []spell
		logged, shown string
	}{
		"on a headset":      {spells: []spell{{length: 5 * s}}},
		"on a helmet":       {spells: []spell{{length: 5 * s, elevationDeg: 80}}, logged: "axes y,z", shown: "faces-up"},
		"under a gantry":    {spells: []spell{{length: 5 * s, elevationDeg: -80}}, logged: "y,-z", shown: "faces-down"},
		"its axes named":    {axes: board.MountAxes{}.OrDefault(), spells: []spell{{length: 5 * s, elevationDeg: 80}}},
		"a look at the sky": {spells: []spell{{length: 20 * s}, {length: 8 * s, elevationDeg: 80}}},
		"lying, then worn":  {spells: []spell{{length: 20 * s, elevationDeg: 90}, {length: s}}, logged: "faces up"},
		"a deck":            {spells: []spell{{length: 2 * s, deck: true}}, logged: "not level", shown: "unlevel"},
		"a surveyed deck":   {spells: []spell{{length: 5 * s, deck: true, settled: true}}},
		"a deck, once level": {
			spells: []spell{{length: 5 * s, deck: true}, {length: s / 10, deck: true, settled: true}}, logged: "not level",
		},
	} {
		var log testkit.Buffer
		boards := []Board{{Name: "head", Mount: board.Mount{Axes: c.axes}}}
		r := newRig(t, Options{Boards: boards, Log: slog.New(slog.NewTextHandler(&log, nil))})
		r.live(c.spells...)
		if got := log.String(); !strings.Contains(got, c.logged) || strings.Count(got, "\n") != min(len(c.logged), 1) {
			t.Errorf("%s: the log is %q, want %q once", name, got, c.logged)
		}
		want := `"hints":[]`
		if c.shown != "" {
			want = `"hints":[{"fault":"` + c.shown
		}
		if _, page := r.do("GET /status"); !strings.Contains(page, want) {
			t.Errorf("%s: no %s in %s", name, want, page)
		}
	}
}

func TestLevelNeedsAPoseAndALevelWorld(t *testing.T) {
	r := newRig(t, Options{})
	for want, s := range map[string]spell{
		"is searching":     {},
		"has no IMU":       {length: time.Second, elevationDeg: 10, deck: true},
		"--mount-axes y,z": {length: time.Second, elevationDeg: 80},
	} {
		r := newRig(t, Options{})
		r.live(s)
		if _, err := r.remote("").Level(t.Context(), ""); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error = %v, want one with %q", err, want)
		}
	}
	crooked := spell{length: time.Second, elevationDeg: 10}
	r.live(crooked)
	got, err := r.remote("").Level(t.Context(), "")
	if err != nil || got.Board != "head" || math.Abs(got.TiltRad-10*geom.Degree) > 1e-9 {
		t.Fatalf("got %+v, %v; want 10 degrees of the head", got, err)
	}
	r.live(crooked)
	if view := r.Feed(0).sample.View; view.ViewFromEyes.Rotation.Log().Norm() > 1e-9 || view.Recenters != 1 {
		t.Errorf("the view is %+v, want it level, after one jump", view)
	}
}
