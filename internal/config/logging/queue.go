package logging

import (
	"bytes"
	"io"
	"time"
)

const (
	queuedLines  = 256
	flushTimeout = 100 * time.Millisecond
)

// queue is a writer that never blocks: a paused terminal or a full pipe loses
// log lines, not poses.
type queue struct {
	lines chan []byte // nil asks the writer to end
	ended chan struct{}
}

func newQueue(w io.Writer) *queue {
	q := &queue{lines: make(chan []byte, queuedLines), ended: make(chan struct{})}
	go func() {
		defer close(q.ended)
		for line := <-q.lines; line != nil; line = <-q.lines {
			_, _ = w.Write(line) // there is nowhere to report that the log failed
		}
	}()
	return q
}

func (q *queue) Write(line []byte) (int, error) {
	select {
	case q.lines <- bytes.Clone(line):
	default:
	}
	return len(line), nil
}

// flush ends the writer, and gives up on one that is stuck.
func (q *queue) flush() {
	timeout := time.After(flushTimeout)
	select {
	case q.lines <- nil:
	case <-timeout:
		return
	}
	select {
	case <-q.ended:
	case <-timeout:
	}
}
