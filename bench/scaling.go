//go:build linux

package main

import (
	"cmp"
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

func (l *lab) replayScaling() []result {
	long, short := l.longAndShort()
	seconds := takeTurns(l.rounds, l.timed(l.trackd, "replay", long), l.timed(l.trackd, "replay", short))
	peaks := takeTurns(l.rounds, l.replayPeak(long), l.replayPeak(short))
	return []result{
		comparison{"replay of 400 s, CPU", seconds[0], "40 s", seconds[1], milliseconds}.atMost(scalingLimit),
		comparison{"replay of 400 s, peak memory", peaks[0], "40 s", peaks[1], megabytes}.atMost(flat),
	}
}

func (l *lab) calibrateScaling() []result {
	long, short := l.longAndShort()
	seconds := takeTurns(min(l.rounds, calibrationRounds),
		l.timed(l.trackd, "calibrate", long, "--output", l.file("long.toml")),
		l.timed(l.trackd, "calibrate", short, "--output", l.file("short.toml")))
	cpu := comparison{"calibration on 400 s, CPU", seconds[0], "40 s", seconds[1], milliseconds}
	return []result{cpu.atMost(scalingLimit)}
}

// longAndShort writes two recordings of one room, the first ten times as long.
// The scene's rests repeat, so both have the same share of motion.
func (l *lab) longAndShort() (long, short string) {
	scene := sim.TwoStations(1).Ideal()
	write := func(path string, duration time.Duration) string {
		_ = os.Remove(path) // An earlier row may have left it.
		scene.Duration = duration
		check(scene.Save(l.ctx, path, ""))
		return path
	}
	return write(l.file("long.trk"), 10*shortRun), write(l.file("short.trk"), shortRun)
}

// replayPeak reads the peak from /proc whenever the replay prints. The figure
// that wait returns would not do: it starts from the parent's own peak.
func (l *lab) replayPeak(recording string) func() float64 {
	return func() (peak float64) {
		cmd := l.command(l.trackd, "replay", recording)
		output, err := cmd.StdoutPipe()
		check(cmp.Or(err, cmd.Start()))
		for err == nil {
			_, err = io.CopyN(io.Discard, output, 64<<10)
			if now, ended := residentBytes(cmd.Process.Pid, "VmHWM"); ended == nil {
				peak = now
			}
		}
		check(cmd.Wait())
		return peak
	}
}
