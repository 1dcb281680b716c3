// Package filter is one hypothesis about a board's motion and the stations
// around it: an error-state Kalman filter that the IMU drives, or without IMU
// samples, an interacting multiple model (IMM) filter.
//
// It works in a map that is fixed to one station, the anchor.
package filter

import (
	"math"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
)

// Inputs is what is known and measured of one board. Filters only read it.
type Inputs struct {
	Board *board.Board
	// Precise says that hits come with their own ticks, and so are fine enough to show the diodes' errors.
	Precise bool
	// Loose says that the filter sees only the solver's poses, which show nothing of diodes or lenses.
	Loose    bool
	RadiusM  float64      // the board's
	Memory   *prior.Board // empty if nothing was learned earlier
	Stations *prior.Stations
	IMU      *imu.Log
	Rest     *rest.Detector
}

// Family makes the filters of one board, which share their tuning, their inputs
// and, since they run one at a time, their scratch memory.
type Family struct{ shared }

type shared struct {
	tune *Tuning
	in   *Inputs
	mem  *scratch
}

type scratch struct {
	update kalman.Update
	work   kalman.Workspace
	rows   [kinematicSize]kalman.Row
	fits   [maxModels]kalman.Fit
	blends [maxModels]kalman.Covariance
}

// NewFamily returns a family that reads those inputs.
func NewFamily(t Tuning, in *Inputs) Family { return Family{shared{&t, in, new(scratch)}} }

// Inertial returns a filter for a board with IMU samples.
func (y Family) Inertial() *Filter {
	f := &Filter{inertial: new(inertial)}
	f.inertial.shared = y.shared
	f.process, f.models = f.inertial, []model{f.inertial}
	return f
}

// Kinematic returns a filter that mixes up to four models of motion.
func (y Family) Kinematic(all []Dynamics) *Filter {
	f := &Filter{imm: &imm{shared: y.shared, members: make([]kinematic, len(all))}}
	for i, d := range all {
		k := &f.imm.members[i]
		k.shared, k.Dynamics = y.shared, d
		f.models = append(f.models, k)
	}
	f.process = f.imm
	return f
}

// Filter is one hypothesis. Begin or CopyFrom must be called first.
type Filter struct {
	Posterior // of the likeliest model

	models   []model
	process  process // whichever of these two is not nil
	inertial *inertial
	imm      *imm
}

// A process carries a filter's models through time.
type process interface {
	begin(at time.Duration)
	time() time.Duration
	advance(to time.Duration)
	coast(lost bool, sinceS float64)
	motion() nav.Motion
	latest() nav.Motion
	// weigh takes each model's fit to one measurement and returns the filter's.
	weigh(fits []kalman.Fit) kalman.Fit
	likeliest() model
}

// Begin starts with no position and no station.
func (f *Filter) Begin(at time.Duration) {
	f.process.begin(at)
	f.model = f.process.likeliest()
}

// CopyFrom makes f equal to another filter of its kind.
func (f *Filter) CopyFrom(other *Filter) {
	if f.inertial != nil {
		f.inertial.copyFrom(&other.inertial.common)
		f.inertial.inertialState = other.inertial.inertialState
	} else {
		f.imm.copyFrom(other.imm)
	}
	f.model = f.process.likeliest()
}

// Time returns how far the filter has been advanced.
func (f *Filter) Time() time.Duration { return f.process.time() }

// Motion returns the board's motion in the map at about that time.
func (f *Filter) Motion() nav.Motion { return f.process.motion() }

// Latest returns it dead-reckoned to the newest IMU sample.
func (f *Filter) Latest() nav.Motion { return f.process.latest() }

// IMU returns what has been learned of the IMU, or nil if none drives the filter.
func (f *Filter) IMU() *imu.Model {
	if f.inertial == nil {
		return nil
	}
	return &f.inertial.imu
}

// Spread is Posterior.Spread for the whole filter. Where models are mixed, it includes how far they are apart.
func (f *Filter) Spread(directions [3]geom.Vec) Spread {
	if f.imm != nil {
		return f.imm.spread(directions)
	}
	return f.Posterior.Spread(directions)
}

// ProcessNoise returns the variance of the process noise over the description of a whole IMU.
func (f *Filter) ProcessNoise() float64 {
	if f.inertial == nil || f.inertial.in.IMU.Newest().NoAccel {
		return 1
	}
	return f.inertial.restlessness
}

