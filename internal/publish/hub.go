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

	"trackd/internal/model/timing"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/monado"
	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/view"
	"trackd/internal/publish/vrpn"
	"trackd/internal/publish/web"
)

const (
	// savePeriod spares an SD card while the world is still settling.
	savePeriod = 2 * time.Second
	// farewell is how long clients get at shutdown to take their last samples.
	farewell = 200 * time.Millisecond
)

const noFloor = "no floor is set, so the wearer may be shown under it; use trackd recenter --floor, or --floor-height"

// link is an output over TCP, which listens or dials.
type link interface {
	Peers() int
	Close() error
}

// connection is an open link, with all of its status but the count of peers.
type connection struct {
	link
	status status.Connection
}

// Hub owns the outputs of all boards.
type Hub struct {
	roster      roster
	frame       *view.Frame
	store       *view.Keeper
	pace        status.Pace
	shared      metrics.Shared
	connections []connection
	site        *web.Server // nil if there is no HTTP

	dropClients context.CancelFunc
	stopChores  context.CancelFunc
	chores      sync.WaitGroup
}

// New opens every output, and starts to send each board's state. Close it when done.
func New(options Options) (*Hub, error) {
	sends, err := options.parse()
	if err != nil {
		return nil, err
	}
	ctx, dropClients := context.WithCancel(context.Background())
	chores, stopChores := context.WithCancel(ctx)
	h := &Hub{frame: view.NewFrame(options.FloorM), dropClients: dropClients, stopChores: stopChores}
	h.shared = metrics.Shared{
		Stream:  stream.New(nil, cmp.Or(options.MaxClients, maxClients/2)),
		Metrics: metrics.New(options.Version, h.snapshots),
		Log:     cmp.Or(options.Log, slog.New(slog.DiscardHandler)),
	}
	h.store = view.Keep(h.frame, options.State.Dir, h.shared.Log)
	h.roster.session, h.roster.predict = rand.Uint32(), options.Predict
	if err := h.open(ctx, options, sends); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	h.chores.Go(func() { timing.Every(chores, timing.Beat, h.beat) })
	h.chores.Go(func() { timing.Every(chores, savePeriod, h.store.Save) })
	return h, nil
}

// Feed returns the feed of Options.Boards[index].
func (h *Hub) Feed(index int) *Feed { return h.feeds()[index] }

// URL returns the live page's address, such as "http://127.0.0.1:8267", or ""
// if there is no HTTP.
func (h *Hub) URL() string {
	if h.site == nil {
		return ""
	}
	address := *h.site.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + address.String()
}

// Close tells every consumer that tracking has ended, and closes all sockets.
// Stalled clients hold it up by a fifth of a second at most. Call it once; a
// Feed that is used afterwards does nothing.
func (h *Hub) Close() error {
	h.stopChores()
	for _, f := range h.roster.close() {
		f.close()
	}
	h.shared.Stream.Close()
	defer h.dropClients()
	defer time.AfterFunc(farewell, h.dropClients).Stop()
	var errs []error
	for _, c := range h.connections {
		errs = append(errs, c.Close())
	}
	if h.site != nil {
		errs = append(errs, h.site.Close())
	}
	h.chores.Wait() // last, so that a slow disk keeps no consumer waiting
	h.store.Save()
	return errors.Join(errs...)
}

func (h *Hub) open(ctx context.Context, options Options, sends []send) error {
	if err := h.placeAll(options.Boards, sends); err != nil {
		return err
	}
	for _, s := range sends {
		if err := h.openSend(ctx, s); err != nil {
			return fmt.Errorf("send %s: %w", s, err)
		}
		if s.needsFloor && !h.frame.Placement().FloorKnown {
			h.shared.Log.Warn(noFloor, "output", s.String())
		}
	}
	if options.Listen == "" {
		return nil
	}
	site := web.Site{
		Access: options.Access, Pprof: options.Pprof, Version: options.Version, Boards: h.snapshots,
		Shared: h.status, Pace: &h.pace, Control: control{h, options.State}, Record: options.Record,
	}
	s, err := web.Listen(ctx, options.Listen, site, h.shared)
	if err != nil {
		return fmt.Errorf("%w (stop what is using that address, or choose another with --listen)", err)
	}
	h.site = s
	return nil
}

func (h *Hub) openSend(ctx context.Context, s send) (err error) {
	var listening interface {
		link
		Addr() net.Addr
	}
	switch s.format {
	case formatVRPN:
		listening, err = vrpn.Listen(ctx, s.address, s.vrpn, h.shared)
	case formatCourse:
		listening, err = web.ListenCourse(ctx, s.address, s.filter, h.shared)
	case formatMonado:
		dialling := monado.Dial(ctx, s.address, s.monado, h.shared)
		h.connections = append(h.connections, connection{dialling, status.Connection{Name: s.String(), Dials: true}})
		return nil
	default:
		return nil // Each feed has a socket of its own.
	}
	if err != nil {
		return fmt.Errorf("%w (stop what is using that address, or choose another)", err)
	}
	s.address = listening.Addr().String()
	h.connections = append(h.connections, connection{listening, status.Connection{Name: s.String()}})
	h.shared.Log.Info("listening", "format", s.format, "address", s.address)
	return nil
}

func (h *Hub) beat() {
	for _, f := range h.feeds() {
		f.beat(time.Now())
	}
}

func (h *Hub) status() status.Shared {
	shared := status.Shared{View: h.frame.Placement()}
	for _, c := range h.connections {
		c.status.Peers = c.Peers()
		shared.Connections = append(shared.Connections, c.status)
	}
	return shared
}

func (h *Hub) snapshots() []status.Snapshot {
	feeds := h.feeds()
	snapshots := make([]status.Snapshot, len(feeds))
	for i, f := range feeds {
		snapshots[i] = f.snapshot()
	}
	return snapshots
}
