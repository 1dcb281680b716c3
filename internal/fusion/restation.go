package fusion

import (
	"time"

	"trackd/internal/decode"
	"trackd/internal/geom"
)

const (
	// A station that is refused this long, while the other agrees, has moved.
	bumpDelay = 400 * time.Millisecond
	// If it was out of sight just before, the board may be what is wrong, and
	// challengers get this long to show it.
	unseenBumpDelay = 1200 * time.Millisecond

	// When a station's factory terms arrive, what was estimated without them may
	// be off by this much: in rotation, and as a share of the distance.
	refocusRad, refocusShare = 1.5 * geom.Degree, 0.015
)

// noticeBump is called while the leader refuses a station. If the other station
// vouches for the board, this one has moved, and is taken out of the map to be
// surveyed again. It reports whether that is, or may yet be, the explanation.
func (t *tracker) noticeBump(station int, at time.Duration) bool {
	leader := t.bank.leader()
	own, other := &leader.heard[station], &leader.heard[1-station]
	if !leader.likeliest().state().stations[1-station].placed || at-other.agreedAt > 2*maxFrameAge {
		return false
	}
	delay := unseenBumpDelay
	if own.abrupt {
		delay = bumpDelay
	}
	if at-own.refusedAt < delay {
		return own.abrupt
	}
	t.unplace(station)
	t.reportMove(station)
	return true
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
		if other := &b.stations[1-station]; !other.anchor {
			b.cov.Forget(b.stationBlock(1-station), iStationGain, 0)
			other.anchor = true
			b.trim()
		}
	}
}

// restation follows a change in what is known of a station, from old.
func (t *tracker) restation(index int, old *Station) {
	st, b := &t.stations[index], t.bank.leader().likeliest().state()
	if st.Optics != old.Optics {
		t.surveyor.at = never // its points were seen through the old optics
	}
	if !b.stations[index].placed {
		return
	}
	t.mark()
	for _, h := range t.bank.live {
		for _, m := range h.models() {
			m.state().wake()
			if st.HasOptics != old.HasOptics || st.Optics != old.Optics {
				t.refocus(m, index, &old.Optics, h.located)
			}
			if st.Up != old.Up && m.state().stations[index].anchor {
				h.cost += t.observeStationUp(m, index).Chi2 / float64(len(h.models()))
			}
		}
	}
	if st.Optics != old.Optics || st.Up != old.Up {
		t.world.unsettle()
		t.output.slowUntil = t.output.at + refocusTime
	}
	t.alignWorld(t.bank.leader().time())
	t.absorb(true)
}

// refocus changes a station's optics under a running model. The phase terms act
// much like a turn of the station, so the station is turned to keep the board
// where it is in the map. What remains is left to the next sweeps, by widening.
func (t *tracker) refocus(m model, index int, old *decode.Optics, located bool) {
	b, st := m.state(), &t.stations[index]
	l, pose := b.stations[index], m.motion().pose
	was := l.pose.Inverse().Apply(pose.Position)
	if !located || !(was.Z < -nearestM) {
		was = geom.Vec{Z: -1}
	}
	var angles [2]float64
	for axis := range angles {
		angles[axis], _ = old.Angle(axis, was)
		shift, _, _ := l.lens(axis, was)
		angles[axis] += shift
	}
	x, y := st.Optics.Normalize(angles)
	turned := l.pose.Rotation.Mul(geom.Between(geom.Vec{X: x, Y: y, Z: -1}, was))

	rangeM := was.Norm()
	t.remappedAt = t.rest.at
	b.setStation(index, landmark{
		placed: true, anchor: l.anchor, freeLens: t.freesLens(index),
		pose: geom.Pose{Rotation: turned, Position: l.pose.Position},
	}, 2*refocusShare*rangeM, refocusRad)
	if l.anchor {
		b.cov.Widen(iMove, 3, square(refocusShare*rangeM))
		b.cov.Widen(iVelocity, 3, square(refocusShare*handSpeedMPerS))
		t.loosen(m, refocusRad)
		if other := b.stations[1-index]; other.placed {
			b.cov.Widen(b.stationBlock(1-index)+iStationMove, 3, square(2*refocusShare*rangeM))
			b.cov.Widen(b.stationBlock(1-index)+iStationTurn, 3, square(refocusRad))
		}
	}
}

// loosen admits that the board and gravity may both be turned in the map, by
// one unknown rotation with that deviation about each axis.
func (r *rig) loosen(m model, sigmaRad float64) {
	m.state().wake()
	for _, axis := range axes {
		row := r.rows[0].Reset()
		row.AddVec(iTurn, axis)
		if _, ok := m.level(); ok {
			m.tiltRow(row, axis)
		}
		m.state().cov.WidenAlong(row, square(sigmaRad))
	}
}

// soleWitnessTurned reports whether the only station in sight went from steady
// agreement to refusal at once, while the IMU ran on unharmed.
func (t *tracker) soleWitnessTurned(station int) bool {
	leader := t.bank.leader()
	own := &leader.heard[station]
	return t.hasIMU() && own.refused() && own.abrupt && leader.heard[1-station].agreedAt < own.steadyAt+bumpDelay &&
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
	if leader.likeliest().state().stations[1-station].placed {
		t.unplace(1 - station)
	}
	t.world.settled = false
	t.reportMove(station)
	t.loosen(leader.likeliest(), toldUpRad)
}
