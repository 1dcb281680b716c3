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
// in order does not wait at all. Lines that keep their own order and only trail
// the rest of the stream, as light by radio does, do not wait either.
type Queue[T any] struct {
	Newest   time.Duration // pushed
	Released time.Duration // popped

	policy Policy
	drops  *device.Drops
	items  []timed[T] // items[head:] are waiting, sorted
	head   int

	disorder lag // behind the queue's own newest line
	delay    lag // behind the stream's
}

// lag is how late lines have lately been.
type lag struct {
	longest [2]time.Duration // in this period of memory and the one before
	until   time.Duration    // end of this period
	lates   int              // late lines in it
}

// note learns from a line that came when the stream had reached now. It allows
// half as much again, since the next may be later still.
func (l *lag) note(policy *Policy, at, now, limit time.Duration) {
	if now >= l.until {
		*l = lag{longest: [2]time.Duration{0, l.longest[0]}, until: now + policy.memory}
	}
	if late := now - at; late > 0 {
		l.lates++
		if l.lates > policy.spared {
			l.longest[0] = max(l.longest[0], min(late+late/2, limit))
		}
	}
}

func (l *lag) before(now time.Duration) time.Duration { return now - max(l.longest[0], l.longest[1]) }

type timed[T any] struct {
	at   time.Duration
	item T
}

// New returns a Queue that counts what it refuses in drops.
func New[T any](policy Policy, drops *device.Drops) Queue[T] {
	return Queue[T]{Released: -1, policy: policy, drops: drops, items: make([]timed[T], 0, policy.capacity)}
}

// Horizon is the time up to which all lines should have come by now.
func (q *Queue[T]) Horizon(now time.Duration) time.Duration {
	return max(q.disorder.before(q.Newest), q.delay.before(now))
}

// Push queues an item that came when the stream had reached now.
func (q *Queue[T]) Push(at, now time.Duration, item T) {
	q.disorder.note(&q.policy, at, q.Newest, device.MaxDisorder)
	q.delay.note(&q.policy, at, now, device.MaxLightDelay)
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
