package fusion

import (
	"time"

	"trackd/internal/decode"
)

// queue holds sweeps until the IMU has reached their time.
type queue struct {
	ring         [8 * decode.MaxStations]queuedSweep // more than maxLightDelay brings
	first, count int
}

type queuedSweep struct {
	decode.Sweep
	hits [decode.MaxHits]decode.Hit
}

// push adds a copy of a sweep, and reports whether the oldest had to go.
func (q *queue) push(s *decode.Sweep) (dropped bool) {
	if dropped = q.count == len(q.ring); dropped {
		q.pop()
	}
	last := &q.ring[(q.first+q.count)%len(q.ring)]
	last.Sweep = *s
	last.Hits = append(last.hits[:0], s.Hits...)
	q.count++
	return dropped
}

// due reports whether the oldest sweep is no later than that time.
func (q *queue) due(at time.Duration) bool { return q.count > 0 && q.ring[q.first].MiddleAt() <= at }

// pop returns the oldest sweep, valid until the next push.
func (q *queue) pop() *decode.Sweep {
	s := &q.ring[q.first].Sweep
	q.first, q.count = (q.first+1)%len(q.ring), q.count-1
	return s
}
