package stock

import (
	"math"
	"time"

	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

const (
	slot = lighthouse.Slot
	// After this many slots with no frame, the station has been out of view.
	longGapSlots = 30
	// The clock is the mean of about this many frames.
	clockMemory = 64
	// This many frames in a row far from the clock mean that it is wrong.
	clockPatience = 8
	// leastDelay is from a flash to the host at best: the flash itself, the
	// sketch's own solver, and half a USB frame.
	leastDelay = 800 * time.Microsecond
	// firstJitterS stands for the jitter until it has been measured.
	firstJitterS = 1e-3
)

// slotClock recovers the station's 120 Hz rhythm from the times at which frames
// reach the host. The firmware releases a sweep at the next flash, and its loop
// and the USB link then add a delay that varies.
type slotClock struct {
	at        time.Duration // of the last frame, had it met the mean delay
	arrival   time.Duration // of the last frame, in fact
	frames    int           // that the clock is the mean of
	varianceS float64       // of the delay
	astray    int           // frames in a row that were far from the clock
	// pairing rises above 0 when each horizontal sweep follows a long pause, as
	// it does where two stations take turns.
	pairing int
}

// age is how many slots the other axis's sweep is older than one of this axis.
func (c *slotClock) age(axis int) int {
	if axis == 0 && c.pairing > 0 {
		return 3
	}
	return 1
}

// advance moves the clock to a frame and returns the slots since the last one,
// whose newest axis was latest.
func (c *slotClock) advance(arrival time.Duration, n news, latest int) (slots int) {
	pause := arrival - c.arrival
	c.arrival = arrival
	if c.frames == 0 {
		c.at, c.frames, c.varianceS = arrival, 1, firstJitterS*firstJitterS
		return 1
	}
	if n.changed == [2]bool{true, false} && latest == 1 {
		if pause > 2*slot+slot/4 {
			c.pairing = min(c.pairing+1, 4)
		} else {
			c.pairing = max(c.pairing-1, -2)
		}
	}
	slots = c.count(float64(arrival-c.at)/float64(slot), n, latest)
	c.at += time.Duration(slots) * slot
	c.correct(arrival)
	return slots
}

// count turns the time since the last frame into whole slots. The axes take
// turns, so which of them changed says whether their number is odd.
func (c *slotClock) count(elapsed float64, n news, latest int) int {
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
	case n.lively[latest] && elapsed < longGapSlots: // no sweep was skipped, however late this is
		return c.age(other)
	default:
		return 1 + 2*max(0, int(elapsed/2))
	}
}

func (c *slotClock) correct(arrival time.Duration) {
	miss := arrival - c.at
	if miss.Abs() > slot*3/4 {
		c.astray++
		if c.astray >= clockPatience || miss < -2*slot || miss > longGapSlots*slot {
			c.at, c.frames, c.astray = arrival, 1, 0
		}
		return
	}
	c.frames, c.astray = min(c.frames+1, clockMemory), 0
	c.at += miss / time.Duration(c.frames)
	c.varianceS += (miss.Seconds()*miss.Seconds() - c.varianceS) / float64(c.frames)
}

// flashAt is the start of the slot in which the last frame's newest axis was
// swept. A delay spread evenly upward from its least has a mean √3 σ above that.
func (c *slotClock) flashAt() time.Duration {
	return c.at - timing.Duration(math.Sqrt(3*c.varianceS)) - leastDelay - slot
}

// jitterS is the standard deviation of flashAt.
func (c *slotClock) jitterS() float64 {
	if c.astray > 0 {
		return slot.Seconds() / 2
	}
	return math.Sqrt(2 * c.varianceS / float64(c.frames))
}
