//go:build linux

package main

import (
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
func (l *lab) replaySpeed() []result {
	vrduino, vrduinoS := l.unpack(seated)
	headset, headsetS := l.unpack("lighthouse2/headset.trk.gz")
	seconds := takeTurns(l.rounds,
		l.timed(l.trackd, "replay", vrduino),
		l.timed("gzip", "-9", "--stdout", vrduino),
		l.timed(l.trackd, "replay", headset))
	many, one := slices.Clone(seconds[2]), slices.Clone(seconds[0])
	floats.Scale(1/headsetS, many)
	floats.Scale(1/vrduinoS, one)
	return []result{
		comparison{"replay of 40 s, CPU", seconds[0], "gzip -9", seconds[1], milliseconds}.atMost(0.34),
		comparison{"replay of a headset, CPU a second", many, "one VRduino", one, milliseconds}.atMost(8),
	}
}

// unpack writes a reference recording to a scratch file, and returns its path and how long it lasts.
func (l *lab) unpack(name string) (path string, lengthS float64) {
	path = l.file(strings.TrimSuffix(filepath.Base(name), ".gz"))
	check(os.WriteFile(path, l.reference(name), 0o600))
	r := must(recording.Open(path))
	defer r.Close()
	first, last := time.Duration(math.MaxInt64), time.Duration(0)
	check(r.Each(func(m *device.Message) error {
		if m.Kind == device.KindIMU {
			first, last = min(first, m.At), m.At
		}
		return nil
	}))
	return path, (last - first).Seconds()
}
