package filter

import (
	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
)

// The offsets of up to this many diodes are estimated. More diodes than that
// average their errors out.
const maxDiodeOffsets = 8

// state is what all models have. The error state is the model's own, then the
// diodes' offsets, then one block for each station.
type state struct {
	shared
	cov          kalman.Covariance
	stations     Map
	firstStation int // index of the first station's block
	diodeOffsets [maxDiodeOffsets]geom.Vec
	diodeCount   int

	held  bool              // see Filter.HoldParameters
	aside kalman.Covariance // the rest of cov, while held
}

// common lets a model embed a state and have the method of that name.
type common = state

func (s *state) state() *state { return s }

// copyFrom makes a copy that is not held.
func (s *state) copyFrom(other *state) {
	s.cov.CopyFrom(&other.cov)
	if s.held = other.held; s.held {
		s.aside.CopyFrom(&other.aside)
		s.release()
	}
	s.stations, s.firstStation = other.stations, other.firstStation
	s.diodeOffsets, s.diodeCount = other.diodeOffsets, other.diodeCount
}

// clear leaves own states of the model and offsets for that many diodes, all
// known exactly, and no station.
func (s *state) clear(own, diodes int) {
	s.stations, s.diodeOffsets = Map{}, [maxDiodeOffsets]geom.Vec{}
	s.diodeCount, s.firstStation, s.held = diodes, own+3*diodes, false
	s.cov.Resize(0)
	s.cov.Resize(s.firstStation)
}

func (s *state) stationBlock(index int) int { return s.firstStation + index*stationSize }
func (s *state) diodeBlock(diode int) int   { return s.firstStation - 3*(s.diodeCount-diode) }

func (s *state) hold() {
	if !s.held {
		s.cov.Condition(iTilt, &s.aside)
		s.held = true
	}
}

// release undoes hold. Anything that reshapes the covariance calls it first.
func (s *state) release() {
	if s.held {
		var same [kalman.MaxStates]float64
		s.cov.Mix(1, &s.aside, same[:])
		s.held = false
	}
}

// between returns the covariance of two rows, with what is put aside.
func (s *state) between(x, y *kalman.Row) float64 {
	if s.held {
		return s.cov.Between(x, y) + s.aside.Between(x, y)
	}
	return s.cov.Between(x, y)
}

// stationUp returns what a station says of up, in the map.
func (s *state) stationUp(index int) (inMap geom.Vec, sigmaRad float64) {
	return s.in.Stations[index].UpIn(s.stations[index].Pose)
}

// setStation replaces a station by an independent one.
func (s *state) setStation(index int, l Landmark, sigmaM, sigmaRad float64) {
	s.release()
	s.stations[index] = l
	first := s.stationBlock(index)
	s.cov.Resize(s.stationBlock(decode.MaxStations))
	s.cov.Forget(first, stationSize, 0)
	if l.Placed && !l.Anchor {
		s.cov.Forget(first+iStationMove, 3, sigmaM)
		s.cov.Forget(first+iStationTurn, 3, sigmaRad)
	}
	if l.freeLens {
		s.cov.Forget(first+iStationGain, lensSize, s.tune.Lens)
	}
	if l.freeLens && l.Anchor {
		// Equal gains only scale the map and opposite skews only roll it. Left
		// free, they would wander, and take the board with them.
		s.cov.Add(first+iStationGain, first+iStationGain+1, -0.999*square(s.tune.Lens))
		s.cov.Add(first+iStationSkew, first+iStationSkew+1, 0.999*square(s.tune.Lens))
	}
	s.trim()
}

// trim makes the state as short as the stations allow, since an update costs the square of its length.
func (s *state) trim() {
	used := decode.MaxStations
	for used > 0 && !s.stations[used-1].uncertain() {
		used--
	}
	s.cov.Resize(s.stationBlock(used))
}

// widenStations adds noise to the pose of every station but the anchor.
func (s *state) widenStations(m2, rad2 float64) {
	for i := range s.stations {
		if l := &s.stations[i]; l.Placed && !l.Anchor && !s.held {
			s.cov.Widen(s.stationBlock(i)+iStationMove, 3, m2)
			s.cov.Widen(s.stationBlock(i)+iStationTurn, 3, rad2)
		}
	}
}

// addStationNoise keeps the stations' estimates from freezing over a long run.
func (s *state) addStationNoise(dt float64) {
	s.widenStations(square(s.tune.StationWalkM)*dt, square(s.tune.StationWalkRad)*dt)
}

func (s *state) correct(delta []float64) {
	for d := range s.diodeCount {
		s.diodeOffsets[d] = s.diodeOffsets[d].Add(geom.VecOf(delta[s.diodeBlock(d):]))
	}
	for i := range s.stations {
		if l := &s.stations[i]; l.uncertain() {
			l.correct(delta[s.stationBlock(i):])
		}
	}
}

// minus writes the correction that would turn other's stations into s's.
func (s *state) minus(other *state, delta []float64) {
	clear(delta[s.firstStation:])
	for i := range s.stations {
		if l := &s.stations[i]; l.uncertain() {
			l.minus(&other.stations[i], delta[s.stationBlock(i):])
		}
	}
}
