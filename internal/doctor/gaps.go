package doctor

import "time"

// gapWatch finds lines that were lost without a count. The light and the IMU
// fail apart, so if both stop at one moment while the board's clock runs on, it is the wire.
type gapWatch struct {
	imuAt, sweepAt time.Duration
	earlier        [2]time.Duration // when the last two gaps ended, the newer first
}

// pass takes the time of the next event, and tallies the gap before it. Any
// host misses a beat now and then, so a short gap counts only if they keep coming.
func (w *gapWatch) pass(at time.Duration, t *tally) {
	const short, lately = 150 * time.Millisecond, 10 * time.Second
	gap := at - max(w.imuAt, w.sweepAt)
	if gap <= longestStep || min(w.imuAt, w.sweepAt) == 0 || !within(w.imuAt, w.sweepAt, longestStep) {
		return
	}
	if gap > short || w.earlier[1] != 0 && at-w.earlier[1] < lately {
		t.gapTime += gap
	}
	w.earlier = [2]time.Duration{at, w.earlier[0]}
}
