// Package fusion estimates a board's motion from its light and its IMU.
//
// An Estimator takes measurements and emits estimates. It owns no clock and no
// goroutine, so the same input always gives the same output, and once running
// it allocates nothing. It only calls its parts in order: Estimator.apply is a
// sweep's whole way. docs/mathematics.md explains the parts.
package fusion

import (
	"time"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/integrity"
	"trackd/internal/fusion/multipath"
	"trackd/internal/fusion/output"
	"trackd/internal/fusion/perframe"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/rest"
	"trackd/internal/fusion/world"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

const (
	// In the dark the filters stay behind the IMU, so that light which comes late can still be applied at its own time.
	// That is leastLightDelay, or as long as light has lately taken. Light older than the filters by the first is dropped.
	leastLightDelay, mostLightDelay = 40 * time.Millisecond, 200 * time.Millisecond
	// After a silence this long, the motion before it says nothing about the motion after.
	maxSilence = time.Second
	// After this long without IMU samples, the light does better alone.
	maxIMUSilence = 200 * time.Millisecond
	// With no measurement at all, a pose is published this often.
	idleInterval = 20 * time.Millisecond
)

// Estimator is one board's estimator. Board must be called before any measurement.
type Estimator struct {
	options Options
	emit    func(*nav.Estimate)
	board   board.Board
	inputs  filter.Inputs
	// memory is what has been learned of the board, in this run or an earlier one.
	memory      prior.Board
	memorizedAt time.Duration

	// The measurements.
	imu       imu.Log
	rest      rest.Detector
	queue     queue
	multipath [lighthouse.MaxStations]multipath.Tracker
	frames    frame.Pairers
	heardAt   time.Duration
	lateBy    time.Duration // the most that light has lately trailed the IMU
	misled    bool          // the start was made with light that has since been found false
	remapped  bool          // the correction that is being made is of the map, not of the motion

	// The parts that work on them, each on top of those before it.
	bank       *hypothesis.Bank
	supervisor *hypothesis.Supervisor
	integrity  *integrity.Monitor
	world      *world.World
	output     *output.Reporter
	perFrame   *perframe.Estimator // replaces them if one of the course's methods was chosen

	counts       inspect.Counts
	residualRad2 float64
}

// New returns an estimator for valid options. It calls emit for each IMU
// sample or attitude, and for each sweep while there are none, with an estimate
// that is valid during the call. It calls notify when a station is placed or moves,
// and when a source loses or regains trust.
func New(o Options, emit func(*nav.Estimate), notify func(inspect.Notice)) *Estimator {
	e, t := &Estimator{options: o, emit: emit, heardAt: timing.Never, memorizedAt: timing.Never}, &o.Tuning
	e.imu.Tuning, e.rest.Tuning = t.IMU, t.Rest
	for i := range e.multipath {
		e.multipath[i].Tuning = t.Multipath
	}
	e.inputs = filter.Inputs{Board: &e.board, Memory: &e.memory, IMU: &e.imu, Rest: &e.rest, Frames: &e.frames}
	e.inputs.Loose = o.Method == MethodPose
	e.bank = hypothesis.NewBank(t.Hypothesis, filter.NewFamily(t.Filter, &e.inputs), o.Motion.dynamics(), &e.rest)
	explainer := &acquire.Explainer{Tuning: t.Acquire, Inputs: &e.inputs}
	e.supervisor = hypothesis.NewSupervisor(e.bank, explainer)
	e.integrity = integrity.New(t.Integrity, &e.board, &e.rest, notify)
	e.world = world.New(t.World, &e.inputs, e.bank, func(n inspect.Notice) {
		if n.Event == inspect.StationMoved {
			e.counts.StationMoves++
		}
		notify(n)
	})
	e.output = output.NewReporter(t.Output, &e.inputs, e.bank, &e.world.Gauge)
	if o.Method == MethodHomography || o.Method == MethodLM {
		e.perFrame = perframe.New(o.Method == MethodLM, &e.world.Priors, &e.frames)
	}
	e.Restart()
	return e
}

// Board describes the hardware, and starts the estimate afresh.
func (e *Estimator) Board(b *board.Board) {
	e.board, e.inputs.RadiusM = *b, b.RadiusM()
	e.Remember(nil)
	e.integrity.ForgetBoard()
	e.output.ForgetNeck()
	e.Restart()
}

// Restart says that what follows does not continue the motion so far.
func (e *Estimator) Restart() {
	e.heardAt, e.misled = timing.Never, false
	e.forgetMotion()
	if e.perFrame != nil {
		e.perFrame.Restart()
	}
}

func (e *Estimator) forgetMotion() {
	e.world.Restart()
	e.bank.Stop()
	e.supervisor.Reset()
	e.output.Interrupt()
	e.queue.count, e.inputs.LevelFromBoard = 0, geom.Quat{}
	e.imu.Clear()
	e.rest.Reset(&e.board.Noise)
	for i := range e.frames {
		e.forgetLight(i)
	}
}

func (e *Estimator) forgetLight(station int) {
	e.frames[station].Reset(&e.board, e.options.Solver)
	e.multipath[station].Reset()
}

// forgetStation also forgets how noisy its light was.
func (e *Estimator) forgetStation(index int) {
	e.forgetLight(index)
	e.integrity.ForgetStation(index)
}

// Station says what is now known of the station of that index. A placement
// that it lacks leaves the one before standing, unless the station is another.
func (e *Estimator) Station(index int, s prior.Station) {
	e.frames[index].Optics = s.Optics
	placed := e.bank.Running() && e.bank.Leader().Map()[index].Placed
	switch old := &e.world.Priors[index]; {
	case old.HasID && (!s.HasID || s.ID != old.ID):
		if placed || e.perFrame != nil { // whatever was learned by taking it for the other one is suspect
			e.Restart()
		}
		*old = s
		e.forgetStation(index)
	case placed:
		at := e.bank.Leader().Time()
		e.correct(at, func() {
			e.remapped = true
			if e.world.Revise(index, s) {
				e.supervisor.Inform()
				e.bank.Elect(at)
			}
		})
	default:
		e.world.Revise(index, s)
	}
}

// IMU takes one sample. The estimate goes out first, from dead reckoning alone,
// and only then are the waiting sweeps applied.
func (e *Estimator) IMU(s sensor.IMUSample) {
	if e.perFrame != nil {
		e.send(e.perFrame.Idle(s.At))
		return
	}
	if !imu.Usable(s, &e.board.IMU) {
		e.counts.BadSamples++
		return
	}
	e.hear(s.At)
	trust, felt := &e.integrity.Trust, e.integrity.Trust.Accelerometer
	e.integrity.CheckSample(s)
	if trust.Accelerometer != felt {
		e.supervisor.Inform()
	}
	// The filter can do without the accelerometer, but not without the gyro.
	if trust.Gyro != inspect.Trusted {
		if e.bank.Running() {
			e.drive(false, s.At)
		}
		e.Idle(-leastLightDelay) // light may still come for that time
		return
	}
	e.inputs.GuessedClock = e.inputs.GuessedClock || s.At == 0 // no real counter is read at exactly zero
	e.imu.Add(s, &e.board.IMU, trust.Accelerometer != inspect.Trusted)
	e.rest.AddIMU(s)
	e.drive(true, s.At)
	e.publish(s.At)
	e.catchUp(e.imu.Newest().At)
}

// Sweep takes one sweep. Every hit must be of a diode that the board has.
func (e *Estimator) Sweep(s *sensor.Sweep) {
	if e.perFrame != nil {
		e.frames[s.Station].Add(s)
		if !s.More {
			e.send(e.perFrame.Publish(s.Station, s.At))
		}
		return
	}
	e.Idle(s.At - e.heardAt)
	e.hear(s.At)
	e.inputs.Precise, e.inputs.Announced = !s.Row, s.Flashed || e.board.NoIMU && !s.Row
	e.drive(e.bank.HasIMU() && s.At-e.imu.Newest().At <= maxIMUSilence, s.MiddleAt())
	noise := e.bank.Leader().Noise(s.Station, s.Axis)
	e.rest.AddSweep(s, noise.OwnRad2, noise.SharedRad2)
	if !e.bank.HasIMU() {
		e.applyAtOnce(s)
		if !s.More && s.At-e.output.AttitudeAt > leastLightDelay {
			e.publish(s.At)
		}
		return
	}
	e.lateBy = min(max(e.lateBy-e.lateBy/1024, e.imu.Newest().At-s.MiddleAt()), mostLightDelay)
	if e.queue.push(s) {
		e.counts.LateSweeps++
	}
	if s.At-e.imu.Newest().At > leastLightDelay { // the IMU has fallen silent, so the sweep yields the pose
		e.catchUp(s.MiddleAt())
		e.publish(s.At)
	}
}

// Attitude takes the stock firmware's orientation, unless there are IMU samples.
func (e *Estimator) Attitude(a sensor.Attitude) {
	if e.perFrame != nil {
		e.send(e.perFrame.Idle(a.At))
		return
	}
	if e.bank.HasIMU() {
		return
	}
	e.hear(a.At)
	e.inputs.LevelFromBoard = a.LevelFromIMU.Mul(e.board.IMU.BoardFromIMU.Rotation.Inverse())
	e.drive(false, a.At)
	e.rest.AddAttitude(a)
	e.output.AttitudeAt = a.At
	e.bank.ObserveAttitude(a.At)
	e.correct(a.At, func() { e.coast(a.At) })
	e.publish(a.At)
}

// Idle says that nothing has been measured for that long. A board that sends only light
// sends nothing in the dark, so its poses are carried on here until it is lost. They
// use nothing later than themselves, and are the same whenever this is called.
func (e *Estimator) Idle(silence time.Duration) {
	for e.bank.Running() && !e.bank.HasIMU() && e.inputs.Precise && e.output.Estimate.State.HasPosition() {
		at := e.output.Estimate.At + idleInterval
		if at >= e.heardAt+silence {
			return
		}
		e.correct(at, func() { e.coast(at - leastLightDelay) })
		e.publish(at)
	}
}

// drive sees to it that the bank is running, with filters of that kind.
func (e *Estimator) drive(byIMU bool, at time.Duration) {
	if e.bank.Running() && e.bank.HasIMU() == byIMU {
		return
	}
	e.queue.count = 0
	// A tilt that was only guessed is too far out for an IMU to take over from.
	if e.bank.Running() && e.bank.Leader().Map().Anchor() >= 0 && (!byIMU || e.bank.Leader().KnowsTilt()) {
		e.correct(at, func() { e.bank.Drive(byIMU) })
	} else {
		e.world.Restart()
		e.output.Interrupt()
		e.bank.Start(byIMU, at)
	}
	e.supervisor.Inform()
	e.output.MeasureSpread()
}

func (e *Estimator) hear(at time.Duration) {
	if e.misled || e.heardAt != timing.Never && at-e.heardAt > maxSilence {
		e.Restart()
	}
	e.heardAt = max(e.heardAt, at)
}

func (e *Estimator) publish(at time.Duration) {
	if e.bank.Running() {
		e.emit(e.output.Publish(at))
	}
}

func (e *Estimator) send(estimate *nav.Estimate) {
	if estimate != nil {
		e.emit(estimate)
	}
}
