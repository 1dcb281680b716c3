// Package stream hands samples to TCP clients without letting any of them, or
// any number of them, delay a board.
//
// A board drops its sample into a queue and goes on. One goroutine, the pump,
// encodes it once into a ring that all clients read at their own pace. What
// costs time is waking a client and writing to its socket, hardly the bytes, so
// the pump wakes only a few each millisecond, in turn, and each writes all that
// it has missed at once. A few clients thus get every sample immediately, and a
// hundred get every sample in batches. One that falls behind, by maxBacklog or
// a whole ring, skips to the present.
package stream

import (
	"context"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"trackd/internal/publish/wire"
)

// MaxBoards is the most that a Stream carries.
const MaxBoards = 16

const (
	queueSize = 512
	ringSize  = 1024 // a second of one board at full rate, in about a megabyte
	jsonSize  = 832  // what nearly every entry's JSON fits in

	// The pump wakes at most wakesPerTurn clients, then rests if there are more.
	wakesPerTurn = 4
	turnRest     = time.Millisecond
)

// Entry is a sample in the ring. It is valid only while an Encoder runs.
type Entry struct {
	wire.Sample
	JSON []byte

	storedAt time.Time
}

// Stream is the queue, the ring and the clients of all protocols.
type Stream struct {
	boards     atomic.Pointer[[]string]
	maxClients int
	queue      chan wire.Sample
	count      atomic.Int32 // len(clients), for the boards to read without the lock
	overflow   atomic.Uint64
	finish     context.CancelFunc // tells the pump to
	closed     chan struct{}      // the pump has finished: the ring is final

	mu      sync.RWMutex
	ring    []Entry // made for the first client
	head    uint64  // entries written so far
	clients []*Client
	turn    int // the next client to wake
}

// New starts a stream of the named boards. Close it when done.
func New(boards []string, maxClients int) *Stream {
	closing, finish := context.WithCancel(context.Background())
	s := &Stream{
		maxClients: maxClients,
		queue:      make(chan wire.Sample, queueSize),
		finish:     finish,
		closed:     make(chan struct{}),
	}
	s.SetBoards(boards)
	go s.pump(closing)
	return s
}

// Boards returns the boards' names, by index.
func (s *Stream) Boards() []string { return *s.boards.Load() }

// SetBoards names the boards anew. They are never fewer than before.
func (s *Stream) SetBoards(names []string) { s.boards.Store(&names) }

// Publish offers a sample to the clients. It neither blocks nor allocates.
func (s *Stream) Publish(sample *wire.Sample) {
	if s.count.Load() == 0 {
		return
	}
	select {
	case s.queue <- *sample:
	default:
		s.overflow.Add(1)
	}
}

// Close ends every client's Send once it has written what was published.
func (s *Stream) Close() {
	s.finish()
	<-s.closed
}

// Join admits a client, which will get what is published from now on, or says
// that there are too many. The caller must call Leave.
func (s *Stream) Join(filter Filter, tally *Tally) (*Client, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if len(s.clients) >= s.maxClients {
		return nil, fmt.Errorf("trackd already has its limit of %d clients: close one, or raise the limit", s.maxClients)
	}
	if s.ring == nil {
		s.ring = make([]Entry, ringSize)
	}
	c := &Client{
		stream: s, filter: filter, tally: tally,
		next: s.head, overflow: s.overflow.Load(),
		wake: make(chan struct{}, 1),
	}
	s.clients = append(s.clients, c)
	s.count.Add(1)
	tally.Clients.Add(1)
	return c, nil
}

// Leave frees the client's place.
func (c *Client) Leave() {
	s := c.stream
	s.mu.Lock()
	defer s.mu.Unlock()
	i := slices.Index(s.clients, c)
	s.clients = slices.Delete(s.clients, i, i+1)
	if i < s.turn {
		s.turn--
	}
	s.count.Add(-1)
	c.tally.Clients.Add(-1)
}

func (s *Stream) pump(closing context.Context) {
	defer close(s.closed)
	for owed := 0; ; { // clients not yet woken for the newest entry
		if owed == 0 {
			select {
			case sample := <-s.queue:
				s.store(&sample)
				owed = int(s.count.Load())
			case <-closing.Done():
			}
		}
		last := closing.Err() != nil
		if s.drain() {
			owed = int(s.count.Load())
		}
		if last {
			return
		}
		woken := min(owed, wakesPerTurn)
		s.wake(woken)
		owed -= woken
		if s.count.Load() > wakesPerTurn {
			time.Sleep(turnRest)
		}
	}
}

// drain stores what is now in the queue, and reports whether there was any.
func (s *Stream) drain() bool {
	n := len(s.queue)
	for range n {
		sample := <-s.queue
		s.store(&sample)
	}
	return n > 0
}

func (s *Stream) store(sample *wire.Sample) {
	s.mu.Lock()
	defer s.mu.Unlock()
	e := &s.ring[s.head%ringSize]
	e.Sample, e.storedAt = *sample, time.Now()
	if e.JSON == nil {
		e.JSON = make([]byte, 0, jsonSize)
	}
	e.JSON = wire.AppendJSON(e.JSON[:0], sample)
	s.head++
}

// wake wakes the next n clients in turn.
func (s *Stream) wake(n int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for range min(n, len(s.clients)) {
		s.turn %= len(s.clients)
		select {
		case s.clients[s.turn].wake <- struct{}{}:
		default: // It is busy or stalled, and will look when it can.
		}
		s.turn++
	}
}
