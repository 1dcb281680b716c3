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

// temper is how readily a queue waits for late lines.
type temper struct {
	memory time.Duration // how long late lines keep it waiting
	spared int           // late lines in that time that it would rather lose
}

// Light may come late at little cost, but every pose waits for its IMU sample.
var (
	pulseTemper = temper{memory: 10 * time.Second}
	imuTemper   = temper{memory: time.Second, spared: 4}
)

// reorder puts lines back in time order. It waits only as long as lines have
// lately been late, so a stream that is in order does not wait at all.
type reorder[T any] struct {
	items    []timed[T] // items[head:] are waiting, sorted
	head     int
	newest   time.Duration // pushed
	released time.Duration // popped

	temper
	lag      [2]time.Duration // the longest in this period of memory and the one before
	lagUntil time.Duration    // end of this period
	lates    int              // late lines in it
}

type timed[T any] struct {
	at   time.Duration
	item T
}

func newReorder[T any](capacity int, t temper) reorder[T] {
	return reorder[T]{items: make([]timed[T], 0, capacity), released: -1, temper: t}
}

// horizon is the time up to which all lines should have come by now.
func (q *reorder[T]) horizon(now time.Duration) time.Duration { return now - max(q.lag[0], q.lag[1]) }

// noteLag learns from a line that came when the stream had reached now. It
// allows half as much again, since the next may be later still.
func (q *reorder[T]) noteLag(at, now time.Duration) {
	if now >= q.lagUntil {
		q.lag, q.lagUntil, q.lates = [2]time.Duration{0, q.lag[0]}, now+q.memory, 0
	}
	if late := now - at; late > 0 {
		q.lates++
		if q.lates > q.spared {
			q.lag[0] = max(q.lag[0], min(late+late/2, device.MaxDisorder))
		}
	}
}

// push queues an item, or says why it cannot.
func (q *reorder[T]) push(at, now time.Duration, item T) (reason device.Drop, ok bool) {
	q.noteLag(at, now)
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
