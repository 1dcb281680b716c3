package decode

import (
	"time"

	"trackd/internal/device"
	"trackd/internal/model/board"
	"trackd/internal/model/sensor"
)

const (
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

// light turns Lighthouse 1.0 pulses into sweeps. Pulses are put in order and
// grouped into bursts. Each burst is a flash of one of our stations, a flash of
// a stranger, or hits of the sweep that a station's flash opened.
type light struct {
	d         *Decoder
	queue     reorder[pulse]
	burst     burst
	beacons   [2]beacon
	strangers [maxStrangers]beacon
	// leaderIndex is the index of the station that flashes first, once paired.
	leaderIndex int
	paired      bool

	open      openSweep
	reflected time.Duration // when a diode last had two hits in a sweep
	// foreignAt is when each diode last saw a stranger's flash. If it missed ours, its hits are that station's.
	foreignAt [board.MaxDiodes]time.Duration
	flashless int // pulses since the last flash
}

// openSweep gathers the hits that follow a flash.
type openSweep struct {
	beacon    *beacon // nil if there is none
	axis      int
	flashAt   time.Duration
	hits      [sensor.MaxHits]sensor.Hit
	n         int
	seen      uint32 // by diode
	delivered bool
}

func newLight(d *Decoder) light {
	l := light{d: d, queue: newReorder[pulse](maxQueuedPulses, pulseTemper), reflected: -reflectionMemory}
	l.beacons[1].index = 1
	return l
}

func (l *light) queuePulse(m *device.Message) {
	l.d.counts.Pulses++
	if m.Width > maxPulseWidth {
		l.d.counts.LongPulses++
	}
	if m.Width == 0 || m.Width > maxPulseWidth {
		l.d.drop(device.DropStrayPulse)
		return
	}
	p := pulse{start: m.At, end: m.At + m.Width, diode: m.Index}
	if reason, ok := l.queue.push(p.start, l.d.newest-pulseLag, p); !ok {
		l.d.drop(reason)
	}
}

func (l *light) advance(now time.Duration) { l.advanceTo(l.queue.horizon(now) - pulseLag) }

// advanceTo decodes the light up to a time before which no more is expected.
func (l *light) advanceTo(horizon time.Duration) {
	for l.queue.due(horizon) {
		l.gather(l.queue.pop())
	}
	if l.burst.n > 0 {
		if horizon <= l.burst.until {
			return
		}
		l.closeBurst()
	}
	// A sweep that has hit every diode need not wait, unless reflections may follow.
	if s := &l.open; s.n > 0 && !s.delivered {
		complete := s.seen == l.d.description.usable && horizon-l.reflected > reflectionMemory
		if complete || horizon > s.flashAt+lastHitDelay {
			l.deliver()
		}
	}
}

// maxHorizon is later than any stream time, and can still be subtracted from.
const maxHorizon = forever - time.Hour

// restart forgets the stations' rhythms, which the new clock does not share.
func (l *light) restart() {
	for i := range l.beacons {
		l.beacons[i] = beacon{index: l.beacons[i].index}
	}
	clear(l.strangers[:])
	l.open.beacon, l.flashless = nil, 0
}

func (l *light) gather(p pulse) {
	if l.burst.n > 0 && p.start > l.burst.until {
		l.closeBurst()
	}
	if l.burst.n == 0 {
		l.burst.beacon = nil
	}
	for i := 0; i < len(l.beacons) && l.burst.beacon == nil; i++ {
		if due, ok := l.beacons[i].expects(p); ok {
			l.burst.beacon, l.burst.until = &l.beacons[i], due+maxFlashWidth
		}
	}
	if !l.burst.add(p) {
		l.d.drop(device.DropRate)
	}
}

func (l *light) closeBurst() {
	burst := &l.burst
	b := burst.beacon
	shared := b != nil && l.flash(b)
	if shared {
		burst.keepForeign(b.flashAt)
	}
	l.flashless += burst.n
	// The short pulses beside a stranger's flash are its fragments, or our hits.
	strange := burst.solid() && l.strange(burst, shared)
	for _, p := range burst.pulses[:burst.n] {
		if !strange || !p.wide() && l.open.covers(p.start) {
			l.hit(p)
		}
	}
	burst.n = 0
	l.d.counts.NoFlashes = l.flashless >= flashlessRun
}

// flash reads the burst as a flash of station b, if it is one.
func (l *light) flash(b *beacon) bool {
	slots, data, ok := b.observe(&l.burst)
	if ok && b.pattern.refuted() && !b.pattern.proven { // a lamp, which kept the pattern by chance
		*b, ok = beacon{index: b.index}, false
	}
	if !ok {
		return false
	}
	l.deliver()
	if info, ok := l.readBit(b, slots, data); ok {
		l.identify(b, info)
	}
	l.flashed(b)
	return true
}

// flashed opens the sweep that follows a station's latest flash.
func (l *light) flashed(b *beacon) {
	l.flashless, l.d.litAt = 0, b.flashAt
	l.d.counts.Flashes[b.index]++
	if !b.crowded() {
		l.d.counts.FlashBiasTicks[b.index] = b.coder.biasTicks()
	}
	if l.disputed(b) {
		return
	}
	if !b.named() {
		l.recognize(b)
	}
	if axis, ok := b.sweeps(b.slot); ok {
		l.open.begin(b, axis, b.flashAt)
	}
}

// lit reports whether a diode saw the flash that opened the sweep.
func (s *openSweep) lit(diode int) bool {
	return s.flashAt == s.beacon.flashAt && s.beacon.lit&(1<<diode) != 0
}

// covers reports whether the laser is then within the station's field of view.
func (s *openSweep) covers(at time.Duration) bool {
	return s.beacon != nil && at-s.flashAt >= firstHitDelay && at-s.flashAt <= lastHitDelay
}

func (s *openSweep) begin(b *beacon, axis int, flashAt time.Duration) {
	s.beacon, s.axis, s.flashAt, s.n, s.seen, s.delivered = b, axis, flashAt, 0, 0, false
}

func (l *light) hit(p pulse) {
	l.d.announce()
	s, at := &l.open, p.centre()
	if (s.beacon == nil || at-s.flashAt > slot) && !l.coast(at) {
		l.d.drop(device.DropNoFlash)
		return
	}
	delay, bit := at-s.flashAt, uint32(1)<<p.diode
	switch {
	case !l.d.description.has(p.diode):
		l.d.drop(device.DropUnknownDiode)
	case !s.covers(at), at-l.foreignAt[p.diode] < slot && !s.lit(p.diode):
		l.d.drop(device.DropStrayPulse)
	case s.delivered:
		l.reflected = at
		l.d.drop(device.DropLate)
	case s.n == len(s.hits):
		l.d.drop(device.DropTooManyHits)
	default:
		if s.seen&bit != 0 {
			l.reflected = at
		}
		s.seen |= bit
		s.insert(sensor.Hit{At: at, Diode: p.diode, Width: p.width(), AngleRad: angleAt(s.axis, float64(delay)*1e-9)})
	}
}

func (s *openSweep) insert(hit sensor.Hit) {
	i := s.n
	for ; i > 0 && s.hits[i-1].Diode > hit.Diode; i-- {
		s.hits[i] = s.hits[i-1]
	}
	s.hits[i] = hit
	s.n++
}

// coast opens the sweep of a flash that every diode missed, at its due time.
func (l *light) coast(at time.Duration) bool {
	for i := range l.beacons {
		b := &l.beacons[i]
		slots := int((at - b.flashAt) / slot)
		if !b.settled || slots < 1 || slots > b.trusted {
			continue
		}
		if axis, ok := b.sweeps(b.slot + slots); ok {
			l.deliver()
			l.open.begin(b, axis, b.due(slots))
			return true
		}
	}
	return false
}

// deliver hands over the open sweep, which is known at its last hit.
func (l *light) deliver() {
	s := &l.open
	if s.n == 0 || s.delivered {
		return
	}
	s.delivered = true
	l.d.sweep = sensor.Sweep{Station: s.beacon.index, Axis: s.axis, Hits: s.hits[:s.n]}
	for _, hit := range s.hits[:s.n] {
		l.d.sweep.At = max(l.d.sweep.At, hit.At)
	}
	l.d.deliverSweep()
}
