// Package multipath follows lasting reflections, and removes them from sweeps.
//
// A gate alone refuses a reflection only while the filter is sure of itself.
// If a hand blocks the direct hits and the reflection goes on, the gate widens
// until it takes the reflection. So a reflection that has been seen beside the
// direct hit is remembered, and refused for as long as it lasts.
package multipath

import (
	"cmp"
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/model/board"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// Tuning says what counts as a lasting reflection.
type Tuning struct {
	ReachRad  float64 // a hit this near a reflection's predicted angle continues it
	DirectRad float64 // a hit this near the filter's prediction is the direct one
	// A reflection is believed once it has come beside the direct hit Proof
	// times, and forgotten after Life unseen.
	Proof int
	Life  time.Duration
}

// DefaultTuning returns the tuning for hand-held speeds.
func DefaultTuning() Tuning {
	return Tuning{ReachRad: 4e-3, DirectRad: 1.5e-3, Proof: 4, Life: 120 * time.Millisecond}
}

// A Predictor knows where the direct light should hit.
type Predictor interface {
	PredictHit(station, axis, diode int, at time.Duration) (angleRad, radPerS float64, ok bool)
}

// Tracker follows one station's reflections, at most one for each axis and diode.
type Tracker struct {
	Tuning      Tuning
	tracks      [2][board.MaxDiodes]track
	kept, split [sensor.MaxHits]sensor.Hit
	widths      [2][board.MaxDiodes]time.Duration // of each diode's latest direct hit
	// When a reflection was last removed from each axis, and when that left it nothing.
	mirroredAt [2]time.Duration
	blockedAt  time.Duration
}

type track struct {
	at                time.Duration
	angleRad, radPerS float64
	apartRad          float64 // from the direct hit, when both were last seen
	proof             int
}

// Reset forgets every reflection.
func (t *Tracker) Reset() {
	never := [2]time.Duration{timing.Never, timing.Never}
	*t = Tracker{Tuning: t.Tuning, mirroredAt: never, blockedAt: timing.Never}
}

// Direct returns the hits of a sweep that are no proven reflection's, valid until the next call.
func (t *Tracker) Direct(s *sensor.Sweep) []sensor.Hit {
	kept, blocked := t.kept[:0], 0
	for hits := range s.ByDiode() {
		r := &t.tracks[s.Axis][hits[0].Diode]
		if i := t.follow(r, hits); i >= 0 && r.proof >= t.Tuning.Proof && r.apartRad > 2*t.Tuning.ReachRad {
			kept, t.mirroredAt[s.Axis] = append(append(kept, hits[:i]...), hits[i+1:]...), s.At
			blocked += 2 - min(len(hits), 2)
		} else {
			kept = append(kept, hits...)
		}
	}
	// Where half of the diodes have nothing but the reflection, what the others have is no better.
	if blocked > 1 && blocked >= len(kept) {
		t.blockedAt = s.At
	}
	if s.At-t.blockedAt < frame.MaxAge {
		return nil
	}
	return kept
}

// Split gives a sweep the direct hits that may be behind its own, valid until the next call.
//
// On the axis that a mirror leaves nearly right, the direct pulse and its reflection overlap, and arrive as one that
// is too wide. The direct one is as wide as on the other axis, and is either its beginning or its end.
func (t *Tracker) Split(s *sensor.Sweep) {
	const rotorRadPerS, widthShare = 2 * math.Pi * 60, 1.0 / 32 // two widths agree to that share
	split, mirrored := t.split[:0], s.At-t.mirroredAt[1-s.Axis] < t.Tuning.Life && 2*len(s.Hits) <= len(t.split)
	for hits := range s.ByDiode() {
		hit := slices.MaxFunc(hits, func(a, b sensor.Hit) int { return cmp.Compare(a.Width, b.Width) })
		excess := hit.Width - t.widths[1-s.Axis][hit.Diode]
		t.widths[s.Axis][hit.Diode] = hit.Width
		if !mirrored || len(hits) > 1 || float64(excess) < widthShare*float64(hit.Width) || excess > hit.Width*2/3 {
			split = append(split, hits...)
			continue
		}
		early, late, shiftRad := hit, hit, rotorRadPerS*timing.Seconds(excess)/2
		early.AngleRad, late.AngleRad = hit.AngleRad-shiftRad, hit.AngleRad+shiftRad
		split = append(split, early, late)
		s.RoundingRad = max(s.RoundingRad, rotorRadPerS*timing.Seconds(hit.Width)*widthShare)
	}
	s.Hits = split
}

// Learn compares a whole sweep with a filter, wherever that predicts one of its hits.
func (t *Tracker) Learn(s *sensor.Sweep, filter Predictor) {
	for hits := range s.ByDiode() {
		first := hits[0]
		r := &t.tracks[s.Axis][first.Diode]
		alive := t.alive(r, first.At)
		if len(hits) == 1 && !alive {
			continue
		}
		angle, rate, ok := filter.PredictHit(s.Station, s.Axis, first.Diode, first.At)
		direct, off := nearest(hits, angle)
		if !ok || off > t.Tuning.DirectRad {
			continue
		}
		switch other := hits[(direct+1)%len(hits)]; {
		case r.at == hits[direct].At: // it has followed the direct hit, where the two crossed
			r.proof = 0
		case alive && r.at >= first.At:
			r.proof, r.apartRad = min(r.proof+1, t.Tuning.Proof), math.Abs(r.angleRad-angle)
		case len(hits) > 1 && (r.proof < t.Tuning.Proof || !alive):
			*r = track{at: other.At, angleRad: other.AngleRad, radPerS: rate, proof: 1}
		}
	}
}

// alive reports whether a reflection is still known.
// The further it was from the direct hit, the longer it cannot be taken for that.
func (t *Tracker) alive(r *track, at time.Duration) bool {
	const wanderRad2PerS = 0.02 // of a board, as a station sees it
	return r.proof > 0 && at-r.at < t.Tuning.Life+timing.Duration(r.apartRad*r.apartRad/wanderRad2PerS)
}

// follow returns the index of the hit that continues a reflection, or -1.
func (t *Tracker) follow(r *track, hits []sensor.Hit) int {
	if !t.alive(r, hits[0].At) || hits[0].At <= r.at {
		return -1
	}
	const briskRadPerS = 1
	unseenS := max(timing.Seconds(hits[0].At-r.at-frame.MaxAge), 0)
	i, off := nearest(hits, r.angleRad+r.radPerS*timing.Seconds(min(hits[0].At-r.at, frame.MaxAge)))
	if off > t.Tuning.ReachRad+min(unseenS*briskRadPerS, r.apartRad/2) {
		return -1
	}
	h := hits[i]
	r.at, r.angleRad, r.radPerS = h.At, h.AngleRad, (h.AngleRad-r.angleRad)/timing.Seconds(h.At-r.at)
	return i
}

// nearest returns the index of the hit nearest an angle, and how far off it is.
func nearest(hits []sensor.Hit, angleRad float64) (index int, offRad float64) {
	offRad = math.Inf(1)
	for i, h := range hits {
		if off := math.Abs(h.AngleRad - angleRad); off < offRad {
			index, offRad = i, off
		}
	}
	return index, offRad
}
