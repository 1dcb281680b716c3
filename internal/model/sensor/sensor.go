// Package sensor is what a board measures, in metres, radians and seconds.
// Every time.Duration named At is stream time: the time that a replay prints.
package sensor

import (
	"iter"
	"slices"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// MaxHits is the most hits a Sweep holds, reflections included.
const MaxHits = 2 * board.MaxDiodes

// IMUSample is one reading in the IMU's own axes, with its bias and delay.
type IMUSample struct {
	At          time.Duration
	GyroRadPerS geom.Vec
	AccelMPerS2 geom.Vec // specific force: +9.8 along up at rest
}

// Attitude is the stock firmware's own orientation. Its level frame has y up
// and a heading that is arbitrary and drifts.
type Attitude struct {
	At           time.Duration
	LevelFromIMU geom.Quat
}

// Hit is one crossing of a laser plane over one diode.
type Hit struct {
	At       time.Duration
	Diode    int
	AngleRad float64       // by the timing formula alone; Optics.Angle predicts it
	Width    time.Duration // of the pulse, which grows with its brightness; 0 if the stream does not say
}

// Sweep is one pass of one laser plane.
type Sweep struct {
	// At is when the sweep became known, which is the time of the pose that it
	// yields where there is no IMU. It never runs backwards.
	At      time.Duration
	Station int   // stays with one physical station until a Station event changes its id
	Axis    int   // 1.0: 0 horizontal, 1 vertical. 2.0: the plane
	Hits    []Hit // ordered by diode; a diode has several if it saw reflections

	RoundingRad float64 // standard deviation added by printing few decimals
	JitterS     float64 // standard deviation of the hits' common time, where the host stamped it
	Flashed     bool    // its sync flash was decoded too, so the station's info block is on its way

	// A stock line or table row yields one pose, whichever of its axes are new.
	Row    bool // it comes from one, and so no IMU samples come with it
	More   bool // the same row has another sweep to come
	Repeat bool // the row changed nothing: these hits were delivered before
}

// Begin empties s for a sweep of that station and axis, and keeps its storage.
func (s *Sweep) Begin(station, axis int) {
	*s = Sweep{Station: station, Axis: axis, Hits: slices.Grow(s.Hits[:0], MaxHits)}
}

// Add puts a hit after the others of its diode. A sweep is known at its last hit.
func (s *Sweep) Add(hit Hit) {
	i := len(s.Hits)
	s.Hits, s.At = s.Hits[:i+1], max(s.At, hit.At)
	for ; i > 0 && s.Hits[i-1].Diode > hit.Diode; i-- {
		s.Hits[i] = s.Hits[i-1]
	}
	s.Hits[i] = hit
}

// MiddleAt returns the time of the middle hit, at which a filter takes the sweep.
func (s *Sweep) MiddleAt() time.Duration {
	if len(s.Hits) == 0 {
		return s.At
	}
	return s.Hits[len(s.Hits)/2].At
}

// ByDiode yields the hits of each diode in turn.
func (s *Sweep) ByDiode() iter.Seq[[]Hit] {
	return func(yield func([]Hit) bool) {
		for hits := s.Hits; len(hits) > 0; {
			n := 1
			for n < len(hits) && hits[n].Diode == hits[0].Diode {
				n++
			}
			if !yield(hits[:n]) {
				return
			}
			hits = hits[n:]
		}
	}
}
