package daemon

import (
	"context"
	"io"
	"time"

	"trackd/internal/device"
	"trackd/internal/device/text/plaintext"
)

// pump reads a pipe on a goroutine of its own, because neither opening nor
// reading one can be interrupted. While it waits it keeps the board's loop
// turning. If ctx ends first, that goroutine stays until the pipe gives way.
func pump(ctx context.Context, open func() (io.ReadCloser, error), idle func(time.Time)) io.Reader {
	results, ticks := make(chan pumped), time.Tick(device.IdleInterval)
	go fill(ctx, open, results)
	return plaintext.Join(func() ([]byte, error) {
		select {
		case result := <-results:
			return result.bytes, result.err
		case now := <-ticks:
			idle(now)
			return nil, nil
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	})
}

type pumped struct {
	bytes []byte
	err   error
}

// fill alternates between two buffers. The channel has no room, so one is
// taken only when the other has been used up.
func fill(ctx context.Context, open func() (io.ReadCloser, error), results chan<- pumped) {
	send := func(result pumped) (more bool) {
		select {
		case results <- result:
			return result.err == nil
		case <-ctx.Done():
			return false
		}
	}
	source, err := open()
	if err != nil {
		send(pumped{err: err})
		return
	}
	defer source.Close()
	var buffers [2][16 << 10]byte
	for turn, more := 0, true; more; turn = 1 - turn {
		n, err := source.Read(buffers[turn][:])
		more = send(pumped{buffers[turn][:n], err})
	}
}
