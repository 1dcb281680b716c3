package decode

import (
	"math"
	"time"

	"trackd/internal/device"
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
	grid    slotGrid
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
	if other := 1 - turn; !n.lively[other] && slots > f.grid.age(turn) {
		fresh[other] = true
	}
	return fresh
}

// frame delivers the sweeps of a PD line, a TK line or a table row, the older first.
func (d *Decoder) frame(m *device.Message, seen uint32) {
	d.counts.Frames++
	d.announce()
	f := &d.stock.frames
	quantum := quantumOf(m)
	n := f.compare(m, seen&d.description.usableValues(), quantum)
	slots := 1
	if m.Stamped {
		slots = f.grid.advance(m.At, n, f.latest)
	}
	fresh := f.fresh(n, slots)
	for axis := range fresh {
		fresh[axis] = fresh[axis] && f.seen&(0x55<<axis) != 0
	}
	if older := 1 - f.latest; fresh[older] {
		d.frameSweep(m, older, quantum)
		d.sweep.More = fresh[f.latest]
		d.deliverSweep()
	}
	if repeat := fresh == [2]bool{}; repeat || fresh[f.latest] {
		d.frameSweep(m, f.latest, quantum)
		d.sweep.Repeat = repeat
		d.deliverSweep()
	}
}

func (d *Decoder) frameSweep(m *device.Message, axis int, quantum float64) {
	f := &d.stock.frames
	d.sweep = sensor.Sweep{Row: true, At: m.At, Axis: axis, Hits: d.hitBuffer[:0], RoundingRad: quantum / math.Sqrt(12)}
	flashAt, earliest := m.At, f.hitAt
	if m.Stamped {
		flashAt, d.sweep.JitterS = f.grid.flashAt(), f.grid.jitterS()
		if axis != f.latest {
			flashAt -= time.Duration(f.grid.age(f.latest)) * slot
		}
	}
	for i := axis; i < device.FrameValues; i += 2 {
		if f.seen&(1<<i) == 0 {
			continue
		}
		hit := sensor.Hit{At: m.At, Diode: i / 2, AngleRad: FrameAngle(m, i)}
		if m.Stamped {
			hit.At = min(max(flashAt+delayAt(axis, hit.AngleRad), earliest), m.At)
			f.hitAt = max(f.hitAt, hit.At)
		}
		d.sweep.Hits = append(d.sweep.Hits, hit)
	}
}

// FrameAngle returns value i of a frame of ticks or coordinates, in radians.
func FrameAngle(m *device.Message, i int) float64 {
	if m.Kind == device.KindTicks {
		return angleAt(i%2, m.Values[i]/m.ClockHz)
	}
	return math.Atan(m.Values[i])
}

// usableValues has a bit for each value of a frame whose diode the board has.
func (d *description) usableValues() (mask uint32) {
	for diode := range stockDiodes {
		if d.has(diode) {
			mask |= 3 << (2 * diode)
		}
	}
	return mask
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
