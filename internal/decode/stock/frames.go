package stock

import (
	"math"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

// frames finds the new sweeps in a run of frames. A frame holds both axes of
// all four diodes, and usually only one axis has been swept since the last.
type frames struct {
	started bool
	values  [device.FrameValues]float64
	seen    uint32
	latest  int        // axis swept last
	step    [2]float64 // largest change at each axis's last sweep
	clock   slotClock
	hitAt   time.Duration // of the latest hit, which no later sweep may precede
}

// news is what a frame changed.
type news struct {
	changed [2]bool
	// lively marks an axis that would have changed, had it been swept: it is
	// printed in full, or was moving by more than rounding could hide.
	lively [2]bool
}

func (f *frames) differs(m *device.Message) bool {
	return f.started && [device.FrameValues]float64(m.Values[:device.FrameValues]) != f.values
}

// compare takes the next frame, whose values are multiples of quantum.
func (f *frames) compare(m *device.Message, seen uint32, quantum float64) (n news) {
	var step [2]float64
	for i, v := range m.Values[:device.FrameValues] {
		if seen&(1<<i) != 0 && (v != f.values[i] || !f.started) {
			n.changed[i%2], step[i%2] = true, max(step[i%2], math.Abs(v-f.values[i]))
		}
		f.values[i] = v
	}
	for axis := range step {
		n.lively[axis] = quantum == 0 || f.step[axis] > 2.5*quantum
		if n.changed[axis] && f.started {
			f.step[axis] = step[axis]
		}
	}
	f.started, f.seen = true, seen
	return n
}

// fresh decides which axes were swept since the last frame, slots ago, and
// updates f.latest. An axis that rounding may have kept the same is fresh when
// its turn has come.
func (f *frames) fresh(n news, slots int) (fresh [2]bool) {
	fresh = n.changed
	turn := f.latest ^ slots&1
	switch {
	case n.changed[0] != n.changed[1]:
		turn = 0
		if n.changed[1] {
			turn = 1
		}
	case !n.changed[0] && (n.lively[turn] || slots == 0):
		f.step[turn] /= 2 // a board that stops dead is soon taken for still
		return fresh
	}
	f.latest, fresh[turn] = turn, true
	if other := 1 - turn; !n.lively[other] && slots > f.clock.age(turn) {
		fresh[other] = true
	}
	return fresh
}

// frame delivers the sweeps of a PD line, a TK line or a table row, the older first.
func (d *Decoder) frame(m *device.Message, seen uint32) {
	d.Frames++
	d.out.Announce()
	f := &d.frames
	quantum := quantumOf(m)
	for diode := range diodes {
		if !d.out.Board.Has(diode) {
			seen &^= 3 << (2 * diode)
		}
	}
	n := f.compare(m, seen, quantum)
	slots := 1
	if m.Stamped {
		slots = f.clock.advance(m.At, n, f.latest)
	}
	fresh := f.fresh(n, slots)
	for axis := range fresh {
		fresh[axis] = fresh[axis] && f.seen&(0x55<<axis) != 0
	}
	if older := 1 - f.latest; fresh[older] {
		d.frameSweep(m, older, quantum)
		d.sweep.More = fresh[f.latest]
		d.out.Sweep(&d.sweep)
	}
	if repeat := fresh == [2]bool{}; repeat || fresh[f.latest] {
		d.frameSweep(m, f.latest, quantum)
		d.sweep.Repeat = repeat
		d.out.Sweep(&d.sweep)
	}
}

func (d *Decoder) frameSweep(m *device.Message, axis int, quantum float64) {
	f := &d.frames
	d.sweep.Begin(0, axis)
	d.sweep.Row, d.sweep.At, d.sweep.RoundingRad = true, m.At, quantum/math.Sqrt(12)
	flashAt, earliest := m.At, f.hitAt
	if m.Stamped {
		flashAt, d.sweep.JitterS = f.clock.flashAt(), f.clock.jitterS()
		if axis != f.latest {
			flashAt -= time.Duration(f.clock.age(f.latest)) * slot
		}
	}
	for i := axis; i < device.FrameValues; i += 2 {
		if f.seen&(1<<i) == 0 {
			continue
		}
		hit := sensor.Hit{At: m.At, Diode: i / 2, AngleRad: m.FrameAngle(i)}
		if m.Stamped {
			hit.At = min(max(flashAt+lighthouse.SweepDelay(axis, hit.AngleRad), earliest), m.At)
			f.hitAt = max(f.hitAt, hit.At)
		}
		d.sweep.Add(hit)
	}
}

// quantumOf returns the step to which a frame's coordinates were rounded, or 0
// if that is below the noise. It goes by the values and not by their text,
// which a program may have padded with exponents or float32 dust.
func quantumOf(m *device.Message) float64 {
	if m.Kind != device.KindCoordinates {
		return 0
	}
	for _, perUnit := range [...]float64{1e3, 1e4} {
		whole := true
		for _, v := range m.Values[:device.FrameValues] {
			whole = whole && math.Abs(v*perUnit-math.Round(v*perUnit)) < 1e-3
		}
		if whole {
			return 1 / perUnit
		}
	}
	return 0
}
