//go:build linux

package main

import (
	"context"
	"os"
)

// replaySpeed uses gzip as a yardstick that is on every machine: libsurvive
// takes 3.4 times its CPU for this recording, and the target is a sixth of that.
func (l *lab) replaySpeed(ctx context.Context) ([]result, error) {
	recording, err := l.seated()
	if err != nil {
		return nil, err
	}
	path := l.file("seated.trk")
	if err := os.WriteFile(path, recording, 0o600); err != nil {
		return nil, err
	}
	seconds, err := takeTurns(l.rounds,
		l.timed(ctx, l.trackd, "replay", path),
		l.timed(ctx, "gzip", "-9", "--stdout", path))
	if err != nil {
		return nil, err
	}
	return []result{comparison{"replay of 40 s, CPU", seconds[0], "gzip -9", seconds[1], milliseconds}.atMost(0.56)}, nil
}

// timed returns a contender whose outcome is a program's CPU seconds.
func (l *lab) timed(ctx context.Context, name string, args ...string) func() (float64, error) {
	return func() (float64, error) { return l.cpuSeconds(command(ctx, name, args...)) }
}
