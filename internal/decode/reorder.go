package decode

import (
	"math"
	"time"

	"trackd/internal/device"
)

const forever time.Duration = math.MaxInt64

// Queue lengths. Over device.MaxDisorder they admit 40,000 pulses and 10,000
// IMU samples a second; 32 diodes under two stations make 12,000 pulses.
const (
	maxQueuedPulses = 1024
	maxQueuedIMU    = 256
)

// lagMemory is how long one late line keeps a queue waiting for the next.
const lagMemory = 10 * time.Second

// reorder puts lines back in time order. It waits only as long as lines have
// lately been late, so a stream that is in order does not wait at all.
type reorder[T any] struct {
	items    []timed[T] // items[head:] are waiting, sorted
	head     int
	newest   time.Duration // pushed
	released time.Duration // popped

	lag      [2]time.Duration // the longest in this period of lagMemory and the one before
	lagUntil time.Duration    // end of this period
}

type timed[T any] struct {
	at   time.Duration
	item T
}

func newReorder[T any](capacity int) reorder[T] {
	return reorder[T]{items: make([]timed[T], 0, capacity), released: -1}
}

// horizon is the time up to which all lines should have come by now.
func (q *reorder[T]) horizon(now time.Duration) time.Duration { return now - max(q.lag[0], q.lag[1]) }

// push queues an item that came when the stream had reached now.
func (q *reorder[T]) push(at, now time.Duration, item T) (reason device.Drop, ok bool) {
	if now >= q.lagUntil {
		q.lag, q.lagUntil = [2]time.Duration{0, q.lag[0]}, now+lagMemory
	}
	if late := now - at; late > 0 { // with half as much again for the next, which may be later still
		q.lag[0] = max(q.lag[0], min(late+late/2, device.MaxDisorder))
	}
	if at < q.released {
		return device.DropLate, false
	}
	if q.head == len(q.items) || len(q.items) == cap(q.items) {
		q.items, q.head = q.items[:copy(q.items, q.items[q.head:])], 0
	}
	if len(q.items) == cap(q.items) {
		return device.DropRate, false
	}
	i := len(q.items)
	q.items = q.items[:i+1]
	for ; i > q.head && q.items[i-1].at > at; i-- {
		q.items[i] = q.items[i-1]
	}
	q.items[i], q.newest = timed[T]{at, item}, max(q.newest, at)
	return reason, true
}

func (q *reorder[T]) due(horizon time.Duration) bool {
	return q.head < len(q.items) && q.items[q.head].at <= horizon
}

func (q *reorder[T]) pop() T {
	next := &q.items[q.head]
	q.head, q.released = q.head+1, next.at
	return next.item
}
