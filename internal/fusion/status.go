package fusion

import (
	"math"
	"time"

	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/perframe"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
)

// StationStatus returns where the filter has a station.
func (e *Estimator) StationStatus(index int) inspect.Station { return e.world.Station(index) }

// Status returns a look inside. It solves a frame, which takes microseconds.
func (e *Estimator) Status() inspect.Status {
	s := inspect.Status{Estimate: e.output.Estimate, Counts: e.counts, Trust: e.integrity.Trust}
	s.Hypotheses, s.ResidualRad = len(e.bank.All()), math.Sqrt(e.residualRad2)
	for i := range s.Stations {
		s.Stations[i] = e.world.Station(i)
		if e.perFrame != nil {
			s.Stations[i].WorldFromStation, s.Stations[i].Placed = e.perFrame.Station(i)
			s.Estimate = e.perFrame.Estimate
		}
	}
	if e.bank.HasIMU() {
		learned := e.bank.Leader().IMU()
		s.GyroBiasRadPerS, s.AccelBiasMPerS2, s.GyroGain = learned.GyroBias, learned.AccelBias, learned.GyroGain.Diagonal()
		s.Implausibility = e.bank.Leader().Implausibility()
	}
	for i, st := range s.Stations {
		heard := e.frames[i].HeardAt() > s.Estimate.At-perframe.MaxAge
		for axis := 0; axis < 2 && heard && st.Placed && e.world.Priors[i].HasOptics && e.bank.Running(); axis++ {
			noise, described := e.bank.Leader().Noise(i, axis), &e.board.Noise
			own, shared := math.Sqrt(noise.OwnRad2)/described.HitRad, math.Sqrt(noise.SharedRad2)/described.SweepRad
			s.NoiseRatio = max(s.NoiseRatio, own, shared)
		}
	}
	for i, st := range s.Stations {
		if start, refined, ok := perframe.Solve(e.frames[i].Latest(s.Estimate.At - perframe.MaxAge)); ok && st.Placed {
			s.Frame = inspect.Frame{
				Solved: true, Station: i, Iterations: refined.Iterations, Residual: refined.Residual,
				Homography: st.WorldFromStation.Mul(start), Refined: st.WorldFromStation.Mul(refined.StationFromBoard),
			}
			break
		}
	}
	if e.options.Method != MethodSweep {
		s.ResidualRad = s.Frame.Residual
	}
	return s
}

// Remember gives the estimator what it learned of this board in an earlier run, or with
// nil takes that away. It is a prior from the next start on, until Board is called.
func (e *Estimator) Remember(b *prior.Board) {
	e.memory, e.memorizedAt = (prior.Board{}), timing.Never
	if b != nil && len(b.Covariance) == b.Size()*b.Size() {
		e.memory = b.Clone()
	}
}

// Learned returns what this run has learned of the board, valid until the next
// measurement, or nil if none of it has been verified.
func (e *Estimator) Learned() *prior.Board {
	if e.memorizedAt == timing.Never {
		return nil
	}
	return &e.memory
}

// memorize keeps what a sound leader knows of the board, for the filters that start after it.
func (e *Estimator) memorize(at time.Duration) {
	const interval = time.Second
	trusted := e.integrity.Trust == inspect.Trust{} && !e.bank.Leader().Struggles()
	if at-e.memorizedAt >= interval && trusted && e.bank.HasIMU() && !e.inputs.Loose && e.world.Sound() {
		e.bank.Leader().Memorize(&e.memory)
		e.memorizedAt = at
	}
}

// count enters the leader's fit to a sweep.
func (e *Estimator) count(s *sensor.Sweep, fit kalman.Fit) {
	const residualGain = 0.02
	used := fit.Used
	if used > 0 && e.options.Method == MethodPose { // its rows are the parts of a pose
		used = len(s.Hits)
	} else if used > 0 {
		e.residualRad2 += residualGain * (fit.SquaredInnovation/float64(used) - e.residualRad2)
	}
	e.counts.HitsUsed += uint64(used)
	e.counts.HitsRejected += uint64(len(s.Hits) - used)
}
