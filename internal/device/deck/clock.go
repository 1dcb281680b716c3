package deck

import (
	"math"
	"time"

	"trackd/internal/model/lighthouse"
)

const (
	clockHz    = lighthouse.RotorClockHz
	syncTicks  = clockHz / 2
	slackTicks = clockHz / 10 // in the time of a sync
)

// clock unwraps the deck's counter. Darkness hides its wraps, so they are counted
// by the sync frames, which keep their place in a file and in a stalled port.
// Where those were lost too, the host's clock stands in.
type clock struct {
	now      int64 // the latest tick that was believed, wraps counted
	started  bool
	heardAt  time.Duration // when it reached the host
	syncAt   int64         // about when the last sync before it came
	syncs    int64         // since it
	hasSyncs bool          // so a pause with none, in steady light, was the host's own
}

// unwrap returns the count at a reading that reached the host then.
func (c *clock) unwrap(tick int64, arrival time.Duration) int64 {
	if !c.started {
		return tick
	}
	step := ticksAfter(tick, c.now)
	var wraps float64
	if c.syncs > 0 {
		wraps = math.Ceil(float64(c.syncAt+c.syncs*syncTicks-slackTicks-c.now-step) / wrapTicks)
	} else if step > maxStepTicks || !c.hasSyncs {
		wraps = math.Round(((arrival-c.heardAt).Seconds()*clockHz - float64(step)) / wrapTicks)
	}
	return c.now + step + int64(max(wraps, 0))*wrapTicks
}

// believe moves the clock to a count from unwrap, which came after that many syncs.
func (c *clock) believe(now int64, arrival time.Duration, syncs int64) {
	if !c.started {
		c.syncAt = now - syncTicks
	} else if syncs > 0 {
		c.syncAt = min(max(c.syncAt+syncs*syncTicks, c.now+(syncs-1)*syncTicks), now)
	}
	c.now, c.started, c.heardAt, c.syncs = now, true, arrival, c.syncs-syncs
}
