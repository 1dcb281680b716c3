//go:build linux

package main

import (
	"context"
	"errors"
	"io"
	"os"
	"time"

	"trackd/internal/sim"
)

const (
	shortRun = 40 * time.Second
	// Ten times the data may take this many times as long.
	scalingLimit = 11
	// Calibration is slow, and steady enough for fewer rounds.
	calibrationRounds = 3
)

func (l *lab) replayScaling(ctx context.Context) ([]result, error) {
	long, short, err := l.longAndShort(ctx)
	if err != nil {
		return nil, err
	}
	seconds, err := takeTurns(l.rounds, l.timed(ctx, l.trackd, "replay", long), l.timed(ctx, l.trackd, "replay", short))
	if err != nil {
		return nil, err
	}
	peaks, err := takeTurns(l.rounds,
		func() (float64, error) { return l.replayPeak(ctx, long) },
		func() (float64, error) { return l.replayPeak(ctx, short) })
	if err != nil {
		return nil, err
	}
	return []result{
		comparison{"replay of 400 s, CPU", seconds[0], "40 s", seconds[1], milliseconds}.atMost(scalingLimit),
		comparison{"replay of 400 s, peak memory", peaks[0], "40 s", peaks[1], megabytes}.atMost(flat),
	}, nil
}

func (l *lab) calibrateScaling(ctx context.Context) ([]result, error) {
	long, short, err := l.longAndShort(ctx)
	if err != nil {
		return nil, err
	}
	seconds, err := takeTurns(min(l.rounds, calibrationRounds),
		l.timed(ctx, l.trackd, "calibrate", long, "--output", l.file("long.toml")),
		l.timed(ctx, l.trackd, "calibrate", short, "--output", l.file("short.toml")))
	if err != nil {
		return nil, err
	}
	cpu := comparison{"calibration on 400 s, CPU", seconds[0], "40 s", seconds[1], milliseconds}
	return []result{cpu.atMost(scalingLimit)}, nil
}

// longAndShort writes two recordings of one room, the first ten times as long.
// The scene's rests repeat, so both have the same share of motion.
func (l *lab) longAndShort(ctx context.Context) (long, short string, err error) {
	scene := sim.TwoStations(1).Ideal()
	write := func(path string, duration time.Duration) error {
		_ = os.Remove(path) // An earlier row may have left it.
		scene.Duration = duration
		return scene.Save(ctx, path, "")
	}
	long, short = l.file("long.trk"), l.file("short.trk")
	return long, short, errors.Join(write(long, 10*shortRun), write(short, shortRun))
}

// replayPeak reads the peak from /proc whenever the replay prints. The figure
// that wait returns would not do: it starts from the parent's own peak.
func (l *lab) replayPeak(ctx context.Context, recording string) (peak float64, err error) {
	cmd := command(ctx, l.trackd, "replay", recording)
	output, err := cmd.StdoutPipe()
	if err != nil {
		return 0, err
	}
	if err := cmd.Start(); err != nil {
		return 0, err
	}
	for err == nil {
		_, err = io.CopyN(io.Discard, output, 64<<10)
		if now, ended := residentBytes(cmd.Process.Pid, "VmHWM"); ended == nil {
			peak = now
		}
	}
	return peak, cmd.Wait()
}
