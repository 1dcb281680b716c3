package deck

import (
	"bytes"
	"encoding/binary"

	"trackd/internal/model/lighthouse"
)

const (
	frameBytes = 12
	diodes     = 4
	// The deck's counter has 24 bits, and so wraps every 0.699 s.
	wrapTicks = 1 << 24
	// Pulses this close are of one sweep or flash, and may come out of order.
	burstTicks = 4096
	// A 1.0 flash lasts 4200 ticks at most.
	maxWidthTicks = 8192
	// Under any station, pulses are less than two turns apart.
	maxStepTicks = 1_000_000
	// A boundary is believed once this many frames fit it, and no other.
	proofFrames = 8
	proofBytes  = (proofFrames+1)*frameBytes - 1
)

// frame is one pulse on one diode, or the sync that comes twice a second.
type frame struct {
	sync    bool
	diode   int
	channel int // 0 if none was found
	data    lighthouse.Bit
	width   int64
	offset  int64 // from the rotor's zero; 0 if unknown
	tick    int64
}

var (
	syncFrame = bytes.Repeat([]byte{0xFF}, frameBytes)
	// darkness shows that a deck is there, but not where its frames begin.
	darkness = bytes.Repeat(syncFrame, 2)
)

// parseFrame reads the first frameBytes of b, and reports whether a deck could have sent them.
func parseFrame(b []byte) (f frame, ok bool) {
	if bytes.HasPrefix(b, syncFrame) {
		return frame{sync: true}, true
	}
	uint24 := func(at int) int64 { return int64(binary.LittleEndian.Uint32(b[at-1:]) >> 8) }
	f = frame{diode: int(b[0] & 3), width: uint24(1) & 0xFFFF, offset: 4 * uint24(3), tick: uint24(9)}
	if b[0]&0x80 == 0 {
		f.channel, f.data = int(b[0]>>3)+1, lighthouse.Bit0+lighthouse.Bit(b[0]>>2&1)
	}
	padded := b[5] <= 1 && b[8] <= 1 // with zeros, after each 17-bit field
	return f, padded && f.width <= maxWidthTicks
}

// ticksAfter returns how far a reading of the counter is from an earlier one, if
// there was no time for a wrap.
func ticksAfter(tick, earlier int64) int64 {
	return (tick-earlier+burstTicks)&(wrapTicks-1) - burstTicks
}

// framed reports whether b starts with a run of frames of real light. Padding
// alone is too little to go by, since many other bytes are zero too.
func framed(b []byte) bool {
	var last frame
	var elapsed int64
	for i := range proofFrames {
		f, ok := parseFrame(b[i*frameBytes:])
		if f.sync {
			continue
		}
		if !ok || f.width == 0 {
			return false
		}
		if last.width > 0 {
			step := ticksAfter(f.tick, last.tick)
			elapsed += step
			if step > maxStepTicks {
				return false
			}
		}
		last = f
	}
	return elapsed > 0
}

// atBoundary reports whether b, of proofBytes or more, surely starts with a frame.
func atBoundary(b []byte) bool {
	ok := framed(b)
	for shift := 1; ok && shift < frameBytes; shift++ {
		ok = !framed(b[shift:])
	}
	return ok
}

// framer cuts bytes into frames, and hunts for the boundary whenever it is lost.
type framer struct {
	pending []byte
	locked  bool
	last    frame
}

// feed calls found for each frame, and lost when bytes have gone missing.
func (r *framer) feed(chunk []byte, found func(frame), lost func()) {
	r.pending = append(r.pending, chunk...)
	rest := r.pending
	for len(rest) >= frameBytes {
		if !r.locked {
			if i := bytes.Index(rest[:min(len(rest), proofBytes)], darkness); i >= 0 {
				found(frame{sync: true})
				rest = rest[i+frameBytes:]
				continue
			}
			if len(rest) < proofBytes {
				break
			}
			if !atBoundary(rest) {
				rest = rest[1:]
				continue
			}
			r.last = frame{sync: true}
		}
		f, ok := parseFrame(rest)
		// Frames that are cut wrongly may look sound, but their time runs backwards.
		backwards := !f.sync && !r.last.sync && ticksAfter(f.tick, r.last.tick) > wrapTicks-maxStepTicks
		r.locked = ok && !backwards
		if r.locked {
			found(f)
			r.last, rest = f, rest[frameBytes:]
		} else {
			lost()
		}
	}
	r.pending = r.pending[:copy(r.pending, rest)]
}
