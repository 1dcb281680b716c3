package fusion

import (
	"time"

	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// queue holds sweeps until the IMU has reached their time.
type queue struct {
	ring         [8 * lighthouse.MaxStations]queuedSweep // more than maxLightDelay brings
	first, count int
}

type queuedSweep struct {
	sensor.Sweep
	hits [sensor.MaxHits]sensor.Hit
}

// push adds a copy of a sweep, and reports whether the oldest had to go.
func (q *queue) push(s *sensor.Sweep) (dropped bool) {
	dropped = q.count == len(q.ring)
	if dropped {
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
func (q *queue) pop() *sensor.Sweep {
	s := &q.ring[q.first].Sweep
	q.first, q.count = (q.first+1)%len(q.ring), q.count-1
	return s
}
