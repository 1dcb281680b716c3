// Package fusion estimates a board's motion from its light and its IMU.
//
// An Estimator takes measurements and emits estimates. It owns no clock and no
// goroutine, so the same input always gives the same output, and once running
// it allocates nothing. docs/mathematics.md derives the filters, and
// docs/architecture.md shows how the files here fit together.
package fusion

import (
	"time"

	"trackd/internal/board"
	"trackd/internal/decode"
	"trackd/internal/nav"
)

const (
	// Sweeps wait for the IMU to reach their time. This many hold maxLightDelay.
	maxWaiting = 16
	// After a silence this long, the motion before it says nothing about the motion after.
	maxSilence = time.Second
)

// Estimator is one board's estimator. Board must be called before any measurement.
type Estimator struct {
	t        tracker
	perFrame *perFrame // nil unless one of the course's methods was chosen
	emit     func(*nav.Estimate)

	heardAt time.Duration
	waiting [maxWaiting]waitingSweep
	first   int // of those in waiting, a ring
	count   int
}

type waitingSweep struct {
	decode.Sweep
	hits [decode.MaxHits]decode.Hit
}

// New returns an estimator for valid options. It calls emit for each IMU
// sample or attitude, and for each sweep while there are none, with an estimate
// that is valid during the call. It calls notify when a station is placed or moves.
func New(o Options, emit func(*nav.Estimate), notify func(Notice)) *Estimator {
	e := &Estimator{emit: emit, heardAt: never}
	t := &e.t
	t.method, t.motion, t.solver, t.notify, t.estimate = o.Method, o.Motion, o.Solver, notify, nav.NoEstimate()
	t.restart()
	if o.Method == MethodHomography || o.Method == MethodLM {
		e.perFrame = &perFrame{rig: &t.rig, refine: o.Method == MethodLM, station: -1, estimate: nav.NoEstimate()}
	}
	return e
}

// Board describes the hardware, and starts the estimate afresh.
func (e *Estimator) Board(b *board.Board) {
	e.t.describe(b)
	e.Restart()
}

// Restart says that what follows does not continue the motion so far.
func (e *Estimator) Restart() {
	e.count, e.heardAt = 0, never
	e.t.restart()
	if e.perFrame != nil {
		e.perFrame.station = -1
	}
}

// Station says what is now known of the station of that index. A placement
// that it lacks leaves the one before standing, unless the station is another.
func (e *Estimator) Station(index int, s Station) {
	t, st := &e.t, &e.t.stations[index]
	if st.HasID && (!s.HasID || s.ID != st.ID) {
		// Whatever was learned by taking it for the other one is suspect.
		if t.stationStatus(index).Placed || e.perFrame != nil {
			e.Restart()
		}
		*st = station{Station: s}
		st.forgetLight()
		return
	}
	old := st.Station
	if !s.Placed {
		s.Placement, s.Placed = old.Placement, old.Placed
	}
	if st.Station = s; t.bank != nil {
		t.restation(index, &old)
	}
}

// IMU takes one sample. The estimate goes out first, from dead reckoning alone,
// and only then are the waiting sweeps applied.
func (e *Estimator) IMU(s decode.IMUSample) {
	t := &e.t
	if e.perFrame != nil {
		e.send(e.perFrame.idle(s.At))
		return
	}
	if !t.imu.usable(s, &t.board.IMU) {
		t.counts.BadSamples++
		return
	}
	if e.hear(s.At); t.bank == &t.kinematic {
		t.restart()
	}
	t.imu.add(s, &t.board.IMU)
	t.rest.add(s)
	if t.bank == nil {
		t.run(true, s.At)
	}
	e.emit(t.publish(s.At))
	e.catchUp(t.imu.newest().at)
}

// Sweep takes one sweep. Every hit must be of a diode that the board has.
func (e *Estimator) Sweep(s *decode.Sweep) {
	t := &e.t
	if e.perFrame != nil {
		if t.stations[s.Station].remember(s); !s.More {
			e.send(e.perFrame.publish(s.Station, s.At))
		}
		return
	}
	if e.hear(s.At); t.bank == nil {
		t.run(false, sweepTime(s))
	}
	if t.hasIMU() {
		e.enqueue(s)
		return
	}
	e.sweepWithoutIMU(s)
	if !s.More && s.At-t.attitudeAt > maxLightDelay && t.bank != nil {
		e.emit(t.publish(s.At))
	}
}

// Attitude takes the stock firmware's orientation, unless there are IMU samples.
func (e *Estimator) Attitude(a decode.Attitude) {
	t := &e.t
	if e.perFrame != nil {
		e.send(e.perFrame.idle(a.At))
		return
	}
	if t.hasIMU() {
		return
	}
	if e.hear(a.At); t.bank == nil {
		t.run(false, a.At)
	}
	t.attitudeAt = a.At
	levelFromBoard := a.LevelFromIMU.Mul(t.board.IMU.BoardFromIMU.Rotation.Inverse())
	for _, h := range t.bank.live {
		if m, ok := h.filter.(*mixture); ok {
			m.advance(a.At)
			h.charge(m.observeAttitude(levelFromBoard).Cost, a.At)
		}
	}
	t.mark()
	t.keepUp(a.At)
	if t.conclude(a.At); t.bank != nil {
		e.emit(t.publish(a.At))
	}
}

func (e *Estimator) send(estimate *nav.Estimate) {
	if estimate != nil {
		e.emit(estimate)
	}
}

func (e *Estimator) hear(at time.Duration) {
	if e.heardAt != never && at-e.heardAt > maxSilence {
		e.Restart()
	}
	e.heardAt = max(e.heardAt, at)
}

// enqueue keeps a sweep until the IMU has reached its time. If the IMU has
// fallen silent, the sweep is applied without it and yields the pose.
func (e *Estimator) enqueue(s *decode.Sweep) {
	t := &e.t
	if e.count == maxWaiting {
		e.first, e.count = (e.first+1)%maxWaiting, e.count-1
		t.counts.LateSweeps++
	}
	w := &e.waiting[(e.first+e.count)%maxWaiting]
	w.Sweep = *s
	w.Hits = append(w.hits[:0], s.Hits...)
	e.count++
	if s.At-t.imu.newest().at > maxLightDelay {
		t.rest.movedAt = t.rest.at // for all that is known
		if e.catchUp(sweepTime(s)); t.bank != nil {
			e.emit(t.publish(s.At))
		}
	}
}

// catchUp applies the sweeps up to a time, or keeps the filters up in the dark.
func (e *Estimator) catchUp(to time.Duration) {
	t := &e.t
	due := func() bool { return e.count > 0 && sweepTime(&e.waiting[e.first].Sweep) <= to }
	if !due() && !t.dark(to-maxLightDelay) {
		return
	}
	t.mark()
	for due() {
		s := &e.waiting[e.first].Sweep
		e.first, e.count = (e.first+1)%maxWaiting, e.count-1
		t.applySweep(s)
		t.govern(s.Station, sweepTime(s))
	}
	t.keepUp(to - maxLightDelay)
	t.conclude(to)
}

// sweepWithoutIMU applies a sweep at once. Its correction is the motion itself,
// so it is not hidden, unless it ends a blackout or a new leader is still settling.
func (e *Estimator) sweepWithoutIMU(s *decode.Sweep) {
	t, at := &e.t, sweepTime(s)
	settling := t.estimate.State == nav.Coasting || at-t.bank.leader().bornAt < mergeTime
	t.mark()
	if !s.Repeat {
		t.applySweep(s)
	}
	if !settling {
		t.mark()
	}
	t.govern(s.Station, at)
	t.conclude(at)
}
