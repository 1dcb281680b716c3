// Package world keeps the stations: what is told of them, where they are, and
// whether they have moved. It also keeps the gauge, the frame that poses are published in.
package world

import (
	"math"
	"time"

	"trackd/internal/fusion/acquire"
	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// Parts is what a World works with.
type Parts struct {
	Bank       *hypothesis.Bank
	Supervisor *hypothesis.Supervisor
	Frames     *acquire.Frames
	Rest       *rest.Detector
	Notify     func(inspect.Notice)
}

// World is the stations around one board.
type World struct {
	Priors prior.Stations
	Gauge  Gauge

	tune       Tuning
	parts      Parts
	resections [lighthouse.MaxStations]acquire.Resection
	// A station placed by resection is provisional until it has been verified.
	provisional [lighthouse.MaxStations]bool
}

// New returns a world with no stations. Each gets a copy of that resection.
func New(t Tuning, resection *acquire.Resection, parts Parts) *World {
	w := &World{tune: t, parts: parts}
	w.Gauge.tune, w.Gauge.priors = &w.tune, &w.Priors
	for i := range w.resections {
		w.resections[i].Tuning, w.resections[i].Solver = resection.Tuning, resection.Solver
	}
	w.Restart()
	return w
}

// Restart is called before the bank stops. The stations are remembered where they
// stand, so that the world is the same when the board is found again, unless it
// was too young to be worth keeping.
func (w *World) Restart() {
	if bank := w.parts.Bank; bank.Running() && !w.Gauge.young(bank.Leader().Time()) {
		w.remember(bank.Leader())
	}
	w.resetResections()
	w.Gauge.reset()
	clear(w.provisional[:])
}

// Station returns where the leader has a station.
func (w *World) Station(index int) inspect.Station {
	if !w.parts.Bank.Running() {
		return inspect.Station{WorldFromStation: geom.Origin(), Optics: w.Priors[index].Optics}
	}
	leader := w.parts.Bank.Leader()
	status, m := w.stationIn(leader, index), &leader.Monitors[index]
	status.Verified = status.Placed && w.Sound() && !m.Refused && m.Agreement > w.tune.Verification
	return status
}

// Sound reports whether what the leader has learned is fit to be kept.
func (w *World) Sound() bool {
	leader := w.parts.Bank.Leader()
	at := leader.Time()
	return leader.Proven(at) && leader.Fixed(at) && !leader.Refusing(at) && w.parts.Bank.Agreed() && w.Gauge.settled && !w.Gauge.young(at) && !w.discordant()
}

// discordant reports whether gravity has contradicted what the leader was told of it.
func (w *World) discordant() bool {
	return geom.Square(w.parts.Bank.Leader().Implausibility()) > w.tune.StaleCost
}

// CheckHint reports whether gravity contradicts the remembered tilt of the anchor, which has
// yet to confirm it. If so, its pose and its tilt are dropped, and the bank must start again.
func (w *World) CheckHint() bool {
	leader := w.parts.Bank.Leader()
	anchor := leader.Map().Anchor()
	if anchor < 0 || !w.Priors[anchor].Assumed || !w.Priors[anchor].UpKnown() || leader.IMU() == nil {
		return false
	}
	if leader.UpCost < w.tune.StaleCost && !w.discordant() {
		return false
	}
	w.Priors[anchor].Placed, w.Priors[anchor].Up = false, geom.Vec{}
	w.parts.Notify(inspect.Notice{Event: inspect.StationReaimed, Station: anchor})
	return true
}

func (w *World) stationIn(h *hypothesis.Hypothesis, index int) inspect.Station {
	status := inspect.Station{WorldFromStation: geom.Origin(), Optics: w.Priors[index].Optics}
	if l := &h.Map()[index]; l.Placed {
		m2, rad2 := h.StationVariance(index)
		status.Placed, status.WorldFromStation = true, w.Gauge.WorldFromMap.Mul(l.Pose)
		status.SigmaM, status.SigmaRad = math.Sqrt(m2/3), math.Sqrt(rad2/3)
	}
	return status
}

// remember notes where a map's stations stand in the world.
func (w *World) remember(h *hypothesis.Hypothesis) {
	for i := range w.Priors {
		st := &w.Priors[i]
		given := st.Placed && st.Placement.Fixed
		if now := w.stationIn(h, i); now.Placed && !given && now.WorldFromStation.Finite() {
			st.Placement, st.Placed = prior.Placement{WorldFromStation: now.WorldFromStation, SigmaM: now.SigmaM, SigmaRad: now.SigmaRad}, true
		}
	}
}

// Revise takes more news of the same station, and reports whether the filters' map
// has changed with it. A placement that it lacks leaves the one before standing.
func (w *World) Revise(index int, s prior.Station) (remapped bool) {
	old := w.Priors[index]
	if !s.Placed {
		s.Placement, s.Placed = old.Placement, old.Placed
	}
	w.Priors[index] = s
	if s.Optics != old.Optics {
		w.resections[index].Reset() // its points were seen through the old optics
	}
	if !w.Station(index).Placed {
		return false
	}
	for _, h := range w.parts.Bank.All() {
		if s.HasOptics != old.HasOptics || s.Optics != old.Optics {
			h.ChangeOptics(index, &old.Optics, h.Located)
			w.parts.Rest.Renew()
		}
		if s.Up != old.Up && h.Map()[index].Anchor {
			h.Penalize(h.ObserveStationUp(index))
		}
	}
	remapped = s.Optics != old.Optics || s.Up != old.Up
	w.Gauge.refresh = w.Gauge.refresh || remapped
	w.Align(w.parts.Bank.Leader().Time())
	return remapped
}

// Review follows a station's sweep. It reports whether the station is, or may
// be, not where the leader has it, so that the leader is not to be blamed.
func (w *World) Review(station int, at time.Duration) bool {
	leader := w.parts.Bank.Leader()
	if leader.Located && !leader.Map()[station].Placed {
		w.locate(station, at)
		return true
	}
	return leader.Located && (w.checkProvisional(station, at) || leader.Monitors[station].Refused && w.checkBump(station, at))
}

// Follow takes the world along from an old leader to the new one. If that has another
// anchor, with no placement, nothing joins the two maps but the board, last seen at boardM.
func (w *World) Follow(old *hypothesis.Hypothesis, boardM geom.Vec, at time.Duration) {
	if was, anchor := old.Map().Anchor(), w.parts.Bank.Leader().Map().Anchor(); anchor != was {
		young := w.Gauge.young(at) // and so not worth keeping
		if !young {
			w.remember(old)
		}
		w.resetResections()
		clear(w.provisional[:])
		if was < 0 || young || w.Priors[anchor].Placed {
			w.Gauge.reset()
		} else {
			w.Gauge.beginHandover(boardM, at)
			w.parts.Notify(inspect.Notice{Event: inspect.StationPlaced, Station: anchor})
		}
	}
	w.Gauge.realign()
}

// Align sets the gauge from the leader's map, and checks the placements against it.
func (w *World) Align(at time.Duration) {
	bank := w.parts.Bank
	if bank.Leader().Map().Anchor() < 0 {
		return
	}
	if bank.Undisputed(at) {
		w.checkPlacements()
	}
	if stale := w.Gauge.align(bank.Leader(), bank.Undisputed(at), w.parts.Rest.Exhausted(), at); stale >= 0 {
		w.reportMove(stale)
	}
}

// locate places a station where it was told to be, or else by resection.
func (w *World) locate(station int, at time.Duration) {
	leader, r := w.parts.Bank.Leader(), &w.resections[station]
	if pose, sigmaM, sigmaRad, ok := w.toldPose(station); ok {
		w.place(station, pose, sigmaM, sigmaRad)
		return
	}
	if !r.Due(at) || !w.parts.Bank.Agreed() || at-leader.BornAt < w.tune.ResectionAge || leader.Unwell() {
		return
	}
	// A board that turns from one station to another may have to coast between them.
	m2, rad2 := leader.PoseVariance()
	if at-leader.LitAt > frame.MaxAge && m2 > geom.Square(w.tune.ResectionM) || rad2 > geom.Square(2*w.tune.PlacedRad) {
		return
	}
	now := leader.Motion()
	if pose, rangeM, ok := r.Add(w.parts.Frames[station].Latest(at-frame.MaxAge), &now, at); ok {
		w.place(station, pose, w.tune.PlacedShare*rangeM, w.tune.PlacedRad)
		w.provisional[station] = true
		w.parts.Notify(inspect.Notice{Event: inspect.StationPlaced, Station: station})
	}
}

// toldPose returns where a station is in the map by its placement, if the anchor has one too.
func (w *World) toldPose(station int) (mapFromStation geom.Pose, sigmaM, sigmaRad float64, ok bool) {
	stations := w.parts.Bank.Leader().Map()
	own, anchor := &w.Priors[station], &w.Priors[stations.Anchor()]
	mapFromWorld := stations[stations.Anchor()].Pose.Mul(anchor.Placement.WorldFromStation.Inverse())
	sigmaM, sigmaRad = own.Placement.SigmaFrom(&anchor.Placement)
	return mapFromWorld.Mul(own.Placement.WorldFromStation), sigmaM, sigmaRad, own.Placed && anchor.Placed
}

// place adds a station to the leader's map. Rivals have no say in it, so they go.
func (w *World) place(station int, mapFromStation geom.Pose, sigmaM, sigmaRad float64) {
	w.parts.Bank.DropRivals()
	w.resections[station].Reset()
	w.parts.Rest.Renew()
	leader := w.parts.Bank.Leader()
	leader.Monitors[station] = hypothesis.Monitor{}
	leader.PlaceStation(station, mapFromStation, sigmaM, sigmaRad)
}

func (w *World) resetResections() {
	for i := range w.resections {
		w.resections[i].Reset()
	}
}
