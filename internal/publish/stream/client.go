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
	// socketBuffer keeps the kernel from holding megabytes of old poses for a
	// client that has stalled.
	socketBuffer = 128 << 10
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

	next     uint64 // the first entry not yet read
	overflow uint64 // the stream's, when last counted
	gates    []Gate // by board
}

// Send writes samples to conn until the stream closes, which returns nil, or
// ctx ends, or a write fails. Others may write whole messages to conn meanwhile,
// since a net.Conn finishes one Write before it starts the next.
func (c *Client) Send(ctx context.Context, conn net.Conn, encode Encoder) error {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if err := tcp.SetWriteBuffer(socketBuffer); err != nil {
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

// flush writes all that the client has not had yet.
func (c *Client) flush(conn net.Conn, encode Encoder) error {
	buffer := batches.Get().(*[batchSize]byte)
	defer batches.Put(buffer)
	for more := true; more; {
		var batch []byte
		if batch, more = c.read(buffer[:0], encode); len(batch) == 0 {
			continue
		}
		if err := write(conn, batch); err != nil {
			return err
		}
	}
	return nil
}

// write leaves no deadline behind, which would fail a pong after a quiet minute.
func write(conn net.Conn, batch []byte) error {
	if err := conn.SetWriteDeadline(time.Now().Add(stallLimit)); err != nil {
		return err
	}
	if _, err := conn.Write(batch); err != nil {
		return err
	}
	return conn.SetWriteDeadline(time.Time{})
}

// read fills batch from the ring, and reports whether entries are left.
func (c *Client) read(batch []byte, encode Encoder) (_ []byte, more bool) {
	s := c.stream
	s.mu.RLock()
	defer s.mu.RUnlock()
	if behind := s.head - c.next; behind > ringSize {
		c.tally.Drops.Add(behind - 1)
		c.next = s.head - 1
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
