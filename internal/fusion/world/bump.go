package world

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/frame"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
)

// checkProvisional follows a station's sweep. If the leader is in trouble, the likeliest cause is a
// station that was only just placed, on its mirror image or from a board that was. Those are
// taken out again without a word, and it reports whether there were any.
func (w *World) checkProvisional(station int, at time.Duration) (removed bool) {
	leader := w.parts.Bank.Leader()
	m := &leader.Monitors[station]
	if !slices.Contains(w.provisional[:], true) {
		return false
	}
	if drifted := m.Refused && !m.Abrupt && at-m.RefusedAt > w.tune.BumpDelay/2; !leader.Unwell() && !drifted {
		w.provisional[station] = w.provisional[station] && (m.Agreement <= w.tune.Verification || w.parts.Rest.Exhausted())
		return false
	}
	for i, provisional := range w.provisional {
		if provisional && !leader.Map()[i].Anchor {
			w.remove(i)
			removed = true
		}
	}
	if removed {
		w.parts.Supervisor.Depose(at)
	}
	return removed
}

// checkBump is called while the leader refuses a station. If another station
// vouches for the board, this one has moved, and is taken out of the map to be
// placed again. It reports whether that is, or may yet be, the explanation.
func (w *World) checkBump(station int, at time.Duration) bool {
	leader, t := w.parts.Bank.Leader(), &w.tune
	var witnessed, trusted bool
	for i := range leader.Monitors {
		if m := &leader.Monitors[i]; i != station && leader.Map()[i].Placed && at-m.AgreedAt <= hypothesis.OutOfSight {
			witnessed, trusted = true, trusted || !m.Suspect()
		}
	}
	if !witnessed {
		return false
	}
	own := &leader.Monitors[station]
	m2, _ := leader.PoseVariance()
	vouched := own.Abrupt || m2 < geom.Square(t.VouchedM) && trusted && w.parts.Bank.Undisputed(at)
	if waited := at - own.RefusedAt; waited < t.BumpDelay || !vouched && waited < t.UnvouchedDelay {
		return vouched
	}
	// Stray reflections are refused too, but they do not add up to a board.
	if _, ok := w.parts.Frames[station].Latest(at - frame.MaxAge).Solve(); !ok {
		return vouched
	}
	w.remove(station)
	w.reportMove(station)
	if !leader.Steady(station) { // it may never have been where it was taken to be
		w.parts.Supervisor.Depose(at)
	}
	return true
}

// checkPlacements catches a station that was moved too little to be refused, or
// before the start, by the filter having dragged it from where it was said to
// be. Which one moved cannot be told, so the anchor is trusted.
func (w *World) checkPlacements() {
	const deviations = 6
	leader := w.parts.Bank.Leader()
	for i, l := range leader.Map() {
		if !l.Placed || l.Anchor || !w.Priors[i].Placement.Fixed {
			continue
		}
		told, sigmaM, sigmaRad, ok := w.toldPose(i)
		m2, rad2 := leader.StationVariance(i)
		off := told.StepTo(l.Pose)
		moved := off.Move.Norm() > w.tune.StaleM+deviations*max(sigmaM, math.Sqrt(m2))
		turned := off.Turn.Norm() > w.tune.StaleRad+deviations*max(sigmaRad, math.Sqrt(rad2))
		if ok && (moved || turned) {
			w.remove(i)
			w.reportMove(i)
			w.parts.Supervisor.Depose(leader.Time())
			return
		}
	}
}

// CheckSoleBump is called when a challenger has replaced an old leader after a
// station's sweep. If that station alone was in sight, and went from steady
// agreement to refusal at once, and the IMU felt nothing, it is the station that
// moved. The world goes with it: there is nothing else to hold it.
func (w *World) CheckSoleBump(old *hypothesis.Hypothesis, station int) {
	const leastM, unharmedMPerS = 0.005, 0.05
	leader, own := w.parts.Bank.Leader(), &old.Monitors[station]
	_, _, speed2 := old.Variances()
	was, now := old.Motion(), leader.Motion()
	jumped := now.Pose.Position.Sub(was.Pose.Position).Norm() >= leastM
	if !old.Located || old.IMU() == nil || !own.Refused || !own.Abrupt || !(speed2 < geom.Square(unharmedMPerS)) || !jumped {
		return
	}
	for i := range old.Monitors {
		if i != station && old.Monitors[i].AgreedAt >= own.AgreeingSince+w.tune.BumpDelay {
			return
		}
	}
	leader.WidenTurn(prior.ToldUpRad)
	// A bump displaces the board's path and keeps its shape. A failing IMU runs away from it.
	slip := was.Pose.Rotation.Inverse().Rotate(was.VelocityMPerS).Sub(now.Pose.Rotation.Inverse().Rotate(now.VelocityMPerS))
	if slip.Norm() > 3*unharmedMPerS {
		return
	}
	for i, l := range leader.Map() {
		if i != station && l.Placed {
			w.remove(i)
		}
	}
	w.Gauge.unsettle()
	w.reportMove(station)
}

// remove takes a station out of the leader's map.
func (w *World) remove(station int) {
	w.parts.Bank.DropRivals()
	w.resetResections()
	leader := w.parts.Bank.Leader()
	if leader.Map()[station].Anchor && w.Gauge.young(leader.Time()) {
		w.Gauge.reset() // its origin may never have been where the station is
	}
	leader.RemoveStation(station)
	w.provisional[station] = false
}

// reportMove discards what was said of a station's place, and tells the user.
func (w *World) reportMove(station int) {
	w.Priors[station].Placed = false
	w.parts.Notify(inspect.Notice{Event: inspect.StationMoved, Station: station})
}
