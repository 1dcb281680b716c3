package decode

import (
	"iter"
	"time"
)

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

// Sense returns 1 if a later hit on that axis has a larger angle, and else -1.
func (optics *Optics) Sense(axis int) float64 {
	if optics.Generation == Lighthouse1 && axis == 0 {
		return -1
	}
	return 1
}
