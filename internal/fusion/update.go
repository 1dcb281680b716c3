package fusion

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/nav"
)

// catchUp applies the queued sweeps up to a time, and coasts where there are none.
func (e *Estimator) catchUp(to time.Duration) {
	if !e.queue.due(to) && !e.bank.CoastDue(to-maxLightDelay) {
		return
	}
	e.correct(to, func() {
		for e.queue.due(to) {
			s := e.queue.pop()
			e.apply(s)
			e.review(s)
		}
		e.coast(to - maxLightDelay)
	})
}

// applyAtOnce applies a sweep where there is no IMU. Its correction is the motion
// itself, so it is not hidden, unless it ends a blackout or a new leader is still settling.
func (e *Estimator) applyAtOnce(s *decode.Sweep) {
	hidden := e.output.Estimate.State == nav.Coasting || e.bank.Leader().Settling(s.MiddleAt())
	if !hidden {
		e.apply(s)
	}
	e.correct(s.MiddleAt(), func() {
		if hidden {
			e.apply(s)
		}
		e.review(s)
	})
}

// apply removes a sweep's known reflections, pairs it into a frame, and has every
// hypothesis brought to its time, corrected by it and scored.
func (e *Estimator) apply(whole *decode.Sweep) {
	at, leader := whole.MiddleAt(), e.bank.Leader()
	if whole.Repeat {
		return
	}
	if leader.Time()-at > maxLightDelay {
		e.counts.LateSweeps++
		return
	}
	s, frames := *whole, &e.frames[whole.Station]
	s.Hits = e.multipath[s.Station].Direct(whole)
	frames.Add(&s)

	for _, h := range e.bank.All() {
		if h.Propagate(at); !h.Located || !h.Map()[s.Station].Placed {
			continue
		}
		var fit kalman.Fit
		if e.options.Method == MethodPose {
			fit = h.ObservePose(s.Station, frames)
		} else {
			fit = h.ObserveSweep(&s, h.Monitors[s.Station].Excess)
		}
		h.Score(&s, fit, at)
		if e.rest.Exhausted() {
			h.HoldParameters()
		}
		if h == leader {
			frames.Excess = h.Monitors[s.Station].Excess
			e.count(whole, fit)
			e.learnReflections(whole, fit)
		}
	}
}

// review follows a sweep: the world places its station or finds it moved, else the
// supervisor may seed challengers, and then the best hypothesis takes the lead.
func (e *Estimator) review(s *decode.Sweep) {
	at := s.MiddleAt()
	if !e.world.Review(s.Station, at) {
		e.supervisor.Review(s.Station, at)
	}
	if old := e.bank.Leader(); e.elect(at) {
		e.world.CheckSoleBump(old, s.Station)
	}
	// To an IMU, a turntable or a slider feels like rest.
	if leader := e.bank.Leader(); leader.Located && e.rest.Resting() && e.bank.Undisputed(leader.Time()) && leader.Moving() {
		e.rest.Moved()
	}
}

func (e *Estimator) learnReflections(s *decode.Sweep, fit kalman.Fit) {
	const convincingHits = 3
	if e.options.Method == MethodSweep && fit.Used > 0 && fit.Missed == 0 && fit.Used >= min(convincingHits, len(s.Hits)) {
		e.multipath[s.Station].Learn(s, e.bank.Leader())
	}
}

func (e *Estimator) coast(to time.Duration) {
	if e.bank.CoastDue(to) {
		e.bank.Coast(to)
		e.elect(to)
	}
}

// elect reports whether the leader changed, and has the world follow if it did.
func (e *Estimator) elect(at time.Duration) bool {
	old := e.bank.Leader()
	if !e.bank.Elect(at) {
		return false
	}
	if e.bank.Leader().BornAt != old.BornAt {
		e.counts.Starts++
	}
	e.world.Follow(old, e.output.Estimate.WorldFromBoard.Position, at)
	return true
}

// correct makes a change that may step the leader's pose, aligns the world, and
// keeps both steps from the output.
func (e *Estimator) correct(at time.Duration, change func()) {
	before, gauge := e.output.Pose(), &e.world.Gauge
	change()
	leader := e.bank.Leader()
	if now := leader.Motion(); !leader.Healthy() || !now.Pose.Finite() || !now.VelocityMPerS.Finite() || !now.AngularRadPerS.Finite() {
		e.counts.Resets++ // and start again: a daemon cannot stop for that
		e.bank.Stop()
		e.forgetMotion()
		return
	}
	if gauge.HandingOver(at) {
		gauge.HandOver(before, e.output.MapPose())
		e.output.MeasureSpread()
		return
	}
	founded, due := gauge.Founded, gauge.Due(at)
	if founded {
		before = e.output.Absorb(before, false)
	}
	if due {
		e.world.Align(at)
		e.output.Absorb(before, founded)
	}
	if due || e.output.Estimate.State != nav.Tracking { // while tracking it changes slowly
		e.output.MeasureSpread()
	}
}
