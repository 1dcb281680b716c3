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

func (l *lab) latencyUnderLoad() []result {
	batches := l.latencyBatches()
	var shares series
	crowded := func() series {
		c := &crowd{rig: l.newRig()}
		defer c.close()
		c.startTrackd()
		c.rush(bytes.Join(batches[:leadIn], nil))
		c.arrive()
		latencies := c.pace(batches[leadIn:])
		shares = append(shares, c.leave()/float64(len(batches)-leadIn))
		return latencies
	}
	turns := takeTurns(l.rounds, crowded, l.latencyTurn(batches, (*rig).startTrackd))
	with, without := pick(turns[0], series.median), pick(turns[1], series.median)
	return []result{
		comparison{"latency with 100 clients, median", with, "none", without, microseconds}.atMost(1.5),
		{what: "poses that the reading clients got", trackd: fmt.Sprintf("%.1f %%", 100*shares.median())},
	}
}

// A crowd is the WebSocket clients and a scraper. Its sockets are kept out of
// Go's poller, which would wake for each message.
type crowd struct {
	*rig
	sockets []int // the reading ones first
	inbox   [256 << 10]byte
	poses   int

	stopTasks func() // nil until they have begun
	tasks     sync.WaitGroup
	scrapeErr error
}

func (c *crowd) arrive() {
	for i := range readingClients + stalledClients {
		c.connect(i >= readingClients)
	}
	until, cancel := context.WithCancel(c.ctx)
	c.stopTasks = cancel
	c.tasks.Go(func() { timing.Every(until, framePeriod, c.read) })
	c.tasks.Go(func() {
		timing.Every(until, time.Second, func() {
			_, err := c.get("/metrics")
			c.scrapeErr = errors.Join(c.scrapeErr, err)
		})
	})
}

// connect does the handshake of RFC 6455, with the key of its example.
func (c *crowd) connect(stalled bool) {
	fd, server := openSocket(unix.SOCK_STREAM), must(netip.ParseAddrPort(c.http))
	c.sockets = append(c.sockets, fd)
	if stalled { // so that it is full by the end of the settling time
		check(unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUF, 4096))
	}
	check(unix.Connect(fd, &unix.SockaddrInet4{Addr: loopback, Port: int(server.Port())}))
	request := "GET /ws HTTP/1.1\r\nHost: " + c.http + "\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n" +
		"Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n"
	must(unix.Write(fd, []byte(request)))
	if answer := must(read(fd, c.inbox[:])); !bytes.HasPrefix(answer, []byte("HTTP/1.1 101")) {
		c.fail(fmt.Sprintf("admit WebSocket client %d: %q", len(c.sockets), answer))
	}
}

// read counts poses by a key that each has once.
func (c *crowd) read() {
	for _, fd := range c.sockets[:readingClients] {
		if n, _, err := unix.Recvfrom(fd, c.inbox[:], unix.MSG_DONTWAIT); err == nil {
			c.poses += bytes.Count(c.inbox[:n], []byte(`"seq"`))
		}
	}
}

// leave returns the poses that a reading client got, on average.
func (c *crowd) leave() float64 {
	c.stopTasks()
	c.tasks.Wait()
	c.read()
	check(c.scrapeErr)
	if connected := c.metric(`trackd_clients{protocol="websocket"}`); connected < readingClients {
		c.fail(fmt.Sprintf("keep its clients: %g were left at the end", connected))
	}
	return float64(c.poses) / readingClients
}

func (c *crowd) close() {
	if c.stopTasks != nil {
		c.stopTasks()
	}
	c.tasks.Wait()
	c.rig.close()
	for _, fd := range c.sockets {
		_ = unix.Close(fd)
	}
}
