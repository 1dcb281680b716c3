package fusion

import (
	"math"

	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/perframe"
)

// StationStatus returns where the filter has a station.
func (e *Estimator) StationStatus(index int) inspect.Station { return e.world.Station(index) }

// Status returns a look inside. It solves a frame, which takes microseconds.
func (e *Estimator) Status() inspect.Status {
	s := inspect.Status{Estimate: e.output.Estimate, Hypotheses: len(e.bank.All()), ResidualRad: math.Sqrt(e.residualRad2), Counts: e.counts}
	for i := range s.Stations {
		if s.Stations[i] = e.world.Station(i); e.perFrame != nil {
			s.Stations[i].WorldFromStation, s.Stations[i].Placed = e.perFrame.Station(i)
			s.Estimate = e.perFrame.Estimate
		}
	}
	if e.bank.HasIMU() {
		learned := e.bank.Leader().IMU()
		s.GyroBiasRadPerS, s.AccelBiasMPerS2 = learned.GyroBias, learned.AccelBias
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

// count enters the leader's fit to a sweep.
func (e *Estimator) count(s *decode.Sweep, fit kalman.Fit) {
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
