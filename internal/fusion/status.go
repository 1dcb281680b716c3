package fusion

import (
	"math"

	"trackd/internal/decode"
	"trackd/internal/geom"
)

// Status is a look inside the estimator, for people and metrics.
type Status struct {
	Estimate   Estimate // the latest
	Hypotheses int      // filters running side by side

	// ResidualRad is the recent RMS difference between the accepted hits and
	// what was predicted for them.
	ResidualRad     float64
	GyroBiasRadPerS geom.Vec // IMU axes
	AccelBiasMPerS2 geom.Vec

	Stations [decode.MaxStations]StationStatus
	Frame    FrameStatus
	Counts   Counts
}

// StationStatus is where a station is thought to be.
type StationStatus struct {
	Placed           bool
	WorldFromStation geom.Pose
	SigmaM, SigmaRad float64 // zero for the station that anchors the world
	Optics           decode.Optics
}

// FrameStatus is the latest frame, solved on its own.
type FrameStatus struct {
	Solved     bool
	Station    int
	Homography geom.Pose // world from board, before Levenberg-Marquardt
	Refined    geom.Pose // and after it
	Iterations int
	Residual   float64 // RMS of Refined, in normalized coordinates
}

// Counts only ever grow.
type Counts struct {
	HitsUsed     uint64
	HitsRejected uint64 // reflections and other outliers
	LateSweeps   uint64 // too old to apply
	BadSamples   uint64 // IMU samples beyond the sensor's range, or clipped for long
	Starts       uint64 // times a newly seeded hypothesis took the lead
	Resets       uint64 // times its numbers went bad
	StationMoves uint64 // times a station was found to have been bumped
}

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
func (e *Estimator) StationStatus(index int) StationStatus { return e.t.stationStatus(index) }

// Status returns a look inside. It solves a frame, which takes microseconds.
func (e *Estimator) Status() Status {
	t := &e.t
	s := Status{Estimate: t.estimate, ResidualRad: math.Sqrt(t.residual2), Counts: t.counts}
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
			s.Frame = FrameStatus{true, i, world.Mul(start), world.Mul(refined.StationFromBoard), refined.Iterations, refined.Residual}
			break
		}
	}
	if t.method != MethodSweep {
		s.ResidualRad = s.Frame.Residual
	}
	return s
}

// stationStatus returns where the leader has a station.
func (t *tracker) stationStatus(index int) StationStatus {
	if t.bank == nil {
		return StationStatus{WorldFromStation: geom.Origin(), Optics: t.stations[index].Optics}
	}
	return t.statusIn(t.bank.leader().likeliest().state(), index)
}

func (t *tracker) statusIn(b *belief, index int) StationStatus {
	status := StationStatus{WorldFromStation: geom.Origin(), Optics: t.stations[index].Optics}
	if b.landmarks[index].placed {
		m2, rad2 := b.stationVariance(index)
		status.Placed, status.WorldFromStation = true, t.world.fromMap.Mul(b.landmarks[index].pose)
		status.SigmaM, status.SigmaRad = math.Sqrt(m2/3), math.Sqrt(rad2/3)
	}
	return status
}
