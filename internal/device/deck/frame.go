package deck

import (
	"bytes"
	"encoding/binary"
	"slices"

	"trackd/internal/model/lighthouse"
)

const (
	frameBytes = 12
	diodes     = 4
	// The deck's counter has 24 bits, and so wraps every 0.699 s.
	wrapTicks = 1 << 24
	// Under any station, pulses are less than two turns apart.
	maxStepTicks = 1_000_000
	// A boundary is believed once this many frames fit it, and no other.
	proofFrames = 8
	proofBytes  = (proofFrames+1)*frameBytes - 1
	// Gateware before V3 sends a tick and a diode in four bytes, a width in two, and a zero.
	oldFrameBytes = 7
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
	return f, b[5] <= 1 && b[8] <= 1 // Zeros follow each 17-bit field. Any width is legal.
}

// ticksAfter returns how far a reading of the counter is from the one before, if there
// was no time for a wrap. A frame is sent when its pulse ends, so a long one steps back.
func ticksAfter(tick, before int64) int64 {
	return (tick-before+maxStepTicks)&(wrapTicks-1) - maxStepTicks
}

// lastTicks holds the tick at which each diode's latest pulse ended, or 0.
type lastTicks [diodes]int64

// follow notes a frame, and reports whether it is in order. Frames that are cut
// wrongly may look sound, but their time runs backwards. A pulse ends after the
// last on its diode; and one with a channel, whose width cannot have
// wrapped, after all of them. At a sync the counter may have wrapped.
func (l *lastTicks) follow(f frame) bool {
	if f.sync {
		*l = lastTicks{}
		return true
	}
	for diode, before := range l {
		if before != 0 && (diode == f.diode || f.channel != 0) && ticksAfter(f.tick+f.width, before) < -burstTicks {
			return false
		}
	}
	l[f.diode] = f.tick + f.width
	return true
}

// framed reports whether b starts with a run of frames of real light. Padding
// alone is too little to go by, since many other bytes are zero too.
func framed(b []byte) bool {
	var last frame
	var ticks lastTicks
	var elapsed int64
	for i := range proofFrames {
		f, ok := parseFrame(b[i*frameBytes:])
		if f.sync {
			continue
		}
		if !ok || f.width == 0 || !ticks.follow(f) {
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

// oldFramed reports whether b, of proofBytes or more, starts with a run of the old gateware's frames.
func oldFramed(b []byte) bool {
	lit, last := 0, int64(0)
	for f := range slices.Chunk(b[:proofBytes-proofBytes%oldFrameBytes], oldFrameBytes) {
		if bytes.HasPrefix(syncFrame, f) {
			continue
		}
		tick := int64(binary.LittleEndian.Uint32(f))
		if f[6] != 0 || f[4]|f[5] == 0 || lit > 0 && ticksAfter(tick, last) > 2*maxStepTicks { // They count at 48 MHz.
			return false
		}
		lit, last = lit+1, tick
	}
	return lit >= proofFrames
}

// framer cuts bytes into frames, and hunts for the boundary whenever it is lost.
type framer struct {
	pending []byte
	locked  bool
	ticks   lastTicks
	old     bool // the bytes are the old gateware's, for which syncs stand in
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
			if oldFramed(rest) {
				r.old, rest = true, rest[proofBytes:]
				found(frame{sync: true})
				continue
			}
			if !atBoundary(rest) {
				rest = rest[1:]
				continue
			}
			r.ticks, r.old = lastTicks{}, false
		}
		f, ok := parseFrame(rest)
		r.locked = ok && r.ticks.follow(f)
		if r.locked {
			found(f)
			rest = rest[frameBytes:]
		} else {
			lost()
		}
	}
	r.pending = r.pending[:copy(r.pending, rest)]
}
