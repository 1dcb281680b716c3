//go:build linux

package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"trackd/internal/model/timing"

	"golang.org/x/sys/unix"
)

const (
	readingClients = 90
	stalledClients = 10
	// A reading client empties its socket once a frame, as a game does. Ninety
	// threads woken for each pose would measure this program, not the daemon.
	framePeriod = time.Second / 90
)

func (l *lab) latencyUnderLoad(ctx context.Context) ([]result, error) {
	batches, err := l.latencyBatches()
	if err != nil {
		return nil, err
	}
	var shares series
	crowded := func(ctx context.Context, r *rig) (func() error, error) {
		c := &crowd{rig: r}
		if err := c.start(ctx); err != nil {
			return nil, err
		}
		return func() error {
			poses, err := c.stop(ctx)
			shares = append(shares, poses/float64(len(batches)-leadIn))
			return err
		}, nil
	}
	turns, err := takeTurns(l.rounds,
		func() (series, error) { return timeTurn(ctx, batches, l.daemon(nil), crowded) },
		func() (series, error) { return timeTurn(ctx, batches, l.daemon(nil), nil) })
	if err != nil {
		return nil, err
	}
	with, without := pick(turns[0], series.median), pick(turns[1], series.median)
	return []result{
		comparison{"latency with 100 clients, median", with, "none", without, microseconds}.atMost(1.5),
		{what: "poses that the reading clients got", trackd: fmt.Sprintf("%.1f %%", 100*shares.median())},
	}, nil
}

// A crowd is the WebSocket clients and a scraper. Its sockets are kept out of
// Go's poller, which would wake for each message.
type crowd struct {
	rig     *rig
	sockets []int // the reading ones first
	buffer  [256 << 10]byte
	poses   int

	cancel    context.CancelFunc
	tasks     sync.WaitGroup
	scrapeErr error
}

func (c *crowd) start(ctx context.Context) error {
	for i := range readingClients + stalledClients {
		if err := c.connect(i >= readingClients); err != nil {
			c.hangUp()
			return fmt.Errorf("WebSocket client %d: %w", i, err)
		}
	}
	until, cancel := context.WithCancel(ctx)
	c.cancel = cancel
	c.tasks.Go(func() { timing.Every(until, framePeriod, c.read) })
	c.tasks.Go(func() {
		timing.Every(until, time.Second, func() {
			_, err := c.rig.get(ctx, "/metrics")
			c.scrapeErr = errors.Join(c.scrapeErr, err)
		})
	})
	return nil
}

// connect does the handshake of RFC 6455, with the key of its example.
func (c *crowd) connect(stalled bool) error {
	server, err := netip.ParseAddrPort(c.rig.http)
	if err != nil {
		return err
	}
	fd, err := openSocket(unix.SOCK_STREAM)
	if err != nil {
		return err
	}
	c.sockets = append(c.sockets, fd)
	if stalled { // so that it is full by the end of the settling time
		if err := unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4096); err != nil {
			return err
		}
	}
	if err := unix.Connect(fd, &unix.SockaddrInet4{Addr: loopback, Port: int(server.Port())}); err != nil {
		return err
	}
	request := "GET /ws HTTP/1.1\r\nHost: " + c.rig.http + "\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n"
	if _, err := unix.Write(fd, []byte(request)); err != nil {
		return err
	}
	answer, err := read(fd, c.buffer[:])
	if err == nil && !bytes.HasPrefix(answer, []byte("HTTP/1.1 101")) {
		return fmt.Errorf("refused: %q", answer)
	}
	return err
}

// read counts poses by a key that each has once.
func (c *crowd) read() {
	for _, fd := range c.sockets[:readingClients] {
		if n, _, err := unix.Recvfrom(fd, c.buffer[:], unix.MSG_DONTWAIT); err == nil {
			c.poses += bytes.Count(c.buffer[:n], []byte(`"seq"`))
		}
	}
}

// stop returns the poses that a reading client got, on average.
func (c *crowd) stop(ctx context.Context) (float64, error) {
	defer c.hangUp()
	c.cancel()
	c.tasks.Wait()
	c.read()
	connected, err := c.rig.metric(ctx, `trackd_clients{protocol="websocket"}`)
	if err == nil && connected < readingClients {
		err = fmt.Errorf("only %g clients were left at the end", connected)
	}
	return float64(c.poses) / readingClients, errors.Join(c.scrapeErr, err)
}

func (c *crowd) hangUp() {
	for _, fd := range c.sockets {
		_ = unix.Close(fd)
	}
}
