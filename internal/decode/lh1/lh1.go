// Package lh1 decodes Lighthouse 1.0: pulses into sync flashes and sweeps, and the
// flashes' data bits into each station's info block.
//
// A flash starts at the first edge on any diode, or for up to four slots where the rhythm puts it. It ends
// at the last edge, even if it came in pieces. Sensors stretch or shorten flashes, so that error (-250 to
// +1250 ticks) is learned from the order in which codes must come. A sweep is complete when every diode is
// hit; with a diode unseen, or a reflection in the last 2 s, when the laser has crossed the field of view.
//
// A lost bit of an info block is taken from the previous repeat. A station is known by whether it flashes
// first or second; after a replug that is a guess until its block comes. A stored block is used at once
// if it fits that order, and dropped if the bits that arrive contradict it.
//
// Each train of flashes is foreign until it behaves like a station, whose axes alternate: three flashes
// must each differ from the last by an odd multiple of 500 ticks. Wide pulses that start together on three
// diodes are never hits. Once one of our flashes in nine is overlapped, they are predicted from a line
// fitted to the last 1000. A hit is dropped on a diode that saw a foreign flash and not ours. On other
// diodes timing cannot tell whose it is, and the filter treats it as it does a reflection.
package lh1

import (
	"math"
	"math/bits"
	"time"

	"trackd/internal/decode/reorder"
	"trackd/internal/decode/sink"
	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

const (
	slot = lighthouse.Slot
	// fieldDeg bounds a station's field of view, to either side. It is sold as
	// 60°. Real hits reach 65°, and real strays gather beyond 80°.
	fieldDeg      = 70
	firstHitDelay = slot * (90 - fieldDeg) / 180
	lastHitDelay  = slot - firstHitDelay
	// A pulse is reported at its end, so it is always this far behind shorter
	// ones that started with it.
	pulseLag = maxFlashWidth
	// No station lights a diode for longer.
	maxPulseWidth = slot / 8
	// After a reflection, sweeps wait for others for this long.
	reflectionMemory = 2 * time.Second
	// This many pulses with no flash among them are no Lighthouse 1.0.
	flashlessRun = 200
)

// PulseCounts is what PU lines have shown.
type PulseCounts struct {
	Pulses  uint64
	Flashes [lighthouse.MaxStations]uint64
	// Flashes of a station that is not ours, and of something that is no station.
	ForeignFlashes, LampFlashes uint64
	CrowdedFlashes              uint64 // ours that other light has spoiled, and others that follow hard on ours
	LongPulses                  uint64 // of over 1 ms, as the gaps between real ones are

	// NoFlashes says that pulses keep coming with no sync flashes among them,
	// as they do from a Lighthouse 2.0 station.
	NoFlashes bool
	// FlashBiasTicks is how much too long each station's flashes read, at 48 MHz.
	// Several hundred means that the board is very close to it.
	FlashBiasTicks [lighthouse.MaxStations]int
}

// Decoder puts pulses in order and groups them into bursts. Each burst is a flash
// of one of our stations, a flash of some other source, or hits of the sweep that
// a station's flash opened.
type Decoder struct {
	PulseCounts
	out        *sink.Sink
	queue      reorder.Queue[pulse]
	burst      burst
	ours       [2]source
	candidates [maxCandidates]source
	// leaderIndex is the index of the station that flashes first, once paired.
	leaderIndex int
	paired      bool
	remembered  []lighthouse.Signature // the likeliest first
	line        sensor.Sweep           // of an SW line

	open      openSweep
	reflected time.Duration // when a diode last had two hits in a sweep
	// foreignAt is when each diode last saw a foreign source's flash. If it missed ours, its hits are that station's.
	foreignAt [board.MaxDiodes]time.Duration
	flashless int // pulses since the last flash
}

// openSweep gathers the hits that follow a flash.
type openSweep struct {
	sensor.Sweep
	source    *source // nil if there is none
	flashAt   time.Duration
	seen      uint32 // by diode
	delivered bool
}

// New returns a Decoder that delivers to out.
func New(out *sink.Sink) *Decoder {
	d := &Decoder{out: out, queue: reorder.New[pulse](reorder.Light, &out.Drops), reflected: -reflectionMemory}
	d.Vacate()
	return d
}

// Vacate gives up both indexes.
func (d *Decoder) Vacate() { d.ours = [2]source{{index: 0}, {index: 1}} }

// Pulse takes a PU line, which came when the stream had reached now.
func (d *Decoder) Pulse(m *device.Message, now time.Duration) {
	d.Pulses++
	if m.Width > maxPulseWidth {
		d.LongPulses++
	}
	if m.Width == 0 || m.Width > maxPulseWidth {
		d.out.Drops[device.DropStrayPulse]++
		return
	}
	d.queue.Push(m.At, now-pulseLag, pulse{start: m.At, end: m.At + m.Width, diode: m.Index})
}

// Advance decodes the light that no late line can precede any more.
func (d *Decoder) Advance(now time.Duration) {
	horizon := d.queue.Horizon(now) - pulseLag
	for d.queue.Due(horizon) {
		d.gather(d.queue.Pop())
	}
	if d.burst.n > 0 {
		if horizon <= d.burst.until {
			return
		}
		d.closeBurst()
	}
	// A sweep that has hit every diode need not wait, unless reflections may follow.
	if s := &d.open; len(s.Hits) > 0 && !s.delivered {
		complete := s.seen == d.out.Board.Usable && horizon-d.reflected > reflectionMemory
		if complete || horizon > s.flashAt+lastHitDelay {
			d.deliver()
		}
	}
}

// Restart forgets the stations' rhythms, which the new clock does not share.
func (d *Decoder) Restart() {
	for i := range d.ours {
		d.ours[i] = source{index: d.ours[i].index}
	}
	clear(d.candidates[:])
	d.open.source, d.flashless, d.NoFlashes, d.FlashBiasTicks = nil, 0, false, [lighthouse.MaxStations]int{}
}

func (d *Decoder) gather(p pulse) {
	if d.burst.n > 0 && p.start > d.burst.until {
		d.closeBurst()
	}
	if d.burst.n == 0 {
		d.burst.source = nil
	}
	for i := 0; i < len(d.ours) && d.burst.source == nil; i++ {
		if due, ok := d.ours[i].expects(p); ok {
			d.burst.source, d.burst.until = &d.ours[i], due+maxFlashWidth
		}
	}
	if !d.burst.add(p) {
		d.out.Drops[device.DropRate]++
	}
}

func (d *Decoder) closeBurst() {
	burst := &d.burst
	b := burst.source
	shared := b != nil && d.flash(b)
	if shared {
		burst.keepForeign(b.flashAt)
	}
	d.flashless += burst.n
	// The short pulses beside a foreign source's flash are its fragments, or our hits.
	unclaimed := burst.solid() && d.unclaimed(burst, shared)
	for _, p := range burst.pulses[:burst.n] {
		if !unclaimed || !p.wide() && d.open.covers(p.start) {
			d.hit(p)
		}
	}
	burst.n = 0
	d.NoFlashes = d.flashless >= flashlessRun
}

// flash reads the burst as a flash of station b, if it is one.
func (d *Decoder) flash(b *source) bool {
	slots, data, ok := b.observe(&d.burst)
	if ok && b.pattern.refuted() && !b.pattern.proven { // a lamp, which kept the pattern by chance
		*b, ok = source{index: b.index}, false
	}
	if !ok {
		return false
	}
	d.deliver()
	if info, ok := d.readBit(b, slots, data); ok {
		d.identify(b, info)
	}
	d.flashed(b)
	return true
}

// flashed opens the sweep that follows a station's latest flash.
func (d *Decoder) flashed(b *source) {
	d.flashless = 0
	d.out.Stations.Admit(lighthouse.V1, b.flashAt)
	d.Flashes[b.index]++
	if b.crowded() {
		d.CrowdedFlashes++
	} else {
		d.FlashBiasTicks[b.index] = b.code.biasTicks()
	}
	if d.disputed(b) {
		return
	}
	if !b.named() {
		d.recognize(b)
	}
	if axis, ok := b.sweeps(b.slot); ok {
		d.open.begin(b, axis, b.flashAt)
	}
}

// lit reports whether a diode saw the flash that opened the sweep.
func (s *openSweep) lit(diode int) bool {
	return s.flashAt == s.source.flashAt && s.source.lit&(1<<diode) != 0
}

// covers reports whether the laser is then within the station's field of view.
func (s *openSweep) covers(at time.Duration) bool {
	return s.source != nil && at-s.flashAt >= firstHitDelay && at-s.flashAt <= lastHitDelay
}

func (s *openSweep) begin(b *source, axis int, flashAt time.Duration) {
	s.Begin(b.index, axis)
	s.source, s.flashAt, s.seen, s.delivered, s.Flashed = b, flashAt, 0, false, true
}

func (d *Decoder) hit(p pulse) {
	d.out.Announce()
	s, at := &d.open, p.centre()
	if (s.source == nil || at-s.flashAt > slot) && !d.coast(at) {
		d.out.Drops[device.DropNoFlash]++
		return
	}
	switch bit := uint32(1) << p.diode; {
	case !d.out.Board.Has(p.diode):
		d.out.Drops[device.DropUnknownDiode]++
	case !s.covers(at), at-d.foreignAt[p.diode] < slot && !s.lit(p.diode):
		d.out.Drops[device.DropStrayPulse]++
	case s.delivered:
		d.reflected = at
		d.out.Drops[device.DropLate]++
	case len(s.Hits) == sensor.MaxHits:
		d.out.Drops[device.DropTooManyHits]++
	default:
		if s.seen&bit != 0 {
			d.reflected = at
		}
		s.seen |= bit
		angleRad := lighthouse.SweepAngle(s.Axis, timing.Seconds(at-s.flashAt))
		s.Add(sensor.Hit{At: at, Diode: p.diode, Width: p.width(), AngleRad: angleRad})
	}
}

// coast opens the sweep of a flash that every diode missed, at its due time.
func (d *Decoder) coast(at time.Duration) bool {
	for i := range d.ours {
		b := &d.ours[i]
		slots := int((at - b.flashAt) / slot)
		if !b.settled || slots < 1 || slots > b.trusted {
			continue
		}
		if axis, ok := b.sweeps(b.slot + slots); ok {
			d.deliver()
			d.open.begin(b, axis, b.due(slots))
			return true
		}
	}
	return false
}

// deliver hands over the open sweep.
func (d *Decoder) deliver() {
	if s := &d.open; len(s.Hits) > 0 && !s.delivered {
		s.Station, s.delivered = s.source.index, true
		d.out.Sweep(&s.Sweep)
	}
}

// Sweep takes an SW line, from a board that decodes its pulses itself.
func (d *Decoder) Sweep(m *device.Message) {
	if !d.out.Stations.Admit(lighthouse.V1, m.At) {
		d.out.Drops[device.DropSpareStation]++
		return
	}
	d.out.Announce()
	d.line.Begin(m.Index, m.Axis)
	for seen := m.Seen; seen != 0; seen &= seen - 1 {
		diode := bits.TrailingZeros32(seen)
		delayS := m.Values[diode] / m.ClockHz
		switch angleRad := lighthouse.SweepAngle(m.Axis, delayS); {
		case !d.out.Board.Has(diode):
			d.out.Drops[device.DropUnknownDiode]++
		case math.Abs(angleRad) > fieldDeg*geom.Degree:
			d.out.Drops[device.DropStrayPulse]++
		default:
			d.line.Add(sensor.Hit{At: m.At + timing.Duration(delayS), Diode: diode, AngleRad: angleRad})
		}
	}
	d.out.Sweep(&d.line)
}
