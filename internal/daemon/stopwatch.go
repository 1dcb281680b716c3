package daemon

import (
	"time"

	"trackd/internal/publish"
	"trackd/internal/publish/metrics"
	"trackd/internal/track"
)

// timeEvery is prime, so that no pattern of lines hides a kind from the sample.
const timeEvery = 61

// stopwatch times the stages of one line in timeEvery. Reading the clock for
// every line would cost as much as parsing it.
//
// The decoder calls the estimator, so the two are told apart by the line: one
// that completes a measurement counts as fusion, and any other as decoding.
type stopwatch struct {
	lines   uint64
	running bool
	last    time.Time

	parse, track, publish time.Duration
	measurements          uint64 // before this line
}

func (s *stopwatch) start() {
	s.lines++
	s.running = s.lines%timeEvery == 0
	if s.running {
		s.parse, s.track, s.publish, s.last = 0, 0, 0, time.Now()
	}
}

// lap adds the time since the last lap to a stage.
func (s *stopwatch) lap(stage *time.Duration) {
	if s.running {
		now := time.Now()
		*stage += now.Sub(s.last)
		s.last = now
	}
}

func (s *stopwatch) parsed(tracker *track.Tracker) {
	if s.running {
		s.lap(&s.parse)
		s.measurements = measurements(tracker)
	}
}

func (s *stopwatch) estimated() { s.lap(&s.track) }

func (s *stopwatch) published() { s.lap(&s.publish) }

func (s *stopwatch) handled(tracker *track.Tracker, feed *publish.Feed) {
	if !s.running {
		return
	}
	s.lap(&s.track)
	feed.Stage(metrics.StageParse, s.parse)
	if measurements(tracker) == s.measurements {
		feed.Stage(metrics.StageDecode, s.track)
	} else {
		feed.Stage(metrics.StageFusion, s.track)
	}
	if s.publish > 0 {
		feed.Stage(metrics.StagePublish, s.publish)
	}
}

func measurements(tracker *track.Tracker) uint64 {
	counts := tracker.Decoder().Counts()
	return counts.IMUSamples + counts.Attitudes + counts.Sweeps[0] + counts.Sweeps[1]
}
