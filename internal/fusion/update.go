package fusion

import (
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
)

// catchUp applies the queued sweeps up to a time, and coasts where there are none.
func (e *Estimator) catchUp(to time.Duration) {
	dark := to - max(leastLightDelay, e.lateBy)
	if !e.queue.due(to) && !e.bank.CoastDue(dark) {
		return
	}
	e.correct(to, func() {
		for e.queue.due(to) {
			s := e.queue.pop()
			e.apply(s)
			e.review(s)
		}
		e.coast(dark)
	})
}

// applyAtOnce applies a sweep where there is no IMU. Its correction is the motion
// itself, so it is not hidden, unless it ends a blackout or a new leader is still settling.
func (e *Estimator) applyAtOnce(s *sensor.Sweep) {
	const settlingTime = 200 * time.Millisecond
	was := e.output.Estimate.Reason
	dark := was == nav.NoLight || was == nav.OneAxis || was == nav.Contradicted
	hidden := dark || s.MiddleAt()-e.bank.Leader().SeededAt < settlingTime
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
	if leader.Time()-at > leastLightDelay {
		e.counts.LateSweeps++
		return
	}
	direct, frames := *whole, &e.frames[whole.Station]
	direct.Hits = e.multipath[whole.Station].Direct(whole)
	s := direct
	s.Hits = e.integrity.Screen(&direct)
	frames.Add(&s)
	e.multipath[s.Station].Split(&s)

	fit := e.bank.ObserveSweep(&s)
	if !leader.Sees(s.Station) {
		return
	}
	e.count(whole, fit)
	frames.HitRad2 = leader.Noise(s.Station, s.Axis).OwnRad2
	if e.options.Method != MethodSweep {
		return
	}
	e.multipath[s.Station].Learn(whole, leader)
	if len(s.Hits) == 0 {
		return
	}
	if e.integrity.CheckAxis(&s, fit, leader) {
		leader.Disregard(s.Station, s.Axis)
		e.misled = !leader.Mature
	}
	e.integrity.CheckDiodes(&direct, &s, fit, leader)
}

// review follows a sweep: the supervisor may add hypotheses, and then the best takes the lead.
func (e *Estimator) review(s *sensor.Sweep) {
	at := s.MiddleAt()
	e.supervisor.Review(s.Station, at)
	e.bank.Elect(at)
	if e.bank.HasIMU() && e.options.Method == MethodSweep {
		e.integrity.CheckMotion(e.bank.Leader(), s.Station, at, func() bool {
			_, ok := e.frames[s.Station].Latest(at - frame.MaxAge).Solve()
			return ok
		})
	}
}

func (e *Estimator) coast(to time.Duration) {
	if e.bank.CoastDue(to) {
		e.bank.Coast(to)
		e.bank.Elect(to)
	}
}

// correct makes a change that may step the leader's pose, aligns the world, and
// keeps both steps from the output.
func (e *Estimator) correct(at time.Duration, change func()) {
	before, seededAt, gauge := e.output.Pose(), e.bank.Leader().SeededAt, &e.world.Gauge
	refits := e.bank.Leader().Located() && e.rest.Unmoved()
	change()
	if !e.bank.Leader().Healthy() {
		e.counts.Resets++ // a daemon cannot stop for that
		for i := range e.frames {
			e.forgetStation(i)
		}
		e.bank.Stop() // first, so that the world keeps nothing of it
		e.forgetMotion()
		return
	}
	if e.world.Follow() && e.bank.Leader().SeededAt != seededAt && !refits {
		e.counts.Starts++
		e.integrity.PardonDiodes()
	}

	founded, due := gauge.Founded, gauge.Due(at)
	if founded {
		before = e.output.Absorb(before, e.remapped || e.rest.Unmoved())
	}
	e.remapped = false
	if due {
		e.world.Align(at)
		e.memorize(at)
		e.output.Absorb(before, founded)
	}
	if due || e.output.Estimate.State != nav.Tracking || !e.bank.HasIMU() { // else it changes slowly
		e.output.MeasureSpread()
	}
}
