// Package world keeps what is told of the stations, reports what the bank finds
// of them, and keeps the gauge: the frame that poses are published in.
package world

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

// An IMU that is moved briskly needs about this many times its described noise.
const briskNoise = 8

// World is the stations around one board.
type World struct {
	Priors prior.Stations
	Gauge  Gauge

	tune   Tuning
	bank   *hypothesis.Bank
	notify func(inspect.Notice)
	// A station is known once the bank has agreed where it is, and verified once that has lasted.
	known, verified [lighthouse.MaxStations]bool
}

// New returns a world with no stations, and makes its priors those of the inputs.
func New(t Tuning, in *filter.Inputs, bank *hypothesis.Bank, notify func(inspect.Notice)) *World {
	w := &World{tune: t, bank: bank, notify: notify}
	in.Stations, w.Gauge.tune, w.Gauge.in = &w.Priors, &w.tune, in
	w.Gauge.reset()
	return w
}

// Restart is called before the bank stops. The stations of a settled world are
// remembered where they stand, so that it is the same when the board is found again.
func (w *World) Restart() {
	if w.bank.Running() {
		for i := range w.Priors {
			w.remember(i)
		}
	}
	w.Gauge.reset()
	w.known, w.verified = [lighthouse.MaxStations]bool{}, [lighthouse.MaxStations]bool{}
}

// remember notes where a station stood in the leader's map as it was last seen, if that is worth keeping.
func (w *World) remember(index int) {
	const sigmaM, sigmaRad = 0.005, 0.1 * geom.Degree
	l, st := &w.Gauge.stations[index], &w.Priors[index]
	pose := w.Gauge.WorldFromMap.Mul(l.Pose)
	fixed := st.Placed && st.Placement.Fixed
	if w.Gauge.Settled && w.known[index] && l.Placed && l.As == index && !fixed && pose.Finite() {
		now := w.Station(index)
		st.Placed = true
		sigmaM, sigmaRad := max(now.SigmaM, sigmaM), max(now.SigmaRad, sigmaRad)
		st.Placement = prior.Placement{WorldFromStation: pose, SigmaM: sigmaM, SigmaRad: sigmaRad}
	}
}

// Station returns where the leader has a station.
func (w *World) Station(index int) inspect.Station {
	status := inspect.Station{WorldFromStation: geom.Origin(), Optics: w.Priors[index].Optics}
	if !w.bank.Running() || !w.known[index] || !w.bank.Leader().Map()[index].Placed {
		return status
	}
	leader := w.bank.Leader()
	m2, rad2 := leader.StationVariance(index)
	status.Placed, status.WorldFromStation = true, w.Gauge.WorldFromMap.Mul(leader.Map()[index].Pose)
	status.SigmaM, status.SigmaRad = math.Sqrt(m2/3), math.Sqrt(rad2/3)
	if leader.IMUNoise() < briskNoise { // else it is as likely the filter that sways
		status.SwayRad = leader.SwayRad(index)
	}
	status.Verified = w.Sound() && w.bank.Agreed(index) && leader.Sights[index].Agreement > w.tune.Verification &&
		status.SigmaRad < w.tune.SettledRad
	return status
}

// Sound reports whether what the leader has learned is fit to be kept.
func (w *World) Sound() bool {
	leader := w.bank.Leader()
	at := leader.Time()
	return w.Gauge.Settled && slices.Contains(w.verified[:], true) &&
		leader.Proven(at) && leader.Fixed(at) && !leader.Refusing(at) &&
		w.bank.Agreed(leader.Map().Anchor()) && leader.Implausibility() < 4
}

// Revise takes more news of the same station, and reports whether the filters' map
// has changed with it. A placement that it lacks leaves the one before standing.
func (w *World) Revise(index int, s prior.Station) (remapped bool) {
	old := w.Priors[index]
	if !s.Placed {
		s.Placement, s.Placed = old.Placement, old.Placed
	}
	w.Priors[index], w.Gauge.alignedAt = s, timing.Never
	newOptics, newUp := s.HasOptics != old.HasOptics || s.Optics != old.Optics, s.UpKnown() && !old.UpKnown()
	for _, h := range w.bank.All() {
		for i, l := range h.Map() {
			if l.Placed && l.As == index && newOptics {
				h.Cost += h.ChangeOptics(i, &old.Optics)
			}
			if l.Placed && l.As == index && newUp && !l.Doubted {
				h.Cost += h.ObserveStationUp(i)
			}
		}
	}
	if newUp && w.bank.Running() && !w.bank.HasIMU() && w.Gauge.stations[index].Anchor {
		w.Gauge.unsettle()
	}
	return newOptics || newUp
}

// Follow takes the world along if the bank has another leader, and reports whether it had.
func (w *World) Follow() (changed bool) {
	g, stations := &w.Gauge, w.bank.Leader().Map()
	changed = g.epoch != w.bank.Epoch
	if changed && g.Founded {
		for i, l := range stations {
			if !l.Placed && !w.bank.Leader().OnTrial(w.bank.Leader().Time()) {
				w.remember(i)
			}
		}
		g.follow(stations, &w.verified)
	}
	g.epoch, g.stations = w.bank.Epoch, *stations
	return changed
}

// Align sets the gauge from the leader's map, and reports what the bank has come to agree on.
func (w *World) Align(at time.Duration) {
	leader := w.bank.Leader()
	anchor := leader.Map().Anchor()
	if anchor < 0 {
		return
	}
	for i, l := range leader.Map() {
		agreed := l.Placed && w.bank.Agreed(i)
		if agreed && l.Doubted {
			w.reportStale(i)
		}
		if !w.known[i] && l.Placed && (agreed || l.Anchor) {
			w.known[i] = true
			if w.Gauge.Founded && !l.Believed(&w.Priors) && i != w.Gauge.origin {
				w.notify(inspect.Notice{Event: inspect.StationPlaced, Station: i})
			}
		}
		w.verified[i] = w.verified[i] || agreed && leader.Sights[i].Agreement > w.tune.Verification
	}
	w.Gauge.align(leader, w.bank.Agreed(anchor), at)
}

// reportStale discards what was said of a station's place, and tells the user unless it was only a first guess.
func (w *World) reportStale(index int) {
	st := &w.Priors[index]
	switch {
	case st.Assumed && !w.verified[index] && w.bank.Leader().Map()[index].Anchor:
		w.notify(inspect.Notice{Event: inspect.StationReaimed, Station: index})
	case st.Placed || w.verified[index]:
		w.notify(inspect.Notice{Event: inspect.StationMoved, Station: index})
		w.known[index] = false
	}
	if st.Placed && st.Assumed && w.Gauge.origin < 0 { // the world has been a stale one
		w.Gauge.origin = w.bank.Leader().Map().Anchor()
		w.Gauge.unsettle()
	}
	if st.Assumed || st.Placed || w.verified[index] {
		st.Placed, st.Up = false, geom.Vec{}
	}
	w.verified[index] = false
	for _, h := range w.bank.All() {
		h.Trust(index)
	}
}
