package daemon

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"trackd/internal/config"
	"trackd/internal/device"
	"trackd/internal/device/survive"
	"trackd/internal/device/text/plaintext"
)

// This file spreads libsurvive's one stream over a board for each device. They
// all run on the goroutine that reads it.

// crew is the boards that one player feeds.
type crew struct {
	seats []*seat
	// Other inputs on the same path lend their boards, until done is closed.
	sharers int
	lent    chan *pipeline
	done    chan struct{}
}

// seat is a board, and the device that has it.
type seat struct {
	*pipeline
	id     string          // empty until a device has come
	device *survive.Device // nil while that is away
	joined bool            // it belongs to no input
}

// share returns an input for another device in the player's stream.
func (pl *player) share(name string) Input {
	c := &pl.crew
	if c.sharers == 0 {
		c.lent, c.done = make(chan *pipeline), make(chan struct{})
	}
	c.sharers++
	return Input{name, func(_ context.Context, p *pipeline) error {
		p.monitor.port.Port = pl.path
		p.Disconnected(device.ErrAbsent)
		c.lent <- p
		<-c.done
		return nil
	}}
}

func (c *crew) gather(first *pipeline) {
	c.seats = []*seat{{pipeline: first}}
	for range c.sharers {
		c.seats = append(c.seats, &seat{pipeline: <-c.lent})
	}
}

func (c *crew) dismiss() {
	for _, s := range c.seats {
		if s.joined {
			s.finish()
			s.Disconnected(device.ErrAbsent)
		}
	}
	if c.done != nil {
		close(c.done)
	}
}

func (c *crew) idle(now time.Time) {
	for _, s := range c.seats {
		s.Idle(now)
	}
}

// seatFor returns the board that a device had before, or the one that the user
// named after it, or the input's own if that is meant for any device, or a new one.
func (c *crew) seatFor(d *survive.Device) (*seat, error) {
	for _, suits := range []func(*seat) bool{
		func(s *seat) bool { return s.id == d.ID() },
		func(s *seat) bool { return s.id == "" && d.Is(s.tracking.Name) },
	} {
		if i := slices.IndexFunc(c.seats, suits); i >= 0 {
			return c.seats[i], nil
		}
	}
	switch first := c.seats[0]; {
	case first.id != "" || survive.NamesDevice(first.tracking.Name):
		p, err := first.daemon.admit(d.ID())
		if err != nil {
			return nil, err
		}
		c.seats = append(c.seats, &seat{pipeline: p, joined: true})
		return c.seats[len(c.seats)-1], nil
	case first.tracking.Name == config.DefaultName(first.feed.Index()):
		return first, first.daemon.rename(first.pipeline, d.ID())
	default:
		return first, nil
	}
}

// join seats a device at its first text.
func (c *crew) join(d *survive.Device, path string) error {
	s, err := c.seatFor(d)
	if err != nil {
		return fmt.Errorf("device %s: %w", d, err)
	}
	if s.id != "" || !s.monitor.status.Connected {
		s.Connected(path)
	}
	s.id, s.device = d.ID(), d
	s.log.Info("device joined", "device", d.String())
	return nil
}

func (pl *player) readDevices(ctx context.Context, devices *survive.Stream) error {
	c := &pl.crew
	for {
		e, err := devices.Next()
		if err != nil {
			return c.conclude(pl.path, err)
		}
		if pl.paced && !idleUntil(ctx, c.idle, pl.due(devices.At)) {
			return ctx.Err()
		}
		if e.First {
			e.Err = c.join(e.Device, pl.path)
		}
		if e.Err != nil {
			c.seats[0].daemon.Log.Warn("a device cannot be tracked", "error", e.Err)
		}
		if i := slices.IndexFunc(c.seats, func(s *seat) bool { return s.device == e.Device }); i >= 0 {
			pl.pass(c.seats[i], e)
		}
	}
}

func (pl *player) pass(s *seat, e survive.Event) {
	for line := range bytes.Lines(e.Text) {
		pl.hand(s.pipeline, line[:len(line)-1])
	}
	if e.Gone {
		s.device = nil
		s.flush()
		s.Disconnected(device.ErrAbsent)
	}
	pl.crew.idle(s.readAt)
}

// conclude returns the input's result, given the error that ended its stream.
func (c *crew) conclude(path string, err error) error {
	damage := plaintext.Damage(err)
	switch {
	case damage == "" && !errors.Is(err, io.EOF):
		return err
	case !slices.ContainsFunc(c.seats, func(s *seat) bool { return s.id != "" }):
		return fmt.Errorf("%s: %w", path, survive.ErrNoSamples)
	case damage != "":
		c.seats[0].daemon.Log.Warn("about the recording", "text", path+": "+damage)
	}
	return nil
}
