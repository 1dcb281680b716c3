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
