package publish

import (
	"fmt"
	"net"
	"slices"
	"sync"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/nav"
	"trackd/internal/publish/status"
	"trackd/internal/publish/wire"
)

// roster is the boards of a Hub. Most are there from the start, but a stream of
// libsurvive's brings more as it goes.
type roster struct {
	session uint32
	predict time.Duration
	udp     []destination

	mu     sync.Mutex
	feeds  []*Feed // never changed in place
	closed bool
}

// destination is a send of datagrams, with its address looked up.
type destination struct {
	send
	to *net.UDPAddr
}

func (r *roster) close() []*Feed {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	return r.feeds
}

func (h *Hub) feeds() []*Feed {
	h.roster.mu.Lock()
	defer h.roster.mu.Unlock()
	return h.roster.feeds
}

func (h *Hub) placeAll(boards []Board, sends []send) error {
	for _, s := range sends {
		if s.transport != datagrams {
			continue
		}
		to, err := net.ResolveUDPAddr("udp", s.address)
		if err != nil {
			return fmt.Errorf("send %s: %w (check the name, or give an address)", s, err)
		}
		h.roster.udp = append(h.roster.udp, destination{s, to})
	}
	for _, b := range boards {
		if _, err := h.Add(b); err != nil {
			return err
		}
	}
	return nil
}

// Add gives a board the next index. The outputs that carry every board carry it from now on.
func (h *Hub) Add(b Board) (*Feed, error) {
	h.roster.mu.Lock()
	defer h.roster.mu.Unlock()
	return h.place(len(h.roster.feeds), b)
}

// Replace gives a board the index of a feed that has had no pose, and ends that one.
func (h *Hub) Replace(old *Feed, b Board) (*Feed, error) {
	h.roster.mu.Lock()
	defer h.roster.mu.Unlock()
	f, err := h.place(old.Index(), b)
	if err == nil {
		old.close()
		h.shared.Metrics.Forget(old.name)
	}
	return f, err
}

// place needs the roster's lock.
func (h *Hub) place(index int, b Board) (*Feed, error) {
	r, names := &h.roster, h.shared.Stream.Boards()
	switch {
	case r.closed:
		return nil, net.ErrClosed
	case index >= maxBoards || (index+1)*len(r.udp) > maxSockets:
		return nil, fmt.Errorf("there are %d boards already, which is the most with these outputs: switch one off", index)
	case slices.Contains(names, b.Name):
		return nil, fmt.Errorf("two boards are named %q: rename one", b.Name)
	}
	f := &Feed{
		name: b.Name, hasAxes: b.Mount.Axes != board.MountAxes{},
		log: h.shared.Log, pace: &h.pace, stream: h.shared.Stream,
		now:    status.Snapshot{Name: b.Name, Estimate: nav.NoEstimate()},
		sample: wire.Sample{Board: b.Name, Index: index, Session: r.session, Ahead: r.predict},
	}
	for _, d := range r.udp {
		if !d.filter.Takes(index) {
			continue
		}
		o, err := newUDPOutput(d.send, d.to)
		if err != nil {
			f.close()
			return nil, fmt.Errorf("send %s: %w", d.send, err)
		}
		f.outputs = append(f.outputs, o)
	}
	f.eyes, f.metrics = h.frame.Eyes(index, b.Name, b.Mount), h.shared.Metrics.Board(b.Name)
	r.feeds = with(r.feeds, index, f)
	h.shared.Stream.SetBoards(with(names, index, b.Name))
	return f, nil
}

// with returns a copy of a list, with an item at an index or just after its end.
func with[T any](list []T, index int, item T) []T {
	return slices.Concat(list[:index], []T{item}, list[min(index+1, len(list)):])
}