// AdaptProcessNoise takes the product of two successive normalized innovations of one
// axis. A filter that trusts its IMU too much lags, and they then have the same sign.
func (f *Filter) AdaptProcessNoise(product float64) {
	if s := f.inertial; s != nil && !s.still {
		s.restlessness = max(1, min(s.restlessness*(1+s.tune.ProcessGain*(product-s.tune.Whiteness)), s.tune.MaxProcess))
	}
}

// Advance is the time update.
func (f *Filter) Advance(to time.Duration) {
	f.process.advance(to)
	f.model = f.process.likeliest()
}

// Coast stands in for light while there is too little, sinceS after the last
// call. Lost says that the position has been given up.
func (f *Filter) Coast(lost bool, sinceS float64) { f.process.coast(lost, sinceS) }

// ObserveSweep corrects the filter by each hit of a placed station's sweep.
func (f *Filter) ObserveSweep(s *sensor.Sweep, sensor Noise) kalman.Fit {
	return f.observe(func(m model) kalman.Fit { return observeSweep(m, s, sensor) })
}

// ObservePose corrects the filter by the solver's pose for a placed station's latest frame.
func (f *Filter) ObservePose(station int, frames *frame.Pairer) kalman.Fit {
	return f.observe(func(m model) kalman.Fit { return observePose(m, station, frames) })
}

// ObserveAttitude corrects a kinematic filter by the stock firmware's attitude.
func (f *Filter) ObserveAttitude(levelFromBoard geom.Quat) kalman.Fit {
	fit := f.imm.observeAttitude(levelFromBoard)
	f.model = f.imm.likeliest()
	return fit
}

func (f *Filter) observe(update func(model) kalman.Fit) kalman.Fit {
	fits := f.model.state().mem.fits[:len(f.models)]
	for i, m := range f.models {
		fits[i] = update(m)
	}
	fit := f.process.weigh(fits)
	f.model = f.process.likeliest()
	return fit
}

// HoldParameters stops the filter from learning about its sensors and stations
// until there is something new to see.
//
// A board at rest shows the same small errors over and over, and a filter takes
// them for independent evidence. It would explain them by moving one station
// against the other within seconds, and by reshaping and tilting the board
// within minutes. So those states are taken as known for as long as the rest
// lasts, and the uncertainty that they cause is put aside until it ends.
func (f *Filter) HoldParameters() {
	if f.inertial != nil {
		f.inertial.hold(iTilt)
		return
	}
	for i := range f.imm.members {
		f.imm.members[i].hold(kinematicSize)
	}
}

// Memorize writes what an inertial filter has learned of its board, reusing m's slices.
func (f *Filter) Memorize(m *prior.Board) { memorize(f.inertial, m) }

// Surprise returns how far the accelerometer's bias is from the remembered one, in
// deviations of what changes from day to day. It is zero if none is remembered.
func (f *Filter) Surprise() float64 {
	s := f.inertial
	if s == nil || len(s.in.Memory.Covariance) == 0 {
		return 0
	}
	return s.imu.AccelBias.Sub(s.in.Memory.AccelBiasMPerS2).Norm() / (math.Sqrt(3) * s.tune.BiasAgeing * s.in.Board.Noise.AccelBiasMPerS2)
}

// Implausibility returns the largest of the IMU's learned errors, in deviations
// of what real parts have. A large one has soaked up some other fault.
func (f *Filter) Implausibility() float64 {
	if f.inertial == nil {
		return 0
	}
	// Gains also take up a survey's error of scale, and a datasheet allows more than is usual.
	const scaleTolerance = 2
	b, learned := f.inertial.in.Board, &f.inertial.imu
	turn := learned.IMUFromBoard.Rotation.Mul(b.IMU.BoardFromIMU.Rotation) // its vector is half the angle
	largest := func(v geom.Vec) float64 { return max(math.Abs(v.X), math.Abs(v.Y), math.Abs(v.Z)) }
	return max(
		largest(learned.GyroBias)/b.Noise.GyroBiasRadPerS, largest(learned.AccelBias)/b.Noise.AccelBiasMPerS2,
		largest(learned.AccelGain.Diagonal().Sub(b.IMU.AccelScale))/(scaleTolerance*b.Noise.Scale),
		2*largest(geom.Vec{X: turn.X, Y: turn.Y, Z: turn.Z})/(scaleTolerance*b.Noise.IMUAxesRad),
	)
}
