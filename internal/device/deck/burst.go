package deck

import (
	"math"
	"math/bits"
	"slices"

	"trackd/internal/device/rawline"
)

const (
	// Pulses this close are of one sweep or flash, and may come out of order.
	burstTicks = 4096
	// The gateware may give a false channel to a pulse that starts this soon after another.
	crowdedTicks = 64
	// It gives this channel, and no offset, to the second of two pulses with no code.
	uncodedChannel = 16
	// A rotor's zero is a whole number of turns after the last, within this many ticks.
	zeroTicks = 100
)

// burst is the frames of one sweep or flash, in the order sent. Their ticks are unwrapped.
type burst []frame

// coded reports whether it may be 2.0 light, which only an offset shows.
func (b burst) coded() bool {
	return slices.ContainsFunc(b, func(f frame) bool { return f.offset != 0 })
}

// distinct reports whether no diode repeats, as one does where two stations' sweeps meet.
func (b burst) distinct() bool {
	var seen uint8
	for _, f := range b {
		seen |= 1 << f.diode
	}
	return bits.OnesCount8(seen) == len(b)
}

// complete reports whether every diode has been hit by one light, so that there is
// nothing to wait for. A frame that follows another and has no channel may be the
// first of a second station's sweep, which only the next frames can show.
func (b burst) complete() bool {
	if len(b) != diodes || !b.distinct() {
		return false
	}
	for i := 1; i < len(b); i++ {
		if b[i].channel == 0 && b[i].tick-b[i-1].tick >= crowdedTicks {
			return !b.coded()
		}
	}
	return true
}

// crowded reports whether frame i's channel and offset may be false.
func (b burst) crowded(i int) bool {
	return i > 0 && b[i].tick >= b[i-1].tick && b[i].tick-b[i-1].tick < crowdedTicks
}

// anchor returns the frame from which the others of a 2.0 sweep are timed. The
// deck finds a channel by comparing two pulses, so only some frames have it,
// and as a rule only one has an offset. A crowded frame is the last resort.
func (b burst) anchor() (anchor frame, ok bool) {
	for _, crowded := range [...]bool{false, true} {
		for i, f := range b {
			if anchor.offset == 0 && f.offset != 0 && f.channel != 0 && b.crowded(i) == crowded {
				anchor = f
			}
		}
	}
	for i, f := range b {
		if f.channel != 0 && f.channel != anchor.channel && !b.crowded(i) {
			return anchor, false
		}
	}
	return anchor, anchor.offset != 0 && b.distinct()
}

// station follows the rotor on one channel.
type station struct {
	zeros [2]int64 // the latest, believed or not
	info  rawline.InfoBits
}

// keepsRhythm reports whether a zero fits either of the last two. Some offsets are wrong.
func (s *station) keepsRhythm(zero int64, turnTicks float64) (ok bool) {
	for _, earlier := range s.zeros {
		ok = ok || earlier != 0 && math.Abs(math.Remainder(float64(zero-earlier), turnTicks)) <= zeroTicks
	}
	s.zeros = [2]int64{zero, s.zeros[0]}
	return ok
}
