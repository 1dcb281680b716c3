package stream

import (
	"context"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"trackd/internal/publish/wire"
)

const (
	batchSize = 32 << 10
	// maxBacklog is how old a sample may grow while its client takes nothing.
	maxBacklog = 400 * time.Millisecond
	// slowBatchSize is for a client that has fallen that far behind. Its last
	// batch waits in the socket, where nothing can be skipped, so it is kept to a
	// few samples.
	slowBatchSize = wire.MaxSize + 1<<10
	// stallLimit is how long a client may read nothing and keep its place.
	stallLimit = time.Minute
)

// batches lends write buffers, so that only the clients now writing have one.
var batches = sync.Pool{New: func() any { return new([batchSize]byte) }}

// Tally counts the clients of one protocol.
type Tally struct {
	Clients atomic.Int64
	Drops   atomic.Uint64 // samples that they missed
}

// Encoder appends at most wire.MaxSize bytes for an entry: whole messages, or
// nothing.
type Encoder func(b []byte, e *Entry) []byte

// Client is one reader of a Stream.
type Client struct {
	stream *Stream
	filter Filter
	tally  *Tally
	wake   chan struct{}

	next      uint64 // the first entry not yet read
	overflow  uint64 // the stream's, when last counted
	gates     [MaxBoards]Gate
	slowUntil uint64 // after a skip it gets small batches, until it has kept up for a whole ring
}

// Send writes samples to conn until the stream closes, which returns nil, or
// ctx ends, or a write fails. Others may write whole messages to conn meanwhile,
// since a net.Conn finishes one Write before it starts the next.
func (c *Client) Send(ctx context.Context, conn net.Conn, encode Encoder) error {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if err := limitUnsent(tcp); err != nil {
			return err
		}
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-c.stream.closed:
			return c.flush(conn, encode)
		case <-c.wake:
			if err := c.flush(conn, encode); err != nil {
				return err
			}
		}
	}
}

// flush writes all that the client has not had yet. It leaves no deadline
// behind, which would fail a pong after a quiet minute.
func (c *Client) flush(conn net.Conn, encode Encoder) (err error) {
	for more := true; more; {
		if err := conn.SetWriteDeadline(time.Now().Add(stallLimit)); err != nil {
			return err
		}
		if more, err = c.writeBatch(conn, encode); err != nil {
			return err
		}
	}
	return conn.SetWriteDeadline(time.Time{})
}

// writeBatch chooses its samples only once the socket can take them, so that a
// backlog stays in the ring. It reports whether entries are left.
func (c *Client) writeBatch(conn net.Conn, encode Encoder) (more bool, err error) {
	waited := false
	if tcp, ok := conn.(*net.TCPConn); ok {
		if waited, err = awaitRoom(tcp); err != nil {
			return false, err
		}
	}
	buffer := batches.Get().(*[batchSize]byte)
	defer batches.Put(buffer)
	batch, more := c.read(buffer, encode, waited)
	if len(batch) > 0 {
		_, err = conn.Write(batch)
	}
	return more, err
}

// read fills buffer from the ring, and reports whether entries are left. It
// skips to the newest if the ring has lapped the client, or if the client has
// kept a sample waiting for too long: a delay of the daemon's own costs it none.
func (c *Client) read(buffer *[batchSize]byte, encode Encoder, waited bool) (batch []byte, more bool) {
	s := c.stream
	s.mu.RLock()
	defer s.mu.RUnlock()
	behind := s.head - c.next
	if behind > ringSize || behind > 0 && waited && time.Since(s.ring[c.next%ringSize].storedAt) > maxBacklog {
		c.tally.Drops.Add(behind - 1)
		c.next, c.slowUntil = s.head-1, s.head+ringSize
	}
	batch = buffer[:0]
	if c.next < c.slowUntil {
		batch = buffer[:0:slowBatchSize]
	}
	if overflow := s.overflow.Load(); overflow != c.overflow {
		c.tally.Drops.Add(overflow - c.overflow)
		c.overflow = overflow
	}
	for ; c.next < s.head && len(batch)+wire.MaxSize <= cap(batch); c.next++ {
		e := &s.ring[c.next%ringSize]
		if c.filter.Takes(e.Index) && c.gates[e.Index].Pass(&e.Sample, c.filter.Period) {
			batch = encode(batch, e)
		}
	}
	return batch, c.next < s.head
}
