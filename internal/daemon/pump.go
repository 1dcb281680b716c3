package daemon

import (
	"context"
	"io"
	"time"

	"trackd/internal/device"
)

// pump reads a pipe on a goroutine of its own, because neither opening nor
// reading one can be interrupted. While it waits it keeps the board's loop
// turning. If ctx ends first, that goroutine stays until the pipe gives way.
type pump struct {
	ctx     context.Context
	idle    func(time.Time)
	ticker  *time.Ticker
	results chan pumped
	rest    pumped
}

type pumped struct {
	bytes []byte
	err   error
}

func newPump(ctx context.Context, open func() (io.ReadCloser, error), idle func(time.Time)) *pump {
	p := &pump{ctx: ctx, idle: idle, ticker: time.NewTicker(device.IdleInterval), results: make(chan pumped)}
	go p.fill(open)
	return p
}

// fill alternates between two buffers. The channel has no room, so one is
// taken only when the other has been used up.
func (p *pump) fill(open func() (io.ReadCloser, error)) {
	source, err := open()
	if err != nil {
		p.send(pumped{err: err})
		return
	}
	defer source.Close()
	var buffers [2][16 << 10]byte
	for turn := 0; ; turn = 1 - turn {
		n, err := source.Read(buffers[turn][:])
		if !p.send(pumped{buffers[turn][:n], err}) || err != nil {
			return
		}
	}
}

func (p *pump) send(result pumped) bool {
	select {
	case p.results <- result:
		return true
	case <-p.ctx.Done():
		return false
	}
}

func (p *pump) Read(into []byte) (int, error) {
	for len(p.rest.bytes) == 0 {
		if p.rest.err != nil {
			return 0, p.rest.err
		}
		select {
		case p.rest = <-p.results:
		case now := <-p.ticker.C:
			p.idle(now)
		case <-p.ctx.Done():
			return 0, p.ctx.Err()
		}
	}
	n := copy(into, p.rest.bytes)
	p.rest.bytes = p.rest.bytes[n:]
	return n, nil
}
