// Package deck translates the binary frames of Bitcraze's Lighthouse deck into
// lines of the raw dialect, so that all that follows, recordings included, sees a
// board like any other. docs/lighthouse2.md describes the frames.
//
// It takes time as data, and touches no port.
//
// Nothing marks where a frame starts, so it looks for the only alignment at which eight in a row are valid,
// and again if the zero bits fail or time runs backwards. The counter wraps every 0.699 s. In the dark,
// wraps are counted by the sync frames, which come twice a second, or else by the host's clock.
//
// Pulses under 171 µs apart are one 2.0 sweep, timed from the frames that carry a channel and an offset.
// Those may be false on a pulse within 64 ticks of another, which is the last resort. A sweep is dropped
// if it has one diode, a repeated diode, two channels or no offset, or if its rotor's zero is not a whole
// number of turns after one of the last two. It goes out at its fourth diode, or else at the next sweep.
//
// Frames with no offset, and no channel or channel 16, are 1.0 pulses, unless 2.0 light has just been seen.
package deck

import (
	"cmp"
	"slices"
	"time"

	"trackd/internal/device/rawline"
	"trackd/internal/model/board"
	"trackd/internal/model/lighthouse"
)

// For a while after 2.0 light, a pulse with no code is taken for more of it. Each
// sweep adds to that time, so that one false sweep costs 1.0 light little.
const (
	codedStepTicks   = clockHz / 20
	codedMemoryTicks = 2 * clockHz
)

// Translator turns one deck's bytes into text. The zero value is ready for use.
type Translator struct {
	framer   framer
	clock    clock
	stations [lighthouse.Channels]station

	burst burst
	// When the burst began: at the host, and in the clock's count of syncs.
	arrival     time.Duration
	syncsBefore int64

	codedUntil int64
	sweptAt    int64 // the latest 2.0 hit
	uncoded    bool  // the latest light that made sense had no code
	greeted    bool
	lost       int64 // times that bytes went missing
	text       rawline.Buffer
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
		if step := ticksAfter(f.tick, t.burst[n-1].tick); max(step, -step) < burstTicks {
			f.tick = t.burst[n-1].tick + step
			t.burst = append(t.burst, f)
			if t.burst.complete() {
				t.closeBurst()
			}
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
	first, coded := t.burst[0].tick, t.burst.coded()
	believed := len(t.burst) > 1
	switch {
	case coded && t.sweep():
		believed, t.uncoded = true, false
		t.codedUntil = min(max(t.codedUntil, first)+codedStepTicks, first+codedMemoryTicks)
	case first < t.codedUntil || coded && !t.uncoded:
		believed = believed && !coded
	default: // The noise in a flash may pass for a code on some diodes.
		sent := t.pulses()
		t.uncoded = t.uncoded || sent >= board.MinDiodes
	}
	if believed || !t.clock.started {
		t.clock.believe(first, t.arrival, t.syncsBefore)
	}
	t.burst = t.burst[:0]
}

// pulses translates a burst of 1.0 light, and returns how many of its frames were.
func (t *Translator) pulses() (n int) {
	for _, f := range t.burst {
		if f.offset == 0 && (f.channel == 0 || f.channel == uncodedChannel) {
			t.text.Tag("PU").Whole(int64(uint32(f.tick)), int64(f.diode), f.width).End()
			n++
		}
	}
	return n
}

// sweep translates a burst of 2.0 light, and reports whether it was sound.
func (t *Translator) sweep() bool {
	anchor, ok := t.burst.anchor()
	if !ok {
		return false
	}
	s, turnTicks, zero := &t.stations[anchor.channel-1], lighthouse.TurnTicks(anchor.channel), anchor.tick-anchor.offset
	if !s.keepsRhythm(zero, turnTicks) {
		return false
	}
	slices.SortStableFunc(t.burst, func(a, b frame) int { return cmp.Compare(a.tick, b.tick) })
	for _, f := range t.burst {
		// One line out of order would make the decoder wait for late ones, at a sweep's cost in latency.
		overlaps := f.tick < t.sweptAt && t.sweptAt-f.tick < burstTicks
		if offset := f.tick - zero; offset >= 0 && float64(offset) < turnTicks && !overlaps {
			t.text.Tag("L2").Whole(int64(uint32(f.tick)), int64(f.diode), int64(anchor.channel), offset).End()
			t.sweptAt = f.tick
		}
	}
	s.info.Hear(anchor.channel, zero, anchor.data, &t.text)
	return true
}

func (t *Translator) greet() {
	t.greeted = true
	t.text.Tag("HI 1 24000000 "+board.Deck).Key("dropped=", t.lost)
	if t.framer.old {
		t.text.Tag(" gateware=old")
	}
	t.text.End()
}
