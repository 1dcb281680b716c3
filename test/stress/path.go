package main

import (
	"fmt"
	"math"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
	"trackd/internal/model/nav"
	"trackd/internal/sim"
)

const (
	// The state tracking promises this much.
	wrongM, wrongRad = 0.1, 10 * geom.Degree
	// An estimate stands until the next, or for this long.
	longestStand = 25 * time.Millisecond
)

// path is the scored part of a run: each estimate that was tracking, beside its truth.
type path struct {
	truth      *sim.Sim
	start      time.Duration // in stream time
	skip, end  time.Duration // since the start
	points     []point
	stillStood bool // the latest estimate is the last point
}

type point struct {
	at, stood      time.Duration // at counts from the start of the run
	estimate, want geom.Pose
}

func (p *path) begin(scene *sim.Scene, skip time.Duration) {
	*p = path{truth: sim.New(*scene), start: scene.Start(), skip: skip, end: scene.Duration, points: p.points[:0]}
}

func (p *path) add(e *nav.Estimate) {
	at := e.At - p.start
	if p.stillStood {
		last := &p.points[len(p.points)-1]
		last.stood = min(at-last.at, longestStand)
	}
	p.stillStood = e.State == nav.Tracking && p.skip <= at && at < p.end
	if p.stillStood {
		stood := min(p.end-at, longestStand)
		p.points = append(p.points, point{at, stood, e.WorldFromBoard, p.truth.Truth(e.At).WorldFromBoard})
	}
}

// miss returns how far the estimate is out, if its world is that frame of the true one.
func (p *point) miss(world *geom.Pose) (metres, rad float64) {
	got := world.Mul(p.estimate)
	return got.Position.Sub(p.want.Position).Norm(), got.Rotation.AngleTo(p.want.Rotation)
}

// spell is a stretch of time spent wrong while tracking.
type spell struct {
	from, to         time.Duration
	worstM, worstRad float64
}

func (s spell) String() string {
	const text = "%.2f-%.2f s by %.0f mm and %.1f deg"
	return fmt.Sprintf(text, s.from.Seconds(), s.to.Seconds(), 1e3*s.worstM, s.worstRad/geom.Degree)
}

// standing is how well a path kept the promise of its state.
type standing struct {
	wrongS, trackedS float64
	spells           []spell
}

// judge scores the path in the best of the trial's possible worlds: one must serve for the whole run.
func (p *path) judge(t *trial) standing {
	worlds := t.origins()
	if t.aligned {
		worlds = append(worlds, fitted(p.points))
	}
	best := standing{wrongS: math.Inf(1)}
	for i := 0; i < len(worlds) && best.wrongS > 0; i++ {
		if s := p.standingIn(&worlds[i]); s.wrongS < best.wrongS {
			best = s
		}
	}
	return best
}

func (p *path) standingIn(world *geom.Pose) (s standing) {
	const apart = 500 * time.Millisecond // two spells are told as one unless they are
	for i := range p.points {
		point := &p.points[i]
		s.trackedS += point.stood.Seconds()
		metres, rad := point.miss(world)
		if metres <= wrongM && rad <= wrongRad {
			continue
		}
		s.wrongS += point.stood.Seconds()
		if len(s.spells) == 0 || point.at-s.spells[len(s.spells)-1].to > apart {
			s.spells = append(s.spells, spell{from: point.at})
		}
		last := &s.spells[len(s.spells)-1]
		last.to, last.worstM, last.worstRad = point.at+point.stood, max(last.worstM, metres), max(last.worstRad, rad)
	}
	return s
}

// fitted returns the frame that lays the estimates closest to the truth. It fits
// the board's origin and the ends of three short axes, so that it is
// determined for a board that never moves too.
func fitted(points []point) geom.Pose {
	const axisM = 0.05
	if len(points) == 0 {
		return geom.Origin()
	}
	var gotM, wantM geom.Vec
	for i := range points {
		gotM, wantM = gotM.Add(points[i].estimate.Position), wantM.Add(points[i].want.Position)
	}
	gotM, wantM = gotM.Scale(1/float64(len(points))), wantM.Scale(1/float64(len(points)))
	var correlation geom.Mat
	for i := range points {
		got, want := &points[i].estimate, &points[i].want
		correlation = correlation.Add(geom.Outer(want.Position.Sub(wantM), got.Position.Sub(gotM)))
		correlation = correlation.Add(want.Rotation.Mul(got.Rotation.Inverse()).Mat().Scale(axisM * axisM))
	}
	rotation := fit.Rotation(correlation)
	return geom.Pose{Rotation: rotation, Position: wantM.Sub(rotation.Rotate(gotM))}
}

// origins returns where the world's origin may rightly be: at any station, as
// any may be the first seen, or where it was yesterday from any station.
func (t *trial) origins() (frames []geom.Pose) {
	// The heading is off by a station's phase if its info block comes too late, or never.
	phased := t.scene.Wire.Format == sim.StockLines || t.scene.LeavesView()
	for _, s := range t.scene.Stations {
		if s.Foreign {
			continue
		}
		frames = append(frames, level(&s))
		if phased {
			frames = append(frames, level(&s).Nudge(geom.Vec{}, geom.Vec{Y: s.Optics.Rotors[0].PhaseRad}))
		}
		if t.yesterday == nil {
			continue
		}
		old := t.yesterday.Stations
		same := slices.IndexFunc(old, func(o sim.Station) bool { return o.Info.ID == s.Info.ID })
		for i := range old {
			frames = append(frames, level(&s).Mul(level(&old[same]).Inverse()).Mul(level(&old[i])))
		}
	}
	return frames
}

// level returns the upright frame at a station that has its heading.
func level(s *sim.Station) geom.Pose {
	back := s.WorldFromStation.Rotation.Rotate(geom.Vec{Z: 1})
	return geom.Pose{Rotation: geom.Exp(geom.Vec{Y: math.Atan2(back.X, back.Z)}), Position: s.WorldFromStation.Position}
}
