package fusion

import (
	"math"

	"trackd/internal/fusion/inspect"
	"trackd/internal/geom"
)

// Notice is an event that the user should hear of.
type Notice struct {
	Event   Event
	Station int
}

// Event is what happened to a station.
type Event int

// The events.
const (
	StationPlaced Event = iota // its pose has been found, and its light is used
	StationMoved               // it is no longer where it was
)

// StationStatus returns where the filter has a station.
func (e *Estimator) StationStatus(index int) inspect.Station { return e.t.stationStatus(index) }

// Status returns a look inside. It solves a frame, which takes microseconds.
func (e *Estimator) Status() inspect.Status {
	t := &e.t
	s := inspect.Status{Estimate: t.estimate, ResidualRad: math.Sqrt(t.residual2), Counts: t.counts}
	for i := range s.Stations {
		s.Stations[i] = t.stationStatus(i)
	}
	if p := e.perFrame; p != nil {
		s.Estimate = p.estimate
		for i := range s.Stations {
			s.Stations[i].Placed, s.Stations[i].WorldFromStation = p.station >= 0 && p.usable(i), t.stations[i].worldFromStation()
		}
	}
	if t.bank != nil {
		s.Hypotheses = len(t.bank.live)
		if f, ok := t.bank.leader().filter.(*inertial); ok {
			s.GyroBiasRadPerS, s.AccelBiasMPerS2 = f.errors.gyroBias, f.errors.accelBias
		}
	}
	for i, st := range s.Stations {
		if start, refined, _, ok := t.solveFrame(i, s.Estimate.At-perFrameAge); ok && st.Placed {
			world := st.WorldFromStation
			s.Frame = inspect.Frame{
				Solved: true, Station: i, Homography: world.Mul(start), Refined: world.Mul(refined.StationFromBoard),
				Iterations: refined.Iterations, Residual: refined.Residual,
			}
			break
		}
	}
	if t.method != MethodSweep {
		s.ResidualRad = s.Frame.Residual
	}
	return s
}

// stationStatus returns where the leader has a station.
func (t *tracker) stationStatus(index int) inspect.Station {
	if t.bank == nil {
		return inspect.Station{WorldFromStation: geom.Origin(), Optics: t.stations[index].Optics}
	}
	return t.statusIn(t.bank.leader().likeliest().state(), index)
}

func (t *tracker) statusIn(b *belief, index int) inspect.Station {
	status := inspect.Station{WorldFromStation: geom.Origin(), Optics: t.stations[index].Optics}
	if b.landmarks[index].placed {
		m2, rad2 := b.stationVariance(index)
		status.Placed, status.WorldFromStation = true, t.world.fromMap.Mul(b.landmarks[index].pose)
		status.SigmaM, status.SigmaRad = math.Sqrt(m2/3), math.Sqrt(rad2/3)
	}
	return status
}
