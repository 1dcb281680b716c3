package filter

import (
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// The errors of up to this many diodes are estimated. More diodes than that
// average their errors out.
const maxDiodes = 8

// A diode's error states are its offset and its delay.
const diodeSize = 4

// state is what all models have. The error state is the model's own, then the
// diodes', then the stations' in the order that they were placed.
type state struct {
	shared
	cov                    kalman.Covariance
	stations               Map
	diodes                 [maxDiodes]prior.Diode
	firstDiode, diodeCount int

	held  bool              // see Filter.HoldParameters
	aside kalman.Covariance // the rest of cov, while held
}

// common lets a model embed a state and have the method of that name.
type common = state

func (s *state) state() *state { return s }

// copyFrom makes a copy that is not held.
func (s *state) copyFrom(other *state) {
	s.cov.CopyFrom(&other.cov)
	s.held = other.held
	if s.held {
		s.aside.CopyFrom(&other.aside)
		s.release()
	}
	s.stations, s.diodes, s.firstDiode, s.diodeCount = other.stations, other.diodes, other.firstDiode, other.diodeCount
}

// clear leaves own states of the model and perhaps the diodes', all known exactly, and no station.
func (s *state) clear(own int, learnsDiodes bool) {
	diodes := len(s.in.Board.DiodesM)
	if !learnsDiodes || s.in.Loose || diodes > maxDiodes {
		diodes = 0
	}
	s.stations, s.diodes, s.firstDiode, s.diodeCount, s.held = Map{}, [maxDiodes]prior.Diode{}, own, diodes, false
	s.cov.Resize(0)
	s.cov.Resize(s.diodeAt(diodes))
}

func (s *state) diodeAt(index int) int { return s.firstDiode + diodeSize*index }

func (s *state) hold(first int) {
	if !s.held {
		s.cov.Condition(first, &s.aside)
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

// at is between for two states.
func (s *state) at(i, j int) float64 {
	if s.held {
		return s.cov.At(i, j) + s.aside.At(i, j)
	}
	return s.cov.At(i, j)
}

// stationUp returns what a station says of up, in the map.
func (s *state) stationUp(index int) (inMap geom.Vec, sigmaRad float64) {
	return s.in.Stations[index].UpIn(s.stations[index].Pose)
}

// setStation replaces a station by an independent one. The state is as short as
// the stations allow, since an update costs the square of its length.
func (s *state) setStation(index int, l Landmark, hasLens bool, sigmaM, sigmaRad float64) {
	s.release()
	own := &s.stations[index]
	s.drop(&own.poseAt, poseSize)
	s.drop(&own.lensAt, lensSize)
	*own = Landmark{Placed: l.Placed, Anchor: l.Anchor, Pose: l.Pose}
	if l.Placed && !l.Anchor {
		own.poseAt = s.add(poseSize)
		s.cov.Forget(own.poseAt, 3, sigmaM)
		s.cov.Forget(own.poseAt+3, 3, sigmaRad)
	}
	if !l.Placed || !hasLens || s.in.Loose {
		return
	}
	own.lensAt = s.add(lensSize)
	sigma, rippleRad := s.tune.Lens, s.tune.UnknownRippleRad
	if s.in.Stations[index].HasOptics {
		sigma, rippleRad = s.tune.KnownLens, s.tune.RippleRad
	}
	depthM := s.tune.RotorDepthM
	if s.in.Stations[index].Calibrated {
		sigma, depthM = s.tune.CalibratedShare*sigma, s.tune.CalibratedShare*depthM
	}
	s.cov.Forget(own.lensAt+iGain, 4, sigma)
	s.cov.Forget(own.lensAt+iDepth, 1, depthM)
	s.cov.Forget(own.lensAt+iRipple, 8, rippleRad)
	if l.Anchor {
		// Equal gains only scale the map and opposite skews only roll it. Left
		// free, they would wander, and take the board with them.
		s.cov.Add(own.lensAt+iGain, own.lensAt+iGain+1, -0.999*square(sigma))
		s.cov.Add(own.lensAt+iSkew, own.lensAt+iSkew+1, 0.999*square(sigma))
	}
}

// add appends states that are known exactly, and returns the index of the first.
func (s *state) add(count int) int {
	s.cov.Resize(s.cov.Len() + count)
	return s.cov.Len() - count
}

// drop removes a station's states, if it has them, and sets their index to 0.
func (s *state) drop(at *int, count int) {
	first := *at
	*at = 0
	if first == 0 {
		return
	}
	s.cov.Remove(first, count)
	for i := range s.stations {
		for _, later := range [...]*int{&s.stations[i].poseAt, &s.stations[i].lensAt} {
			if *later > first {
				*later -= count
			}
		}
	}
}

// widenStations adds noise to the pose of every station but the anchor.
func (s *state) widenStations(m2, rad2 float64) {
	for i := range s.stations {
		if l := &s.stations[i]; l.poseAt > 0 && !s.held {
			s.cov.Widen(l.poseAt, 3, m2)
			s.cov.Widen(l.poseAt+3, 3, rad2)
		}
	}
}

// addStationNoise keeps the stations' estimates from freezing over a long run.
func (s *state) addStationNoise(dt float64) {
	s.widenStations(square(s.tune.StationWalkM)*dt, square(s.tune.StationWalkRad)*dt)
}

func (s *state) correct(delta []float64) {
	for i := range s.diodeCount {
		d, own := &s.diodes[i], delta[s.diodeAt(i):]
		d.OffsetM, d.DelayRad = d.OffsetM.Add(geom.VecOf(own)), d.DelayRad+own[3]
	}
	for i := range s.stations {
		s.stations[i].correct(delta)
	}
}

// minus writes the correction that would turn other's diodes and stations into s's.
func (s *state) minus(other *state, delta []float64) {
	for i, d := range s.diodes[:s.diodeCount] {
		d.OffsetM.Sub(other.diodes[i].OffsetM).Put(delta[s.diodeAt(i):])
		delta[s.diodeAt(i)+3] = d.DelayRad - other.diodes[i].DelayRad
	}
	for i := range s.stations {
		s.stations[i].minus(&other.stations[i], delta)
	}
}
