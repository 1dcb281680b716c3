package publish

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestTimesFollowTheBoardsClockAndNeverRepeat(t *testing.T) {
	const period, event = 2 * time.Millisecond, 10 * time.Second
	after := func(t, by time.Duration) time.Duration {
		if t > event {
			return by
		}
		return 0
	}
	same := func(t time.Duration) time.Duration { return t }
	stalled := func(t time.Duration) time.Duration { return max(t, after(t, event+3*time.Second)) }
	setBack := func(t time.Duration) time.Duration { return t - after(t, 100*time.Millisecond) }
	// Each gives the stream time and the earliest reading of the sample at true time t.
	for name, c := range map[string]struct {
		at, read func(t time.Duration) time.Duration
		steps    int // intervals that may differ from the board's
	}{
		"a fast crystal":         {func(t time.Duration) time.Duration { return t + t/10000 }, same, 0},
		"a slow crystal":         {func(t time.Duration) time.Duration { return t - t/10000 }, same, 0},
		"a backlog at first":     {same, func(t time.Duration) time.Duration { return max(t, 80*time.Millisecond) }, 0},
		"the host stalls":        {same, stalled, 0},
		"the host's clock jumps": {same, func(t time.Duration) time.Duration { return t + after(t, time.Hour) }, 1},
		"it is set back":         {same, setBack, 0},
		"the stream starts anew": {func(t time.Duration) time.Duration { return t - after(t, event) }, same, 1},
		"stream times repeat":    {func(t time.Duration) time.Duration { return t.Truncate(2 * period) }, same, 15000},
	} {
		random, start := rand.New(rand.NewPCG(1, 2)), time.Unix(1700000000, 0)
		var board clock
		var last time.Time
		steps, end := 0, 30*time.Second
		for now := time.Duration(0); now <= end; now += period {
			// USB delivers in bursts, and the scheduler adds its own delay.
			read := c.read(now).Truncate(3*period) + 3*period + time.Duration(random.ExpFloat64()*2e5)
			got := board.stamp(c.at(now), start.Add(read))
			if got.UnixMicro() <= last.UnixMicro() {
				t.Fatalf("%s: %v follows %v", name, got, last)
			}
			if now > 0 && (got.Sub(last)-period).Abs() > period/80 {
				steps++
			}
			last = got
		}
		if off := last.Sub(start.Add(c.read(end))); steps > c.steps || off.Abs() > 2*period {
			t.Errorf("%s: %d intervals are not the board's, and the end is %v out", name, steps, off)
		}
	}
}
