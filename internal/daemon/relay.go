package daemon

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"strconv"
	"time"

	"trackd/internal/device"
)

// relayPatience is three of the batches in which a daemon sends a board's lines.
const relayPatience = 300 * time.Millisecond

// Relay plays another daemon's stream of a board to an owner, as the port would,
// until the stream or ctx ends. The lines keep the spacing with which they
// arrived there, which is all the time that a stock sketch's have.
func Relay(ctx context.Context, stream io.ReadCloser, owner device.Owner) {
	var origin, heardAt time.Time
	source := pump(ctx, func() (io.ReadCloser, error) { return stream, nil }, func(now time.Time) {
		if now.Sub(heardAt) > relayPatience {
			owner.Idle(now)
		}
	})
	for lines := bufio.NewReader(source); ; {
		line, err := lines.ReadBytes('\n')
		if err != nil {
			return
		}
		heardAt = time.Now()
		at := heardAt
		stamp, rest, _ := bytes.Cut(bytes.TrimPrefix(line, []byte("@")), []byte(" "))
		if seconds, err := strconv.ParseFloat(string(stamp), 64); err == nil {
			arrival := time.Duration(seconds * float64(time.Second))
			if origin.IsZero() {
				origin = heardAt.Add(-arrival)
			}
			line, at = rest, origin.Add(arrival)
		}
		owner.Received(line, at)
	}
}
