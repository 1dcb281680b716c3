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
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/nav"
	"trackd/internal/model/sensor"
)

// Inputs is what is known and measured of one board. Filters only read it.
type Inputs struct {
	Board *board.Board
	// Precise says that hits come with their own ticks, and so are fine enough to show the diodes' errors.
	Precise bool
	// Announced says that an info block is on its way: in the sync flashes, or from a deck.
	Announced bool
	// Loose says that the filter sees only the solver's poses, which show nothing of diodes or lenses.
	Loose bool
	// GuessedClock says that the samples came without times, and were given some.
	GuessedClock bool
	RadiusM      float64      // the board's
	Memory       *prior.Board // empty if nothing was learned earlier
	Stations     *prior.Stations
	IMU          *imu.Log
	Rest         *rest.Detector
	Frames       *frame.Pairers
	// LevelFromBoard is the stock firmware's latest attitude, or zero.
	LevelFromBoard geom.Quat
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
	update     kalman.Update
	work       kalman.Workspace
	rows       [kinematicSize]kalman.Row
	blends     [maxModels]kalman.Covariance
	correction correction // by the latest sweep
	bends      [kalman.MaxRows]geom.Mat
	// While a fit keeps its point of linearization, corrections gather in pending, a slice of storage.
	pending               []float64
	storage, linearizedAt [kalman.MaxStates]float64
}

// NewFamily returns a family that reads those inputs.
func NewFamily(t Tuning, in *Inputs) Family { return Family{shared{&t, in, new(scratch)}} }

// Inertial returns a filter for a board with IMU samples.
func (y Family) Inertial() *Filter {
	in := &inertial{common: state{shared: y.shared}}
	return &Filter{inertial: in, models: []model{in}}
}

// Kinematic returns a filter that mixes up to four models of motion.
func (y Family) Kinematic(all []Dynamics) *Filter {
	f := &Filter{members: make([]kinematic, len(all))}
	for i, d := range all {
		f.members[i].shared, f.members[i].Dynamics = y.shared, d
		f.models = append(f.models, &f.members[i])
	}
	return f
}

// Filter is one hypothesis. Begin or CopyFrom must be called first.
type Filter struct {
	Posterior // of the likeliest model

	models      []model // which are one of these two
	inertial    *inertial
	members     []kinematic
	mixture     mixture
	noise       [lighthouse.MaxStations]stationNoise
	strictUntil time.Duration // it measures no noise before then
}

// Begin starts with no position and no station.
func (f *Filter) Begin(at time.Duration) {
	f.models[0].begin(at, true)
	clear(f.noise[:])
	f.collapse()
}

// CopyFrom makes f equal to another filter of its kind.
func (f *Filter) CopyFrom(other *Filter) {
	for i, m := range f.models {
		m.assign(other.models[i])
	}
	f.noise, f.mixture, f.strictUntil = other.noise, other.mixture, other.strictUntil
	f.choose()
}

// Time returns how far the filter has been advanced.
func (f *Filter) Time() time.Duration { return f.model.time() }

// Latest returns the board's motion in the map, dead-reckoned to the newest IMU sample.
func (f *Filter) Latest() nav.Motion {
	if f.inertial == nil {
		return f.Motion()
	}
	return f.inertial.latest()
}

// IMU returns what has been learned of the IMU, or nil if none drives the filter.
func (f *Filter) IMU() *imu.Model {
	if f.inertial == nil {
		return nil
	}
	return &f.inertial.imu
}

// Coast stands in for light while there is too little, sinceS after the last call.
func (f *Filter) Coast(sinceS float64) {
	if f.inertial != nil {
		f.inertial.coast(sinceS)
	}
}

// Lose gives the position up.
func (f *Filter) Lose() {
	for _, m := range f.models {
		m.lose()
	}
}

// ObserveSweep corrects the filter by a placed station's sweep, and reports whether that was news.
// One that is not believable is only compared.
func (f *Filter) ObserveSweep(s *sensor.Sweep, believable bool) (fit kalman.Fit, news bool) {
	noise, loose := f.Noise(s.Station, s.Axis), f.model.state().in.Loose
	fit = f.observe(func(m model) kalman.Fit {
		if loose {
			return observePose(m, s.Station)
		}
		fit, learned := observeSweep(m, s, noise, believable)
		news = news || learned
		return fit
	})
	if !loose && s.At > f.strictUntil {
		f.measureNoise(s, fit)
	}
	return fit, news || loose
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
