package publish

import (
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/wire"
)

const (
	// glideM is how far the frame may glide before that counts as a jump. It is half of the
	// least noise that either autopilot assumes by default, so that neither takes it for motion.
	glideM = 0.05
	// leastGap is safely over the 20 ms within which ArduPilot drops a second pose.
	leastGap = 21 * time.Millisecond
)

// autopilot is the encoder of one vehicle's MAVLink.
type autopilot struct {
	link    wire.MAVLink
	period  time.Duration
	started time.Time
	clock   clock
	due     time.Time // on that clock
	resets  resetCounter
}

func configureMAVLink(s *send, q *query) {
	a := &autopilot{period: s.filter.Period, started: time.Now()}
	s.filter.Period = 0 // An autopilot judges the rate by the poses' times, and not by their arrival.
	a.link.System = byte(q.number("system", 1, 1, 255))
	a.link.Frame = choose(q, "frame", "frd", map[string]byte{"frd": wire.MAVLinkLocalFRD, "ned": wire.MAVLinkLocalNED})
	s.encode, s.heartbeat = a.encode, a.link.AppendHeartbeat
}

// encode sends only what is promised, since an autopilot flies on whatever it gets.
func (a *autopilot) encode(b []byte, s *wire.Sample) []byte {
	if s.State == nav.Lost { // The board may come back with another stream time.
		a.clock.restart()
	}
	if s.State != nav.Tracking {
		return b
	}
	// This is Unix time at the start, and from then on follows no step of the host's clock.
	readAt := a.started.Add(s.ReadAt.Sub(a.started))
	at := a.clock.stamp(s.At-s.Ahead, readAt).Add(s.Ahead)
	late := at.Sub(a.due)
	if late < 0 {
		return b
	}
	gap := a.period
	if late < a.period { // Keeping to the schedule gives the full rate from samples that fall between its beats.
		gap = max(a.period-late, min(a.period, leastGap))
	}
	a.due = at.Add(gap)
	return a.link.AppendOdometry(b, s, uint64(at.UnixMicro()), a.resets.follow(s))
}

// resetCounter counts the jumps of the frame that an autopilot is sent. The zero value is ready.
type resetCounter struct {
	started bool
	count   uint8
	// The frame as it was at the last count.
	recenters       uint8
	jumps           uint32
	carriedM, slidM geom.Vec
}

// follow returns the count for a sample. It starts from the session's random number,
// since the frame need not be the one that the autopilot had from the last daemon.
func (c *resetCounter) follow(s *wire.Sample) uint8 {
	steps := s.View.Recenters - c.recenters + uint8(max(s.Jumps, c.jumps)-min(s.Jumps, c.jumps))
	glidedM := max(s.CarriedM.Sub(c.carriedM).Norm(), s.View.SlidM.Sub(c.slidM).Norm())
	switch {
	case !c.started:
		c.started, c.count = true, uint8(s.Session)
	case steps > 0 || glidedM > glideM:
		c.count += max(steps, 1)
	default:
		return c.count
	}
	c.recenters, c.jumps, c.carriedM, c.slidM = s.View.Recenters, s.Jumps, s.CarriedM, s.View.SlidM
	return c.count
}
