package decode

import (
	"math"
	"time"

	"trackd/internal/model/timing"
)

const (
	// The grid is the mean of about this many frames.
	gridMemory = 64
	// This many frames in a row far from the grid mean that it is wrong.
	gridPatience = 8
	// leastDelay is from a flash to the host at best: the flash itself, the
	// sketch's own solver, and half a USB frame.
	leastDelay = 800 * time.Microsecond
	// firstJitterS stands for the jitter until it has been measured.
	firstJitterS = 1e-3
)

// slotGrid recovers the station's 120 Hz rhythm from the times at which frames
// reach the host. The firmware releases a sweep at the next flash, and its loop
// and the USB link then add a delay that varies.
type slotGrid struct {
	at        time.Duration // of the last frame, had it met the mean delay
	arrival   time.Duration // of the last frame, in fact
	frames    int           // that the grid is the mean of
	varianceS float64       // of the delay
	astray    int           // frames in a row that were far from the grid
	// pairing rises above 0 when each horizontal sweep follows a long pause, as
	// it does where two stations take turns.
	pairing int
}

// age is how many slots the other axis's sweep is older than one of this axis.
func (g *slotGrid) age(axis int) int {
	if axis == 0 && g.pairing > 0 {
		return 3
	}
	return 1
}

// advance moves the grid to a frame and returns the slots since the last one,
// whose newest axis was latest.
func (g *slotGrid) advance(arrival time.Duration, n news, latest int) (slots int) {
	pause := arrival - g.arrival
	g.arrival = arrival
	if g.frames == 0 {
		g.at, g.frames, g.varianceS = arrival, 1, firstJitterS*firstJitterS
		return 1
	}
	if n.changed == [2]bool{true, false} && latest == 1 {
		g.pairing = max(-2, min(g.pairing+sign(pause > 2*slot+slot/4), 4))
	}
	slots = g.count(float64(arrival-g.at)/float64(slot), n, latest)
	g.at += time.Duration(slots) * slot
	g.correct(arrival)
	return slots
}

func sign(positive bool) int {
	if positive {
		return 1
	}
	return -1
}

// count turns the time since the last frame into whole slots. The axes take
// turns, so which of them changed says whether their number is odd.
func (g *slotGrid) count(elapsed float64, n news, latest int) int {
	if n.changed[0] == n.changed[1] {
		if n.changed[0] {
			return max(2, int(elapsed+0.5))
		}
		return max(0, int(elapsed+0.5))
	}
	other := 1 - latest
	switch {
	case n.changed[latest]:
		return 2 * max(1, int(elapsed/2+0.5))
	case n.lively[latest] && elapsed < maxMissedSlots: // no sweep was skipped, however late this is
		return g.age(other)
	default:
		return 1 + 2*max(0, int(elapsed/2))
	}
}

func (g *slotGrid) correct(arrival time.Duration) {
	miss := arrival - g.at
	if miss.Abs() > slot*3/4 {
		g.astray++
		if g.astray >= gridPatience || miss < -2*slot || miss > maxMissedSlots*slot {
			g.at, g.frames, g.astray = arrival, 1, 0
		}
		return
	}
	g.frames, g.astray = min(g.frames+1, gridMemory), 0
	g.at += miss / time.Duration(g.frames)
	g.varianceS += (miss.Seconds()*miss.Seconds() - g.varianceS) / float64(g.frames)
}

// flashAt is the start of the slot in which the last frame's newest axis was
// swept. A delay spread evenly upward from its least has a mean √3 σ above that.
func (g *slotGrid) flashAt() time.Duration {
	return g.at - timing.Duration(math.Sqrt(3*g.varianceS)) - leastDelay - slot
}

// jitterS is the standard deviation of flashAt.
func (g *slotGrid) jitterS() float64 {
	if g.astray > 0 {
		return slot.Seconds() / 2
	}
	return math.Sqrt(2 * g.varianceS / float64(g.frames))
}
