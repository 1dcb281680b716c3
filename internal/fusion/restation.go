package fusion

import (
	"trackd/internal/decode"
	"trackd/internal/geom"
)

const (
	// When a station's factory terms arrive, what was estimated without them may
	// be off by this much: in rotation, and as a share of the distance.
	refocusRad, refocusShare = 1.5 * geom.Degree, 0.015
)

// restation follows a change in what is known of a station, from old.
func (t *tracker) restation(index int, old *Station) {
	st, b := &t.stations[index], t.bank.leader().likeliest().state()
	if st.Optics != old.Optics {
		t.surveyor.at = never // its points were seen through the old optics
	}
	if !b.landmarks[index].placed {
		return
	}
	t.mark()
	for _, h := range t.bank.live {
		for _, m := range h.models() {
			m.state().wake()
			if st.HasOptics != old.HasOptics || st.Optics != old.Optics {
				t.refocus(m, index, &old.Optics, h.located)
			}
			if st.Up != old.Up && m.state().landmarks[index].anchor {
				h.cost += t.observeStationUp(m, index).Chi2 / float64(len(h.models()))
			}
		}
	}
	if st.Optics != old.Optics || st.Up != old.Up {
		t.world.refreshSoon()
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
	l, pose := b.landmarks[index], m.motion().pose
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
		if other := b.landmarks[1-index]; other.placed {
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
