package fusion

import (
	"math"
	"time"

	"trackd/internal/geom"
)

const (
	// A station that is refused this long, while the other agrees, has moved.
	bumpDelay = 400 * time.Millisecond
	// Unless the other fixes the board this well, the board may be what is
	// wrong, and challengers get longer to show it.
	vouchedM, unvouchedBumpDelay = 0.01, 1200 * time.Millisecond
)

// noticeBump is called while the leader refuses a station. If the other station
// vouches for the board, this one has moved, and is taken out of the map to be
// surveyed again. It reports whether that is, or may yet be, the explanation.
func (t *tracker) noticeBump(station int, at time.Duration) bool {
	leader := t.bank.leader()
	own, other := &leader.heard[station], &leader.heard[1-station]
	if !leader.likeliest().state().landmarks[1-station].placed || at-other.agreedAt > outOfSight {
		return false
	}
	m2, _ := t.poseVariance(leader.likeliest())
	vouched := own.abrupt || m2 < square(vouchedM) && !other.suspect() && t.bank.undisputed(at)
	if waited := at - own.refusedAt; waited < bumpDelay || !vouched && waited < unvouchedBumpDelay {
		return vouched
	}
	// Stray reflections are refused too, but they do not add up to a board.
	if _, ok := t.solve(t.frameOf(station, at-maxFrameAge)); !ok {
		return vouched
	}
	t.unplace(station)
	t.reportMove(station)
	if own.agreedAt-own.agreeingSince < steadyTime { // it may never have been where it was taken to be
		t.replaceLeader(at)
	}
	return true
}

// replaceLeader hands over to a copy that has not learned from a misplaced station.
func (t *tracker) replaceLeader(at time.Duration) {
	leader := t.bank.leader()
	if t.locate(&leader.likeliest().state().landmarks, at) && t.plant(nil, leader.motion().pose.Rotation, true, at) {
		leader.cost += hopelessCost
	}
}

// checkPlacements catches a station that was moved too little to be refused, or
// before the start, by the filter having dragged it from where it was said to
// be. Which of the two moved cannot be told, so the anchor is trusted.
func (t *tracker) checkPlacements() {
	const deviations, leastM, leastRad = 6, 0.01, 0.3 * geom.Degree
	leader := t.bank.leader()
	b := leader.likeliest().state()
	other := 1 - b.anchor()
	told, ok := t.toldPose(other)
	if !ok || !b.landmarks[other].placed || !t.stations[other].Placement.Fixed {
		return
	}
	sigmaM, sigmaRad := t.placementSigma()
	m2, rad2 := b.stationVariance(other)
	off := stepBetween(told, b.landmarks[other].pose)
	if off.move.Norm() > leastM+deviations*max(sigmaM, math.Sqrt(m2)) || off.turn.Norm() > leastRad+deviations*max(sigmaRad, math.Sqrt(rad2)) {
		t.unplace(other)
		t.reportMove(other)
		t.replaceLeader(leader.time())
	}
}

// reportMove discards what was said of a station's place, and tells the user.
func (t *tracker) reportMove(station int) {
	t.stations[station].Placed = false
	t.counts.StationMoves++
	t.notify(Notice{StationMoved, station})
}

// unplace takes a station out of the map, which the other one then anchors.
func (t *tracker) unplace(station int) {
	t.bank.live, t.surveyor.at = t.bank.live[:1], never
	for _, m := range t.bank.leader().models() {
		b := m.state()
		b.setStation(station, landmark{}, 0, 0)
		if other := &b.landmarks[1-station]; !other.anchor {
			b.cov.Forget(b.stationBlock(1-station), iStationGain, 0)
			other.anchor = true
			b.trim()
		}
	}
}

// soleWitnessTurned reports whether the only station in sight went from steady
// agreement to refusal at once, while the IMU ran on unharmed.
func (t *tracker) soleWitnessTurned(station int) bool {
	leader := t.bank.leader()
	own := &leader.heard[station]
	return t.hasIMU() && own.refused() && own.abrupt && leader.heard[1-station].agreedAt < own.agreeingSince+bumpDelay &&
		leader.likeliest().state().cov.Trace(iVelocity, 3) < square(0.05)
}

// noticeSoleBump is called when a challenger has replaced such a leader. If it
// is somewhere else, it is the station that moved, since the IMU felt nothing.
// The world goes with the station: there is nothing else to hold it.
func (t *tracker) noticeSoleBump(station int, expected geom.Pose) {
	const leastM = 0.005
	leader := t.bank.leader()
	if leader.motion().pose.Position.Sub(expected.Position).Norm() < leastM {
		return
	}
	if leader.likeliest().state().landmarks[1-station].placed {
		t.unplace(1 - station)
	}
	t.world.settled = false
	t.reportMove(station)
	t.loosen(leader.likeliest(), toldUpRad)
}
