package filter

import (
	"slices"

	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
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
	lost                   bool // the position is not being estimated
}

// common lets a model embed a state and have the method of that name.
type common = state

func (s *state) state() *state { return s }

func (s *state) copyFrom(other *state) {
	s.cov.CopyFrom(&other.cov)
	s.stations, s.diodes, s.lost = other.stations, other.diodes, other.lost
	s.firstDiode, s.diodeCount = other.firstDiode, other.diodeCount
}

// clear leaves own states of the model and perhaps the diodes', all known exactly, and no station.
func (s *state) clear(own int, learnsDiodes bool) {
	diodes := len(s.in.Board.DiodesM)
	if !learnsDiodes || s.in.Loose || diodes > maxDiodes {
		diodes = 0
	}
	s.stations, s.diodes, s.firstDiode, s.diodeCount, s.lost = Map{}, [maxDiodes]prior.Diode{}, own, diodes, true
	s.cov.Resize(0)
	s.cov.Resize(s.diodeAt(diodes))
}

func (s *state) diodeAt(index int) int { return s.firstDiode + diodeSize*index }

// setDown starts the estimate of the position again, with nothing known of the speed.
func (s *state) setDown(sigmaM float64) {
	s.lost = false
	s.cov.Forget(iMove, 3, sigmaM)
	s.cov.Forget(iVelocity, 3, s.unlessResting(s.tune.HandMPerS))
}

func (s *state) unlessResting(speed float64) float64 {
	if s.in.Rest.Resting() {
		return 0
	}
	return speed
}

// stationUp returns what is believed of a station's up, in the map.
func (s *state) stationUp(index int) (inMap geom.Vec, sigmaRad float64) {
	l, told := &s.stations[index], &prior.Station{}
	if !l.Doubted {
		told = &s.in.Stations[l.As]
	}
	inStation, sigmaRad := told.BestUp()
	if !told.UpKnown() && s.firstDiode == inertialSize { // most are aimed down, which helps to choose between two poses
		inStation = geom.Exp(geom.Vec{X: sigmaRad / 2}).Rotate(inStation)
	}
	return l.Pose.Rotation.Rotate(inStation), sigmaRad
}

// setStation removes a station's states, and sets its landmark. If it was the anchor, another becomes that.
func (s *state) setStation(index int, l Landmark) {
	own := &s.stations[index]
	s.drop(&own.poseAt, poseSize)
	s.drop(&own.lensAt, lensSize)
	*own = l
	heir := slices.IndexFunc(s.stations[:], func(l Landmark) bool { return l.Placed })
	if heir >= 0 && s.stations.Anchor() < 0 {
		s.stations[heir].Anchor = true
	}
}

// addStation places a station, with a pose that is known exactly, and returns the index of that pose's error.
// The state is as short as the stations allow, since an update costs the square of its length.
func (s *state) addStation(index int, l Landmark) int {
	l.Placed = true
	s.setStation(index, l)
	own := &s.stations[index]
	own.poseAt, own.lensAt = s.add(poseSize), s.add(lensSize)
	s.resetLens(own)
	return own.poseAt
}

// resetLens takes a station's lens back to what its prior leaves open.
func (s *state) resetLens(l *Landmark) {
	t, told := s.tune, &s.in.Stations[l.As]
	sigma, rippleRad, depthM := t.Lens, t.UnknownRippleRad, t.RotorDepthM
	if told.HasOptics {
		sigma, rippleRad = t.KnownLens, t.RippleRad
	}
	if told.Calibrated {
		sigma, depthM = t.CalibratedShare*sigma, t.CalibratedShare*depthM
	}
	if !s.in.Precise && s.in.LevelFromBoard == (geom.Quat{}) { // a bare table has nothing to tell a lens by
		sigma, rippleRad, depthM = 0, 0, 0
	}
	l.lens = [lensSize]float64{}
	s.cov.Forget(l.lensAt+iGain, 4, sigma)
	s.cov.Forget(l.lensAt+iDepth, 1, depthM)
	s.cov.Forget(l.lensAt+iRipple, 8, rippleRad)
	s.cov.Forget(l.lensAt+iSway, 2, 0)
	if told.Optics.Generation != lighthouse.V1 {
		return
	}
	// Opposite skews are a roll of the station, which its pose has. Equal gains of the anchor hardly
	// do more than scale the map: left free they wander, which is worth it only until an info block comes.
	s.cov.Add(l.lensAt+iSkew, l.lensAt+iSkew+1, 0.99*square(sigma))
	if l.Anchor && (told.HasOptics || !s.in.Precise) {
		s.cov.Add(l.lensAt+iGain, l.lensAt+iGain+1, -0.99*square(sigma))
	}
}

// widenStation admits that a station may be moved, and turned about a pivot, by those deviations on each axis.
func (s *state) widenStation(index int, pivotM geom.Vec, sigmaM, sigmaRad float64) {
	l := &s.stations[index]
	s.cov.Widen(l.poseAt, 3, square(sigmaM))
	for _, axis := range geom.Axes {
		direction := s.mem.rows[0].Reset()
		direction.AddVec(l.poseAt, axis.Cross(l.Pose.Position.Sub(pivotM)))
		direction.AddVec(l.poseAt+3, axis)
		s.cov.WidenAlong(direction, square(sigmaRad))
	}
}

// add appends states that are known exactly, and returns the index of the first.
func (s *state) add(count int) int {
	s.cov.Resize(s.cov.Len() + count)
	return s.cov.Len() - count
}

// drop removes a station's states, if it has them, and sets their index to 0.
func (s *state) drop(at *int, count int) {
	if first := *at; first > 0 {
		*at = 0
		s.cov.Remove(first, count)
		s.renumber(first, -count)
	}
}

// renumber shifts the index of the stations' states that come after one.
func (s *state) renumber(after, by int) {
	for i := range s.stations {
		for _, at := range [...]*int{&s.stations[i].poseAt, &s.stations[i].lensAt} {
			if *at > after {
				*at += by
			}
		}
	}
}

// addStationNoise keeps the stations' estimates from freezing over a long run.
func (s *state) addStationNoise(dt float64) {
	for i := range s.stations {
		if l := &s.stations[i]; l.poseAt > 0 {
			s.cov.Widen(l.poseAt, poseSize, square(s.tune.StationWalk)*dt)
		}
	}
}

func (s *state) correct(delta []float64) {
	for i := range s.diodeCount {
		d, own := &s.diodes[i], delta[s.diodeAt(i):]
		d.OffsetM, d.DelayRad = d.OffsetM.Add(geom.VecOf(own)), d.DelayRad+own[3]
	}
	for i := range s.stations {
		l := &s.stations[i]
		l.correct(delta)
		// A station's direction from the board is known far better than its turn about the board, or the map's
		// scale. A correction mixes those errors into that direction, which would then seem to measure them.
		if l.poseAt > 0 && s.mem.pending == nil {
			const roomM2 = 3 * 3
			moved := geom.VecOf(delta[l.poseAt:])
			s.cov.Widen(l.poseAt, 3, moved.Dot(moved)*(s.cov.Trace(l.poseAt+3, 3)+s.cov.Trace(l.poseAt, 3)/roomM2))
		}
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
