// Package multipath follows lasting reflections, and removes them from sweeps.
//
// A gate alone refuses a reflection only while the filter is sure of itself.
// If a hand blocks the direct hits and the reflection goes on, the gate widens
// until it takes the reflection. So a reflection that has been seen beside the
// direct hit is remembered, and refused for as long as it lasts.
package multipath

import (
	"math"
	"time"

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
	Tuning Tuning
	tracks [2][board.MaxDiodes]track
	kept   [sensor.MaxHits]sensor.Hit
}

type track struct {
	at                time.Duration
	angleRad, radPerS float64
	proof             int
}

// Reset forgets every reflection.
func (t *Tracker) Reset() { t.tracks = [2][board.MaxDiodes]track{} }

// Direct returns the hits of a sweep that are no proven reflection's, valid until the next call.
func (t *Tracker) Direct(s *sensor.Sweep) []sensor.Hit {
	kept := t.kept[:0]
	for hits := range s.ByDiode() {
		r := &t.tracks[s.Axis][hits[0].Diode]
		if i := t.follow(r, hits); i >= 0 && r.proof >= t.Tuning.Proof {
			kept = append(append(kept, hits[:i]...), hits[i+1:]...)
		} else {
			kept = append(kept, hits...)
		}
	}
	return kept
}

// Learn compares a whole sweep with a filter that is tracking.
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
			r.proof = min(r.proof+1, t.Tuning.Proof)
		case len(hits) > 1 && (r.proof < t.Tuning.Proof || !alive):
			*r = track{at: other.At, angleRad: other.AngleRad, radPerS: rate, proof: 1}
		}
	}
}

func (t *Tracker) alive(r *track, at time.Duration) bool {
	return r.proof > 0 && at-r.at < t.Tuning.Life
}

// follow returns the index of the hit that continues a reflection, or -1.
func (t *Tracker) follow(r *track, hits []sensor.Hit) int {
	if !t.alive(r, hits[0].At) || hits[0].At <= r.at {
		return -1
	}
	i, off := nearest(hits, r.angleRad+r.radPerS*timing.Seconds(hits[0].At-r.at))
	if off > t.Tuning.ReachRad {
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
