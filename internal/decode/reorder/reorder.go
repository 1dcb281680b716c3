// Package reorder puts lines back in time order.
package reorder

import (
	"math"
	"time"

	"trackd/internal/device"
)

// Forever is a horizon later than any stream time, which can still be subtracted from.
const Forever = math.MaxInt64 - time.Hour

// Policy is how much a Queue holds, and how readily it waits for late lines.
type Policy struct {
	capacity int
	memory   time.Duration // how long late lines keep it waiting
	spared   int           // late lines in that time that it would rather lose
}

// Light may come late at little cost, but every pose waits for its IMU sample.
// Over device.MaxDisorder they admit 40,000 pulses and 10,000 IMU samples a
// second; 32 diodes under two stations make 12,000 pulses.
var (
	Light = Policy{capacity: 1024, memory: 10 * time.Second}
	IMU   = Policy{capacity: 256, memory: time.Second, spared: 4}
)

// Queue waits only as long as lines have lately been late, so a stream that is
// in order does not wait at all.
type Queue[T any] struct {
	Newest   time.Duration // pushed
	Released time.Duration // popped

	policy Policy
	drops  *device.Drops
	items  []timed[T] // items[head:] are waiting, sorted
	head   int

	lag      [2]time.Duration // the longest in this period of memory and the one before
	lagUntil time.Duration    // end of this period
	lates    int              // late lines in it
}

type timed[T any] struct {
	at   time.Duration
	item T
}

// New returns a Queue that counts what it refuses in drops.
func New[T any](policy Policy, drops *device.Drops) Queue[T] {
	return Queue[T]{Released: -1, policy: policy, drops: drops, items: make([]timed[T], 0, policy.capacity)}
}

// Horizon is the time up to which all lines should have come by now.
func (q *Queue[T]) Horizon(now time.Duration) time.Duration { return now - max(q.lag[0], q.lag[1]) }

// noteLag learns from a line that came when the stream had reached now. It
// allows half as much again, since the next may be later still.
func (q *Queue[T]) noteLag(at, now time.Duration) {
	if now >= q.lagUntil {
		q.lag, q.lagUntil, q.lates = [2]time.Duration{0, q.lag[0]}, now+q.policy.memory, 0
	}
	if late := now - at; late > 0 {
		q.lates++
		if q.lates > q.policy.spared {
			q.lag[0] = max(q.lag[0], min(late+late/2, device.MaxDisorder))
		}
	}
}

// Push queues an item that came when the stream had reached now.
func (q *Queue[T]) Push(at, now time.Duration, item T) {
	q.noteLag(at, now)
	if q.head == len(q.items) || len(q.items) == cap(q.items) {
		q.items, q.head = q.items[:copy(q.items, q.items[q.head:])], 0
	}
	switch i := len(q.items); {
	case at < q.Released:
		q.drops[device.DropLate]++
	case i == cap(q.items):
		q.drops[device.DropRate]++
	default:
		q.items = q.items[:i+1]
		for ; i > q.head && q.items[i-1].at > at; i-- {
			q.items[i] = q.items[i-1]
		}
		q.items[i], q.Newest = timed[T]{at, item}, max(q.Newest, at)
	}
}

// Due reports whether an item from no later than the horizon is waiting.
func (q *Queue[T]) Due(horizon time.Duration) bool {
	return q.head < len(q.items) && q.items[q.head].at <= horizon
}

// Pop takes out the earliest item.
func (q *Queue[T]) Pop() T {
	next := &q.items[q.head]
	q.head, q.Released = q.head+1, next.at
	return next.item
}
