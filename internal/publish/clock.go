package publish

import "time"

const (
	// The mapping may gain this much on the board's clock, which is more than two
	// crystals differ by. It may lose faster, as no sample is read before its time.
	gainPerS, lossPerS = 200 * time.Microsecond, 10 * time.Millisecond
	// It steps forward once every sample for stepAfter has come later than lateBy.
	// A stall of the host does not count, as its backlog is read at once.
	lateBy, stepAfter = 20 * time.Millisecond, time.Second
	// resolution is that of VRPN's times.
	resolution = time.Microsecond
)

// clock maps a board's stream time to Unix time, as at + epoch. Samples reach the
// host late and in bursts, so the epoch is slewed along the lower envelope of
// readAt − at. Intervals are thus the board's own, and no time comes twice.
// The zero value is ready.
type clock struct {
	running   bool
	epoch     time.Duration // since 1970, like the next two
	lateSince time.Duration // when the present run of late samples began; zero for none
	last      time.Duration
	at        time.Duration
}

// restart says that the next sample's stream time need not continue the last one's.
func (c *clock) restart() { c.running = false }

// stamp returns the time of the sample at that stream time, which was read at readAt.
func (c *clock) stamp(at time.Duration, readAt time.Time) time.Time {
	now := time.Duration(readAt.UnixNano())
	late, elapsed := now-(c.epoch+at), at-c.at
	if late <= lateBy {
		c.lateSince = 0
	} else if c.lateSince == 0 {
		c.lateSince = now
	}
	if !c.running || elapsed < 0 || c.lateSince != 0 && now-c.lateSince > stepAfter {
		c.running, c.epoch, c.lateSince = true, now-at, 0
	} else {
		c.epoch += min(max(late, -elapsed/(time.Second/lossPerS)), elapsed/(time.Second/gainPerS))
	}
	c.at, c.last = at, max((c.epoch+at).Truncate(resolution), c.last+resolution)
	return time.Unix(0, int64(c.last))
}
