// Package publish takes each board's estimates to their consumers: as UDP
// datagrams, over WebSocket and VRPN, as metrics and on the live page.
//
// No consumer can delay a board. Datagrams leave on the board's own goroutine
// through sockets that never wait; all else is left in a queue (package stream)
// or a snapshot (package status) for other goroutines to pick up.
package publish

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"net"
	"sync"
	"time"

	"trackd/internal/nav"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/view"
	"trackd/internal/publish/vrpn"
	"trackd/internal/publish/web"
	"trackd/internal/publish/wire"
)

const (
	beatPeriod = 200 * time.Millisecond
	// farewell is how long clients get at shutdown to take their last samples.
	farewell = 200 * time.Millisecond
)

// server is anything that listens.
type server interface {
	Addr() net.Addr
	Close() error
}

// Hub owns the outputs of all boards.
type Hub struct {
	feeds   []*Feed
	shared  web.Shared
	servers map[string]server // by URL scheme

	dropClients context.CancelFunc
	stop        chan struct{}
	beating     sync.WaitGroup
}

// New opens every output, and starts to send each board's state. Close it when done.
func New(options Options) (*Hub, error) {
	sends, err := options.parse()
	if err != nil {
		return nil, err
	}
	ctx, dropClients := context.WithCancel(context.Background())
	h := &Hub{servers: map[string]server{}, dropClients: dropClients, stop: make(chan struct{})}
	h.shared = web.Shared{
		Stream:  stream.New(options.names(), cmp.Or(options.MaxClients, DefaultMaxClients)),
		Metrics: metrics.New(options.Version, h.snapshots),
		Log:     cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
	}
	h.addFeeds(options)
	if err := h.open(ctx, options, sends); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	h.beating.Go(h.beat)
	return h, nil
}

// Feed returns the feed of Options.Boards[board].
func (h *Hub) Feed(board int) *Feed { return h.feeds[board] }

// URL returns the live page's address, such as "http://127.0.0.1:8267", or ""
// if there is no HTTP.
func (h *Hub) URL() string {
	s, ok := h.servers["http"]
	if !ok {
		return ""
	}
	address := *s.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + address.String()
}

// Close tells every consumer that tracking has ended, and closes all sockets.
// Stalled clients hold it up by a fifth of a second at most. Call it once; a
// Feed that is used afterwards does nothing.
func (h *Hub) Close() error {
	close(h.stop)
	h.beating.Wait()
	for _, f := range h.feeds {
		f.close(time.Now())
	}
	h.shared.Stream.Close()
	defer h.dropClients()
	defer time.AfterFunc(farewell, h.dropClients).Stop()
	var errs []error
	for _, s := range h.servers {
		errs = append(errs, s.Close())
	}
	return errors.Join(errs...)
}

func (h *Hub) addFeeds(options Options) {
	frame, session := view.NewFrame(options.FloorM), rand.Uint32()
	for i, b := range options.Boards {
		h.feeds = append(h.feeds, &Feed{
			mountM: b.MountM, frame: frame, stream: h.shared.Stream, metrics: h.shared.Metrics.Board(b.Name),
			now:    status.Snapshot{Name: b.Name, Estimate: nav.NoEstimate()},
			sample: wire.Sample{Board: b.Name, Index: i, Session: session, Ahead: options.Predict},
		})
	}
}

func (h *Hub) open(ctx context.Context, options Options, sends []send) error {
	for _, s := range sends {
		if err := h.openSend(ctx, s); err != nil {
			return fmt.Errorf("send %s: %w", s, err)
		}
	}
	if options.Listen == "" {
		return nil
	}
	site := web.Site{
		Access: options.Access, Pprof: options.Pprof, Version: options.Version, Boards: h.snapshots,
		Recenter: func(board int) error { return h.feeds[board].recenter() },
	}
	s, err := web.Listen(ctx, options.Listen, site, h.shared)
	if err != nil {
		return fmt.Errorf("%w (stop what is using that address, or choose another with --listen)", err)
	}
	h.servers["http"] = s
	return nil
}

func (h *Hub) openSend(ctx context.Context, s send) (err error) {
	var listening server
	switch s.format {
	case formatVRPN:
		listening, err = vrpn.Listen(ctx, s.address, s.vrpn, h.shared.Stream, h.shared.Metrics, h.shared.Log)
	case formatCourse:
		listening, err = web.ListenCourse(ctx, s.address, s.filter, h.shared)
	default:
		return h.openUDP(s)
	}
	if err != nil {
		return fmt.Errorf("%w (stop what is using that address, or choose another)", err)
	}
	h.servers[s.format] = listening
	h.shared.Log.Info("listening", "format", s.format, "address", listening.Addr().String())
	return nil
}

func (h *Hub) openUDP(s send) error {
	to, err := net.ResolveUDPAddr("udp", s.address)
	if err != nil {
		return fmt.Errorf("%w (check the name, or give an address)", err)
	}
	for i, f := range h.feeds {
		if !s.filter.Takes(i) {
			continue
		}
		o, err := newUDPOutput(s, to)
		if err != nil {
			return err
		}
		f.outputs = append(f.outputs, o)
	}
	return nil
}

func (h *Hub) beat() {
	ticker := time.NewTicker(beatPeriod)
	defer ticker.Stop()
	for {
		select {
		case <-h.stop:
			return
		case now := <-ticker.C:
			for _, f := range h.feeds {
				f.beat(now)
			}
		}
	}
}

func (h *Hub) snapshots() []status.Snapshot {
	snapshots := make([]status.Snapshot, len(h.feeds))
	for i, f := range h.feeds {
		snapshots[i] = f.snapshot()
	}
	return snapshots
}
