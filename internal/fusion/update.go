package fusion

import (
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/kalman"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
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
func (e *Estimator) applyAtOnce(s *sensor.Sweep) {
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

// apply removes a sweep's known reflections and distrusted hits, and pairs it into a frame.
// Every hypothesis is brought to its time, corrected by it and scored. The leader's
// fit then tells on the sources.
func (e *Estimator) apply(whole *sensor.Sweep) {
	at, leader := whole.MiddleAt(), e.bank.Leader()
	if whole.Repeat {
		return
	}
	if leader.Time()-at > maxLightDelay {
		e.counts.LateSweeps++
		return
	}
	direct, frames := *whole, &e.frames[whole.Station]
	direct.Hits = e.multipath[whole.Station].Direct(whole)
	s := direct
	s.Hits = e.integrity.Screen(&direct)
	frames.Add(&s)

	stuck := false
	for _, h := range e.bank.All() {
		h.Propagate(at)
		if !h.Located || !h.Map()[s.Station].Placed {
			continue
		}
		before := h.Motion().Pose.Rotation
		fit := e.observe(h, &s)
		h.Score(&s, fit, before, at)
		if e.rest.Exhausted() {
			h.HoldParameters()
		}
		if h != leader {
			continue
		}
		e.count(whole, fit)
		frames.Excess = h.Monitors[s.Station].Excess
		if e.options.Method == MethodSweep && len(s.Hits) > 0 {
			stuck = e.integrity.CheckAxis(&s, fit, h)
			e.integrity.CheckDiodes(&direct, &s, fit, h)
			if h.Lit(at) && h.Fixed(at) {
				e.multipath[s.Station].Learn(whole, h)
			}
		}
	}
	if stuck {
		e.bank.Disregard(s.Station, s.Axis)
	}
}

func (e *Estimator) observe(h *hypothesis.Hypothesis, s *sensor.Sweep) kalman.Fit {
	if e.options.Method == MethodPose {
		return h.ObservePose(s.Station, &e.frames[s.Station])
	}
	return h.ObserveSweep(s, filter.Noise{
		OwnRad2:    (1 + h.Monitors[s.Station].Excess) * geom.Square(e.board.Noise.HitRad),
		SharedRad2: e.integrity.SharedVariance(s.Station, s.Axis),
	})
}

// review follows a sweep: the world places its station or finds it moved, else the
// supervisor may seed challengers, and then the best hypothesis takes the lead.
func (e *Estimator) review(s *sensor.Sweep) {
	at := s.MiddleAt()
	if !e.world.Review(s.Station, at) {
		e.supervisor.Review(s.Station, at)
	}
	if old := e.bank.Leader(); e.elect(at) {
		e.world.CheckSoleBump(old, s.Station)
	}
	leader := e.bank.Leader()
	e.rest.See(leader.Motion().Pose)
	if e.bank.HasIMU() && e.options.Method == MethodSweep {
		e.integrity.CheckMotion(leader, s.Station, at, func() bool {
			_, ok := e.frames[s.Station].Latest(at - frame.MaxAge).Solve()
			return ok
		})
	}
}

func (e *Estimator) coast(to time.Duration) {
	if e.bank.CoastDue(to) {
		e.bank.Coast(to)
		e.elect(to)
		e.rest.See(e.bank.Leader().Motion().Pose)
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
		e.integrity.PardonDiodes()
	}
	e.world.Follow(old, e.output.Estimate.WorldFromBoard.Position, at)
	return true
}

// correct makes a change that may step the leader's pose, aligns the world, and
// keeps both steps from the output.
func (e *Estimator) correct(at time.Duration, change func()) {
	before, gauge := e.output.Pose(), &e.world.Gauge
	change()
	if broken := !e.bank.Leader().Healthy(); broken || e.world.CheckHint() {
		if broken {
			e.counts.Resets++ // a daemon cannot stop for that
			for i := range e.frames {
				e.forgetStation(i)
			}
		}
		e.bank.Stop() // first, so that the world keeps nothing of it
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
		e.memorize(at)
		e.output.Absorb(before, founded)
	}
	if due || e.output.Estimate.State != nav.Tracking { // while tracking it changes slowly
		e.output.MeasureSpread()
	}
}
