package lh1

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/lighthouse"
)

// A flash lasts 3000 + 500 × code ticks of 48 MHz, code = 4 skip + 2 data + axis.
const (
	ticksPerNs    = 48e6 / 1e9
	baseTicks     = 3000
	axisTicks     = 500
	dataTicks     = 1000
	skipTicks     = 2000
	minBiasTicks  = -250
	biasStepTicks = 125
	biasSteps     = 13 // up to 1250
)

// schedule is one way that axis and skip can follow the slot number. The axis
// alternates, and a station with a partner sweeps for two slots in four.
type schedule struct {
	shift  int
	paired bool
}

var schedules = [...]schedule{{0, false}, {1, false}, {0, true}, {1, true}, {2, true}, {3, true}}

func (s schedule) at(slot int) (axis int, skip bool) {
	return (slot + s.shift) & 1, s.paired && (slot+s.shift)&2 != 0
}

// Costs, in units of one flash that fits nothing.
const (
	fitTicks       = 250   // a width this far out fits nothing
	costOfOne      = 0.02  // frames have more 0 bits than 1 bits
	costOfBias     = 0.001 // for each step, each flash: of two equal fits, take the plainer
	costOfDrift    = 0.2   // one step of bias
	costOfJump     = 2.5   // any other bias
	costOfSchedule = 4     // another schedule
	certain        = 0.7   // lead over every reading with another axis or skip
)

// syncCode reads the three bits in the width of a station's flashes.
//
// Rounding a width to the nearest code fails near a station, where all flashes
// read up to two codes long. So syncCode keeps the cost of the best explanation of
// the widths so far for each schedule and bias, as in Viterbi's algorithm, and
// reads each flash by the cheapest.
type syncCode struct {
	cost     [len(schedules)][biasSteps]float32 // above the cheapest
	schedule int
	bias     int
	steady   int // flashes in a row that fitted the cheapest explanation well

	// Another source's flashes, run into a station's, can mimic any schedule for a
	// while. So once one is beyond doubt it is held.
	held, heldBias int
	holding        bool
	rival          int // flashes in a row that fitted another schedule well
}

// steadyRun flashes, more than a preamble, leave no doubt; from then on a
// flash that fits is read without weighing the other explanations.
const steadyRun = 64

func (c *syncCode) biasTicks() int { return minBiasTicks + biasStepTicks*c.bias }

func (c *syncCode) inUse() schedule {
	if c.holding {
		return schedules[c.held]
	}
	return schedules[c.schedule]
}

func (c *syncCode) at(slot int) (axis int, skip bool) { return c.inUse().at(slot) }
func (c *syncCode) paired() bool                      { return c.inUse().paired }

func (c *syncCode) hold()  { c.held, c.heldBias, c.holding, c.rival = c.schedule, c.bias, true, 0 }
func (c *syncCode) doubt() { c.holding, c.steady = false, 0 }

// takesTurns reports whether two stations sweep as a pair does, given one
// slot's number by each one's count.
func (c *syncCode) takesTurns(slot int, other *syncCode, otherSlot int) bool {
	mine, theirs := c.inUse(), other.inUse()
	return mine.paired && theirs.paired && (slot+mine.shift-otherSlot-theirs.shift)&3 == 2
}

// excess is what is left of a width for the bias and the data bit.
func excess(ticks float32, s schedule, slot int) float32 {
	axis, skip := s.at(slot)
	if skip {
		ticks -= skipTicks
	}
	return ticks - baseTicks - axisTicks*float32(axis)
}

// nearest returns the data bit that leaves least of rest, and what it leaves.
func nearest(rest float32) (lighthouse.Bit, float32) {
	if rest > dataTicks/2 {
		return lighthouse.Bit1, abs32(rest - dataTicks)
	}
	return lighthouse.Bit0, abs32(rest)
}

