package filter

import (
	"gonum.org/v1/gonum/floats"

	"trackd/internal/fusion/kalman"
	"trackd/internal/model/sensor"
)

// View is a station's latest sweep of each axis. At rest, each is the mean of Count.
type View struct {
	Sweeps [2]*sensor.Sweep
	Count  float64
}

// Explain makes f the best fit of a view, given all that a parent of its kind knows but what a seed changes.
// It returns the misfit in squared deviations, and false if the seed does not explain the view.
//
// This is the iterated Kalman update, which is Gauss-Newton on the parent's prior, both sweeps and what the
// station says of its tilt. Each round starts from the prior, and is linearized where the last one ended.
func (f *Filter) Explain(parent *Filter, seed *Seed, seen *View) (chi2 float64, ok bool) {
	const rounds = 5
	m, founds := f.models[0], parent.Map().Anchor() < 0 || seed.Change >= Again
	s := m.state()
	f.noise = parent.noise
	if seed.Change >= Turned {
		f.noise[seed.Station].own = 0
	}

	from := s.mem.linearizedAt[:] // as an error of the prior
	clear(from)
	var bent curvature
	for range rounds {
		reseed(m, parent, seed)
		m.correct(from[:s.cov.Len()])
		s.mem.pending = floats.ScaleTo(s.mem.storage[:s.cov.Len()], -1, from[:s.cov.Len()])
		v := viewFrom(m, seed.Station)
		chi2, ok = f.fitView(&v, seen, bent)
		if founds || seed.Change >= Told && s.stations[seed.Station].upKnown(s.in) {
			chi2 += observeStationUp(m, seed.Station)
		}
		bent = v.curvature(1)
		floats.Add(from[:s.cov.Len()], s.mem.pending)
		s.mem.pending = nil
	}
	m.correct(s.mem.storage[:s.cov.Len()])
	if founds {
		anchor(m, seed.Station)
	}
	f.collapse()
	if seed.Change == Afresh && parent.Struggles() {
		f.strictUntil = f.Time() + s.tune.Strict
	}
	return chi2, ok && f.Healthy()
}

// fitView corrects a model by a view, and reports whether it had few enough outliers.
func (f *Filter) fitView(v *view, seen *View, bent curvature) (chi2 float64, ok bool) {
	const leastPerMiss = 4
	missCost, used, missed := v.state.tune.MissCost, 0, 0
	for axis, s := range seen.Sweeps {
		noise := f.Noise(v.station, axis)
		share := max(1/seen.Count, v.state.tune.LastingShare)
		v.measure(s, Noise{share * noise.OwnRad2, share * noise.SharedRad2}, bent)
		fit := update(v.model, missCost)
		chi2, used, missed = chi2+fit.Chi2, used+fit.Used, missed+fit.Missed
	}
	return chi2 + missCost*float64(missed), used > leastPerMiss*missed
}

// Adopt makes f take over from a filter of the other kind. All carries over but what is known of the motion,
// and unless that filter has proved it, of the level.
func (f *Filter) Adopt(other *Filter, levelled bool) {
	m, from := f.models[0], other.model
	s, theirs, now := m.state(), from.state(), other.Motion()
	m.begin(other.Time(), true)
	*m.level() = *from.level()
	m.turnTo(now.Pose.Rotation)
	m.putAt(now.Pose.Position, 0)

	s.stations, s.diodes, s.diodeCount = theirs.stations, theirs.diodes, theirs.diodeCount
	s.renumber(0, s.firstDiode-theirs.firstDiode)
	s.cov.Resize(theirs.cov.Len() + s.firstDiode - theirs.firstDiode)
	var storage [2][kalman.MaxStates]int
	s.cov.Take(portable(m, storage[0][:0]), &theirs.cov, portable(from, storage[1][:0]))
	// The two kinds follow different points, and an IMU that is being dropped has led its filter astray.
	s.cov.Widen(iMove, 3, square(s.in.Board.Noise.IMUPositionM))
	s.cov.Widen(iTurn, 3, square(s.tune.CarriedTiltRad))
	if other.Struggles() {
		unlearn(m, true)
	}
	if !levelled {
		for _, i := range m.tiltStates() {
			s.cov.Forget(i, 1, 1)
		}
		observeStationUp(m, s.stations.Anchor())
	}
	if theirs.lost {
		m.lose()
	}
	f.noise = other.noise
	f.collapse()
}

// portable appends the error states that every kind of model has: the pose, the level, the diodes and the stations.
func portable(m model, states []int) []int {
	tilt := m.tiltStates()
	states = append(states, iMove, iMove+1, iMove+2, iTurn, iTurn+1, iTurn+2, tilt[0], tilt[1])
	for i := m.state().firstDiode; i < m.state().cov.Len(); i++ {
		states = append(states, i)
	}
	return states
}
