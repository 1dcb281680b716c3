package timing

import (
	"context"
	"time"
)

// Beat is the period of all that an idle daemon does. Longer ones are multiples of it.
const Beat = 200 * time.Millisecond

// UntilNext returns the time from now to the next whole period of the wall clock.
// Chores that wait in this way fall together, and wake the process only once.
func UntilNext(period time.Duration, now time.Time) time.Duration {
	return now.Truncate(period).Add(period).Sub(now)
}

// Every calls do at each whole period of the wall clock, until ctx ends.
func Every(ctx context.Context, period time.Duration, do func()) {
	for timer := time.NewTimer(period); ; do() {
		timer.Reset(UntilNext(period, time.Now()))
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		}
	}
}