func abs32(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

// rest is what the cheapest explanation leaves of a width for the data bit.
func (c *syncCode) rest(slot int, width time.Duration) float32 {
	return excess(float32(width)*ticksPerNs, schedules[c.schedule], slot) - float32(c.biasTicks())
}

func (c *syncCode) fits(slot int, width time.Duration) bool {
	_, miss := nearest(c.rest(slot, width))
	return miss < fitTicks
}

// push takes the flash of that slot and returns its data bit. It is overlong if
// it fits no code and weak light, which only shortens a flash, may not be why.
func (c *syncCode) push(slot int, width time.Duration) (data lighthouse.Bit, overlong bool) {
	rest, before := c.rest(slot, width), c.schedule
	data, miss := nearest(rest)
	fitted := miss <= biasStepTicks
	c.steady++
	if !fitted {
		c.steady = min(c.steady, steadyRun) / 2
	}
	if c.steady <= steadyRun {
		c.weigh(slot, float32(width)*ticksPerNs)
		data, miss = nearest(c.rest(slot, width))
	}
	c.review(fitted && c.schedule == before)
	if miss > 1.5*fitTicks {
		data = lighthouse.BitUnknown
	}
	return data, !fitted && rest > 0
}

// review holds a schedule that has become steady. A station changes it when it
// gains or loses a partner, but its axes never trade places.
func (c *syncCode) review(fitted bool) {
	c.rival++
	if !fitted || c.schedule == c.held {
		c.rival = 0
	}
	sameAxes := (schedules[c.schedule].shift^schedules[c.held].shift)&1 == 0
	if !c.holding && c.steady > steadyRun || c.holding && sameAxes && c.rival > steadyRun {
		c.hold()
	}
}

func (c *syncCode) weigh(slot int, ticks float32) {
	least := float32(math.MaxFloat32)
	for s := range c.cost {
		before, rest := c.cost[s], excess(ticks, schedules[s], slot)-minBiasTicks
		jump := min(slices.Min(before[:])+costOfJump, costOfSchedule)
		for i := range before {
			cost := min(before[i], jump, min(before[max(i-1, 0)], before[min(i+1, biasSteps-1)])+costOfDrift)
			b, miss := nearest(rest - biasStepTicks*float32(i))
			cost += min(miss*miss/(fitTicks*fitTicks), 1) + costOfOne*float32(b-lighthouse.Bit0) + costOfBias*float32(i)
			c.cost[s][i] = cost
			if cost < least {
				least, c.schedule, c.bias = cost, s, i
			}
		}
	}
	for s := range c.cost {
		for i := range c.cost[s] {
			c.cost[s][i] -= least
		}
	}
}

// sure reports whether every explanation that is still close agrees with the
// cheapest about the axis and skip of that slot.
func (c *syncCode) sure(slot int) bool {
	axis, skip := c.at(slot)
	for s := range c.cost {
		otherAxis, otherSkip := schedules[s].at(slot)
		if (otherAxis != axis || otherSkip != skip) && slices.Min(c.cost[s][:]) < certain {
			return false
		}
	}
	return true
}

// A score gains 1 for each flash that keeps the pattern, which chance does half
// the time, and loses patternPenalty for each that does not.
const (
	patternPenalty = 3
	likelyScore    = 2
	provenScore    = 16
)

// pattern tells a station's flashes from a lamp's. The axis bit alternates, so
// whatever the other bits and the receiver's bias, each flash differs from the
// one before by an odd multiple of 500 ticks.
type pattern struct {
	lastWidth time.Duration
	score     int
	// proven is for good, since other light may spoil a station's flashes for long.
	proven bool
}

func (p *pattern) push(slots int, width time.Duration) {
	if p.lastWidth > 0 && slots&1 == 1 {
		if math.Abs(math.Remainder(float64(width-p.lastWidth)*ticksPerNs, dataTicks)) > axisTicks/2 {
			p.score = min(p.score+1, provenScore)
		} else {
			p.score = max(p.score-patternPenalty, -1)
		}
	}
	p.lastWidth, p.proven = width, p.proven || p.kept()
}

func (p *pattern) refuted() bool { return p.score < 0 }
func (p *pattern) likely() bool  { return p.score >= likelyScore }
func (p *pattern) kept() bool    { return p.score == provenScore }
