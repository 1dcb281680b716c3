package sim

import (
	"cmp"
	"encoding/hex"
	"math"
	"slices"
	"time"

	"trackd/internal/device/rawline"
)

// draft is a line that the firmware has printed.
type draft struct {
	text rawline.Buffer
	dueS float64 // when it leaves the board
}

func (d *draft) word(s string) *draft {
	d.text = append(append(d.text, ' '), s...)
	return d
}

// whole adds each value, rounded to an integer.
func (d *draft) whole(values ...float64) *draft {
	for _, v := range values {
		d.text.Whole(int64(math.Round(v)))
	}
	return d
}

func (d *draft) decimal(places int, values ...float64) *draft {
	d.text.Decimal(places, values...)
	return d
}

// outbox is the way from the firmware to the host: it orders the lines, and
// delays, drops or damages them. It reuses their buffers.
type outbox struct {
	wire        Wire
	random      random
	drafts      []draft
	taken, due  int // drafts[taken:due] are ready to go
	dropped     int
	lastArrival time.Duration
}

// line starts a line that leaves the board at that second.
func (o *outbox) line(dueS float64, tag string) *draft {
	o.drafts = slices.Grow(o.drafts, 1)[:len(o.drafts)+1]
	d := &o.drafts[len(o.drafts)-1]
	d.text, d.dueS = append(d.text[:0], tag...), dueS
	return d
}

// measurement is line for a line that the board may hold back.
func (o *outbox) measurement(dueS float64, tag string) *draft {
	if o.wire.Disorder > 0 {
		dueS += o.random.between(0, o.wire.Disorder.Seconds())
	}
	return o.line(dueS, tag)
}

// release makes the lines ready that leave the board before that second.
func (o *outbox) release(beforeS float64) {
	waiting := o.drafts[o.taken:]
	for i := range waiting {
		o.drafts[i], waiting[i] = waiting[i], o.drafts[i] // A copy would leave two lines one buffer.
	}
	o.drafts, o.taken, o.due = o.drafts[:len(waiting)], 0, 0
	slices.SortStableFunc(o.drafts, func(a, b draft) int { return cmp.Compare(a.dueS, b.dueS) })
	for o.due < len(o.drafts) && o.drafts[o.due].dueS < beforeS {
		o.due++
	}
}

// take returns the next ready line as the host gets it.
func (o *outbox) take() (Line, bool) {
	for ; o.taken < o.due; o.taken++ {
		if o.random.chance(o.wire.Dropped) {
			o.dropped++
		} else if !o.wire.loses(duration(o.drafts[o.taken].dueS)) {
			break
		}
	}
	if o.taken == o.due {
		return Line{}, false
	}
	d := &o.drafts[o.taken]
	o.taken++
	if o.wire.Checksums {
		sum := [1]byte{crc8(d.text)}
		d.text = hex.AppendEncode(append(d.text, " *"...), sum[:])
	}
	if o.random.chance(o.wire.Garbled) {
		d.text[o.random.IntN(len(d.text))] = '~'
	}
	waitS := o.random.ExpFloat64() * o.wire.Jitter.Seconds()
	o.lastArrival = max(o.lastArrival, duration(d.dueS+waitS)+o.wire.Latency-o.slept(duration(d.dueS)))
	return Line{d.text, o.lastArrival}, true
}

// loses reports whether a line that leaves the board at that time never reaches the host.
func (w *Wire) loses(now time.Duration) bool {
	stalled := func(s Stall) bool { return s.Span.Contains(now) && s.Lost.Contains(now) }
	return anyContains(w.Suspends, now) || slices.ContainsFunc(w.Stalls, stalled)
}

// slept returns how long the host has been suspended by that time of the run.
func (o *outbox) slept(now time.Duration) (total time.Duration) {
	for _, s := range o.wire.Suspends {
		if now < s.To {
			continue
		}
		times := 1
		if s.Every > 0 {
			times += int((now - s.To) / s.Every)
		}
		total += time.Duration(times) * (s.To - s.From)
	}
	return total
}

// crc8 has polynomial 0x07 and starts from zero.
func crc8(text []byte) (sum byte) {
	for _, b := range text {
		sum ^= b
		for range 8 {
			sum = sum<<1 ^ 0x07*(sum>>7)
		}
	}
	return sum
}
