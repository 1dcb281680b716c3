// Package monado feeds the remote driver of Monado, an OpenXR runtime, with a
// head and two controllers. The driver listens on TCP, so this side dials.
package monado

import (
	"cmp"
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"trackd/internal/publish/metrics"
	"trackd/internal/publish/stream"
)

const (
	dialTimeout = 3 * time.Second
	redialAfter = 500 * time.Millisecond
)

// What the log says of a failure.
const (
	absent = "waiting for Monado; start it with its remote driver on this port"
	ended  = "the connection to Monado has ended; dialling again"
	unfit  = "sending nothing to this Monado; install 24.0 or later, or check the port"
)

// NoBoard leaves a controller switched off.
const NoBoard = -1

// Options says what the driver is sent.
type Options struct {
	Head, Left, Right int           // the boards' indices, all different; a hand may be NoBoard
	Period            time.Duration // between one board's samples; zero for no limit
	IMUOnly           bool          // see wire.Sample.Usable
	EyeHeightM        float64       // to assume while no floor is set; zero to send the view as it is
}

// Link is the connection to one driver, kept up for as long as it is open.
type Link struct {
	metrics.Shared
	address string
	options Options
	floor   floor

	peers        atomic.Int32
	stopDialling context.CancelFunc
	task         sync.WaitGroup
}

// Dial starts to dial address, and returns at once. The connection is dropped
// when ctx ends, and when the stream closes.
func Dial(ctx context.Context, address string, options Options, shared metrics.Shared) *Link {
	dialling, stop := context.WithCancel(ctx)
	shared.Log = shared.Log.With("address", address)
	l := &Link{Shared: shared, address: address, options: options, stopDialling: stop}
	l.floor = floor{eyeHeightM: options.EyeHeightM, log: shared.Log}
	l.task.Go(func() { l.keepUp(ctx, dialling) })
	return l
}

// Peers returns 1 while the driver is connected, and else 0.
func (l *Link) Peers() int { return int(l.peers.Load()) }

// Close stops dialling and waits for the connection to be dropped.
func (l *Link) Close() error {
	l.stopDialling()
	l.task.Wait()
	return nil
}

// keepUp dials until dialling ends. A failure that repeats is logged once.
func (l *Link) keepUp(ctx, dialling context.Context) {
	dialer, logged := net.Dialer{Timeout: dialTimeout}, ""
	for {
		conn, err := dialer.DialContext(dialling, "tcp", l.address)
		trouble := absent
		if err == nil {
			began := time.Now()
			trouble, err = ended, l.feed(ctx, conn, logged != ended)
			if errors.Is(err, errUnfit) {
				trouble = unfit
			} else if time.Since(began) > dialTimeout { // It had worked, so its end is news.
				logged = ""
			}
		}
		if dialling.Err() != nil || err == nil {
			return
		}
		if trouble != logged {
			l.Log.Warn(trouble, "error", err)
			logged = trouble
		}
		select {
		case <-dialling.Done():
			return
		case <-time.After(redialAfter):
		}
	}
}

// feed sends records until the stream closes, which returns nil, or the connection fails.
func (l *Link) feed(ctx context.Context, conn net.Conn, announce bool) error {
	ctx, hangUp := context.WithCancelCause(ctx)
	defer hangUp(nil)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	if err := readGreeting(conn); err != nil {
		return err
	}
	client, err := l.Stream.Join(stream.Filter{Board: stream.AllBoards, Period: l.options.Period}, &l.Metrics.Monado)
	if err != nil {
		return err
	}
	defer client.Leave()
	l.peers.Store(1)
	defer l.peers.Store(0)
	if announce {
		l.Log.Info("connected to Monado")
	}

	var reading sync.WaitGroup
	reading.Go(func() { hangUp(awaitEnd(conn)) })
	err = client.Send(ctx, conn, (&record{options: &l.options, floor: &l.floor}).encode)
	if err != nil {
		err = cmp.Or(context.Cause(ctx), err)
	}
	hangUp(nil)
	reading.Wait()
	return err
}
