package sim

import (
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// flashS returns the second of the run at which one of the station's slots
// starts. In 2.0 a slot is one plane's pass, and is timed from the rotor's zero.
func (s *Station) flashS(slot int64) float64 {
	atS := float64(slot) * slotS
	if s.Version2 {
		atS = float64(slot/2) * s.turnS()
	}
	atS = atS*(1+1e-6*s.SlowPPM) + s.Lag.Seconds()
	if s.Follower {
		atS += followerLagS
	}
	return atS
}

func (s *Station) channel() int { return max(1, s.Info.Channel) }

// turnS is the period of a 2.0 rotor.
func (s *Station) turnS() float64 {
	return float64(lighthouse.TurnTicks(s.channel())) / lighthouse.RotorClockHz
}

func (s *Station) radPerS() float64 {
	if s.Version2 {
		return 2 * math.Pi / s.turnS()
	}
	return rotorRadPerS
}

// turnedRad returns how far a rotor has turned in its slot when it reaches that angle.
func (s *Station) turnedRad(axis int, angleRad float64) float64 {
	if s.Version2 {
		return angleRad + float64(axis+1)*2*math.Pi/3
	}
	return math.Pi/2 + float64(2*axis-1)*angleRad
}

// angle returns where a rotor meets a point of the station frame.
func (s *Station) angle(axis int, stationM geom.Vec) float64 {
	optics := s.Optics
	if s.Version2 {
		optics.Generation = lighthouse.V2
	}
	modelRad, _ := optics.Angle(axis, stationM)
	angleRad := modelRad
	for _, h := range &s.Ripple[axis] {
		angleRad += h.AmplitudeRad * math.Sin(h.Order*modelRad+h.PhaseRad)
	}
	return angleRad
}
