package daemon

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"trackd/internal/config"
	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/recording"
)

// maxPause shortens a gap in a recording, which an absurd stamp can make years long.
const maxPause = 5 * time.Second

// FileInput returns a recording played at its own pace, or "-" for standard input.
func FileInput(name, path string, describe func(*board.Board)) (Input, error) {
	return (&player{path: path, paced: true}).input(name, describe)
}

// input returns the player as an input, unless its file shows at once that it is of no use.
func (pl *player) input(name string, describe func(*board.Board)) (Input, error) {
	input := Input{name, pl.read}
	if kindOf(pl.path) == kindPipe || pl.path == config.StdinPort {
		return input, nil // it can be read only once
	}
	reader, err := recording.Open(pl.path)
	if err != nil {
		return Input{}, err
	}
	reader.Describe = describe
	if reader.Devices() == nil {
		_, err = reader.Next()
	}
	return input, errors.Join(err, reader.Close())
}

// player is an input that reads text as people save it. A file is paced by its
// own times. A pipe is taken as it comes, since it may be a live board.
type player struct {
	path  string
	paced bool
	crew  crew

	dueAt time.Time     // of the latest line
	at    time.Duration // its stream time
}

func (pl *player) read(ctx context.Context, p *pipeline) error {
	p.Connected(pl.path)
	pl.crew.gather(p)
	defer pl.crew.dismiss()
	open := func() (io.ReadCloser, error) { return recording.OpenBytes(pl.path) }
	reader, err := recording.NewReader(pump(ctx, open, pl.crew.idle), pl.path)
	if err != nil {
		return err
	}
	if devices := reader.Devices(); devices != nil {
		return pl.readDevices(ctx, devices)
	}
	reader.Describe = p.tracking.Describe
	line, message, err := reader.NextLine()
	for ; err == nil; line, message, err = reader.NextLine() {
		if pl.paced && message != nil && !idleUntil(ctx, pl.crew.idle, pl.due(message.At)) {
			return ctx.Err()
		}
		pl.hand(p, line)
		pl.crew.idle(p.readAt)
	}
	if !errors.Is(err, io.EOF) {
		return err
	}
	p.flush()
	for _, warning := range reader.Warnings() {
		p.log.Warn("about the recording", "text", warning)
	}
	return nil
}

// hand gives a line to a board and to its recording.
func (pl *player) hand(p *pipeline, line []byte) {
	p.readAt = time.Now()
	arrival := p.readAt.Sub(p.startedAt)
	// A stamp or a table row keeps the time that a replay would give it.
	if live := !pl.paced && len(line) > 0 && line[0] >= 'A'; live {
		p.handle(line, arrival)
	} else {
		p.handle(line, device.NoArrival)
	}
	if bytes.HasPrefix(line, []byte("@")) {
		_, line, _ = bytes.Cut(line, []byte(" "))
	}
	p.recorder.line(line, arrival)
}

// due returns when a line of that stream time is to be played. Lines that
// describe the board come at time zero, long before the first tick.
func (pl *player) due(at time.Duration) time.Time {
	if pl.at == 0 {
		pl.dueAt, pl.at = time.Now(), at
	}
	if at > pl.at {
		pl.dueAt, pl.at = pl.dueAt.Add(min(at-pl.at, maxPause)), at
	}
	return pl.dueAt
}

// idleUntil keeps the boards' loops turning until a time. It reports false if
// ctx ended first.
func idleUntil(ctx context.Context, idle func(time.Time), until time.Time) bool {
	for left := time.Until(until); left > 0 && ctx.Err() == nil; left = time.Until(until) {
		time.Sleep(min(left, reportEvery))
		idle(time.Now())
	}
	return ctx.Err() == nil
}
