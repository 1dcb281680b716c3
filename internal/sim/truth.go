package sim

import (
	"iter"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/offline/score"
)

// truthPeriod is the spacing of a trajectory's poses.
const truthPeriod = 5 * time.Millisecond

// Start returns the stream time at which the run starts.
func (s Scene) Start() time.Duration {
	switch s.Wire.Format {
	case StockLines:
		return 0
	case TickTable, CoordinateTable:
		return -duration(1.5 * slotS) // Row 0 is the second sweep, which passes in mid-slot.
	default:
		return duration(float64(s.Wire.StartTick) / s.Wire.ClockHz)
	}
}

// Truth returns the board's motion at any stream time, past or future. It is
// safe to call while another goroutine reads.
func (s *Sim) Truth(at time.Duration) State { return s.path.at((at - s.start).Seconds()) }

// Poses yields the true pose 200 times a second of stream time, to the end of the run.
func (s Scene) Poses() iter.Seq[score.Sample] {
	return func(yield func(score.Sample) bool) {
		p, start := newPath(s.Motion), s.Start()
		for t := max(0, -start); s.Duration == 0 || t < s.Duration; t += truthPeriod {
			if !yield(score.Sample{At: start + t, Pose: p.at(t.Seconds()).WorldFromBoard}) {
				return
			}
		}
	}
}

// Trajectory collects Poses. It is nil for an endless scene.
func (s Scene) Trajectory() []score.Sample {
	if s.Duration == 0 {
		return nil
	}
	return slices.Collect(s.Poses())
}

// TrueDiodesM returns where the diodes really are, in the board frame.
func (s Scene) TrueDiodesM() []geom.Vec {
	r := newRandom(s.BoardSeed, diodeStream)
	diodes := slices.Clone(s.Diodes.NominalM)
	for i := range diodes {
		diodes[i] = diodes[i].Add(r.vec(s.Diodes.ErrorM))
	}
	return diodes
}

// LeavesView reports whether a diode is ever out of a station's light. The scene must have an end.
func (s Scene) LeavesView() bool {
	l := newLighting(&s, newPath(s.Motion))
	for t := time.Duration(0); t < s.Duration; t += 4 * truthPeriod {
		worldFromBoard := l.path.at(t.Seconds()).WorldFromBoard
		for i := range s.Stations {
			l.view = view{s.Stations[i].PoseAt(t).Inverse(), worldFromBoard, nil}
			l.findLit(t)
			if len(l.lit) < len(l.diodesM) {
				return true
			}
		}
	}
	return false
}
