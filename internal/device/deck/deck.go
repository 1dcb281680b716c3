// Package deck translates the binary frames of Bitcraze's Lighthouse deck into
// lines of the raw dialect, so that all that follows, recordings included, sees a
// board like any other. docs/lighthouse2.md describes the frames.
//
// It takes time as data, and touches no port.
package deck

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

// For this long after 2.0 light, a pulse with no code is taken for more of it.
const codedMemoryTicks = 2 * clockHz

// Translator turns one deck's bytes into text. The zero value is ready for use.
type Translator struct {
	framer   framer
	clock    clock
	stations [lighthouse.Channels]station

	burst []frame // the pulses of one sweep or flash; their ticks are unwrapped
	// When the burst began: at the host, and in the clock's count of syncs.
	arrival     time.Duration
	syncsBefore int64

	codedAt int64 // of the latest 2.0 light
	greeted bool
	lost    int64 // times that bytes went missing
	text    []byte
}

// Translate takes the next bytes, and when they reached the host, or zero for a
// file. It returns whole lines, which are valid until the next call.
func (t *Translator) Translate(chunk []byte, arrival time.Duration) []byte {
	t.text = t.text[:0]
	t.framer.feed(chunk, func(f frame) { t.take(f, arrival) }, func() { t.burst, t.lost = t.burst[:0], t.lost+1 })
	return t.text
}

// Flush returns the lines that were waiting for a later frame. Call it when the
// deck falls silent, and at the end of a file.
func (t *Translator) Flush() []byte {
	t.text = t.text[:0]
	t.closeBurst()
	return t.text
}

func (t *Translator) take(f frame, arrival time.Duration) {
	const longestBurst = 8 * diodes
	if f.sync || !t.greeted {
		t.greet()
	}
	if f.sync {
		t.clock.hasSyncs = true
		t.clock.syncs++
		if t.clock.syncs > t.syncsBefore+1 { // One may fall within a burst.
			t.closeBurst()
		}
		return
	}
	if n := len(t.burst); n > 0 && n < longestBurst {
		if step := ticksAfter(f.tick, t.burst[n-1].tick); step < burstTicks {
			f.tick = t.burst[n-1].tick + step
			t.burst = append(t.burst, f)
			return
		}
	}
	t.closeBurst()
	f.tick, t.arrival, t.syncsBefore = t.clock.unwrap(f.tick, arrival), arrival, t.clock.syncs
	t.burst = append(t.burst, f)
}

// closeBurst translates the burst. Only one that makes sense moves the clock,
// since lost bytes can leave a frame with any tick.
func (t *Translator) closeBurst() {
	if len(t.burst) == 0 {
		return
	}
	var believed bool
	if slices.ContainsFunc(t.burst, func(f frame) bool { return f.channel != 0 || f.offset != 0 }) {
		believed = t.sweep()
		if believed {
			t.codedAt = t.burst[0].tick
		}
	} else if believed = len(t.burst) > 1; t.codedAt == 0 || t.burst[0].tick-t.codedAt > codedMemoryTicks {
		for _, f := range t.burst {
			t.line("PU", int64(uint32(f.tick)), int64(f.diode), f.width)
		}
	}
	if believed || !t.clock.started {
		t.clock.believe(t.burst[0].tick, t.arrival, t.syncsBefore)
	}
	t.burst = t.burst[:0]
}

// sweep translates a burst of 2.0 light, and reports whether it was sound. The deck
// finds a channel by comparing two pulses, so only some frames have it, and as a
// rule only one has an offset. The others are timed from that one.
func (t *Translator) sweep() bool {
	var coded, timed frame
	var seen [diodes]bool
	for _, f := range t.burst {
		if seen[f.diode] || f.channel != 0 && coded.channel != 0 && f.channel != coded.channel {
			return false // two stations at once
		}
		seen[f.diode] = true
		if coded.channel == 0 {
			coded = f
		}
		if timed.offset == 0 {
			timed = f
		}
	}
	if coded.channel == 0 || timed.offset == 0 {
		return false
	}
	s, turnTicks, zero := &t.stations[coded.channel-1], lighthouse.TurnTicks(coded.channel), timed.tick-timed.offset
	if !s.keepsRhythm(zero, turnTicks) {
		return false
	}
	slices.SortStableFunc(t.burst, func(a, b frame) int { return cmp.Compare(a.tick, b.tick) })
	for _, f := range t.burst {
		if offset := f.tick - zero; offset >= 0 && float64(offset) < turnTicks {
			t.line("L2", int64(uint32(f.tick)), int64(f.diode), int64(coded.channel), offset)
		}
	}
	if block := s.hear(zero, turnTicks, coded.data); block != nil {
		t.text = strconv.AppendInt(append(t.text, "OX c"...), int64(coded.channel), 10)
		t.text = append(hex.AppendEncode(append(t.text, ' '), block), '\n')
	}
	return true
}

func (t *Translator) greet() {
	t.greeted = true
	t.text = append(t.text, "HI 1 24000000 "+board.Deck+" dropped="...)
	t.text = append(strconv.AppendInt(t.text, t.lost, 10), '\n')
}

func (t *Translator) line(tag string, fields ...int64) {
	t.text = append(t.text, tag...)
	for _, field := range fields {
		t.text = strconv.AppendInt(append(t.text, ' '), field, 10)
	}
	t.text = append(t.text, '\n')
}
