//go:build linux

package main

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/device"
	"trackd/internal/recording"
)

// replaySpeed uses gzip as a yardstick that is on every machine: libsurvive
// takes 3.4 times its CPU for this recording, and the target is a tenth of that.
// The headset has 32 diodes under four 2.0 stations.
func (l *lab) replaySpeed(ctx context.Context) ([]result, error) {
	seated, seatedS, err := l.unpack("simulated/seated.trk.gz")
	if err != nil {
		return nil, err
	}
	headset, headsetS, err := l.unpack("lighthouse2/headset.trk.gz")
	if err != nil {
		return nil, err
	}
	seconds, err := takeTurns(l.rounds,
		l.timed(ctx, l.trackd, "replay", seated),
		l.timed(ctx, "gzip", "-9", "--stdout", seated),
		l.timed(ctx, l.trackd, "replay", headset))
	if err != nil {
		return nil, err
	}
	many, one := slices.Clone(seconds[2]), slices.Clone(seconds[0])
	floats.Scale(1/headsetS, many)
	floats.Scale(1/seatedS, one)
	return []result{
		comparison{"replay of 40 s, CPU", seconds[0], "gzip -9", seconds[1], milliseconds}.atMost(0.34),
		comparison{"replay of a headset, CPU a second", many, "one VRduino", one, milliseconds}.atMost(8),
	}, nil
}

// unpack writes a reference recording to a scratch file, and returns its path and how long it lasts.
func (l *lab) unpack(name string) (path string, lengthS float64, err error) {
	content, err := l.reference(name)
	if err != nil {
		return "", 0, err
	}
	path = l.file(strings.TrimSuffix(filepath.Base(name), ".gz"))
	if err := os.WriteFile(path, content, 0o600); err != nil {
		return "", 0, err
	}
	r, err := recording.Open(path)
	if err != nil {
		return "", 0, err
	}
	defer r.Close()
	first, last := time.Duration(math.MaxInt64), time.Duration(0)
	err = r.Each(func(m *device.Message) error {
		if m.Kind == device.KindIMU {
			first, last = min(first, m.At), m.At
		}
		return nil
	})
	return path, (last - first).Seconds(), err
}

// timed returns a contender whose outcome is a program's CPU seconds.
func (l *lab) timed(ctx context.Context, name string, args ...string) func() (float64, error) {
	return func() (float64, error) { return l.cpuSeconds(command(ctx, name, args...)) }
}
