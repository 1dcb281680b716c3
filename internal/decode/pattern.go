package decode

import (
	"math"
	"time"
)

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
}

func (p *pattern) push(slots int, width time.Duration) {
	if p.lastWidth > 0 && slots&1 == 1 && !p.proven() {
		if math.Abs(math.Remainder(float64(width-p.lastWidth)*ticksPerNs, dataTicks)) > axisTicks/2 {
			p.score++
		} else {
			p.score = max(p.score-patternPenalty, -1)
		}
	}
	p.lastWidth = width
}

func (p *pattern) refuted() bool { return p.score < 0 }
func (p *pattern) likely() bool  { return p.score >= likelyScore }

// proven is for good: other light may spoil a station's flashes for a long time.
func (p *pattern) proven() bool { return p.score >= provenScore }
