package status

import (
	"sync/atomic"
	"time"
)

const (
	usualPeriod   = 50 * time.Millisecond
	hurriedPeriod = 8 * time.Millisecond // a sweep
	hurryLasts    = time.Second
)

// Pace says how often boards report. Each report solves a frame on its own,
// which is worth doing at every sweep only while someone looks through those
// poses. The zero value is ready, and safe from any goroutine.
type Pace struct {
	hurriedAt atomic.Pointer[time.Time]
}

// Hurry asks for a report at every sweep, for the next second.
func (p *Pace) Hurry(now time.Time) { p.hurriedAt.Store(&now) }

// Period returns the time from a report made now to the next.
func (p *Pace) Period(now time.Time) time.Duration {
	if at := p.hurriedAt.Load(); at != nil && now.Sub(*at) < hurryLasts {
		return hurriedPeriod
	}
	return usualPeriod
}
