package fusion

import (
	"math"
	"time"

	"trackd/internal/decode"
	"trackd/internal/fusion/kalman"
	"trackd/internal/geom"
	"trackd/internal/solver"
)

const (
	// The deviations of a new hypothesis: its rotation, and its position as a
	// share of its distance from the station.
	seedRad, seedShare = 0.15, 0.05
	// The leader's rotation is worth keeping while it is surer than this.
	keptRad = 0.15
	// A seed is planted if the locator finds it no more than this many tolerances off.
	seedMisfit = 1.5
	// Two seeds closer than this are one.
	distinctRad = 6 * geom.Degree
	// A board that is lost and sees only an unplaced station waits this long for
	// a placed one, and then starts a new map.
	newMapDelay = 2 * time.Second
)

// layout is the stations of a map.
type layout = [decode.MaxStations]landmark

// seed adds hypotheses that explain the latest frames, and reports whether it
// added any. The cheapest explanation is tried first: the leader's rotation at
// another position. Then come the solver's two poses, and with too few diodes
// for the solver, the particles.
func (t *tracker) seed(station int, at time.Duration) bool {
	leader := t.bank.leader()
	stations := leader.likeliest().state().landmarks
	newMap := !stations[station].placed
	if newMap {
		// With both in view from the start, station 0 gets a head start to be the origin.
		early := station == 1 && at-leader.bornAt < 2*maxFrameAge
		if early || leader.located || leader.likeliest().state().mapped() && at-leader.litAt < newMapDelay {
			return false
		}
		stations = t.newLayout(station)
	}
	if !t.locate(&stations, at) {
		return false
	}
	before := len(t.bank.live)
	suspect := leader.located && !leader.heard[station].refused()
	if !newMap && !suspect && total(t.spreadOf(leader.likeliest(), axes).rotation) < square(keptRad) {
		if t.plant(nil, leader.motion().pose.Rotation, false, at) && !leader.located {
			return true
		}
	}
	var fresh *layout
	if newMap {
		fresh = &stations
	}
	if f := t.locator.frames[station]; f != nil && f.n == 2 && suspect {
		// The cloud would take seconds. The leader is near the truth or near its mirror image.
		pose := leader.motion().pose
		t.plant(nil, pose.Rotation, true, at)
		t.plant(nil, f.mirrorIn(stations[station].pose, pose).Rotation, true, at)
	} else if f != nil {
		for _, rotation := range t.rotations(f, &stations, station, at) {
			t.plant(fresh, rotation, true, at)
		}
	}
	return len(t.bank.live) > before
}

// rotations returns the board's possible rotations in the map, by one station's frame.
func (t *tracker) rotations(f *frame, stations *layout, station int, at time.Duration) []geom.Quat {
	leader, mapFromStation := t.bank.leader(), stations[station].pose
	mapFromLevel, levelled := leader.likeliest().level()
	var first, second geom.Quat
	if f.n >= 4 || !levelled || f.n == 3 && leader.located {
		both, ok := t.solve(f)
		if !ok {
			return nil
		}
		first, second = both[0].StationFromBoard.Rotation, both[1].StationFromBoard.Rotation
	} else {
		upInMap, upRad := t.stations[station].upIn(mapFromStation)
		levelFromBoard := mapFromLevel.Inverse().Mul(leader.motion().pose.Rotation)
		mode, ok := t.search(levelFromBoard, upInMap, math.Hypot(upRad, carriedTiltRad), at)
		if !ok {
			return nil
		}
		// A cloud can lose one of two equal modes by chance, so the mirror image gets a hearing too.
		position, _ := t.position(mode)
		pose := mapFromStation.Inverse().Mul(geom.Pose{Rotation: mode, Position: position})
		if f.n == 3 {
			if exact, ok := solver.Refine(f.all(), pose, t.solver); ok {
				pose = exact.StationFromBoard
			}
		}
		first, second = pose.Rotation, f.mirror(pose).Rotation
	}
	t.seeds = [2]geom.Quat{mapFromStation.Rotation.Mul(first), mapFromStation.Rotation.Mul(second)}
	if first.AngleTo(second) < distinctRad {
		return t.seeds[:1]
	}
	return t.seeds[:]
}

// plant adds a copy of the leader with the board at that rotation, if the
// locator finds it a position. It goes into a new map if there is one. Unless
// it is turned, the rotation is the leader's, and stays as sure as it was.
func (t *tracker) plant(newMap *layout, mapFromBoard geom.Quat, turned bool, at time.Duration) bool {
	position, misfit := t.position(mapFromBoard)
	if !(misfit < seedMisfit) {
		return false
	}
	leader := t.bank.leader()
	var velocity geom.Vec
	if leader.located {
		velocity = leader.motion().velocity
	}
	h := t.bank.spawn(at)
	if h == nil {
		return false
	}
	t.remappedAt = t.rest.at
	var cost float64
	for _, m := range h.models() {
		b := m.state()
		if newMap != nil {
			t.furnish(b, newMap)
		}
		if turned {
			m.turnTo(mapFromBoard, t.tiltDoubt(m, mapFromBoard))
		}
		m.putAt(position, velocity)
		anchor := b.anchor()
		b.cov.Forget(iMove, 3, seedShare*position.Sub(b.landmarks[anchor].pose.Position).Norm())
		b.cov.Forget(iVelocity, 3, handSpeedMPerS)
		if turned {
			cost = t.observeStationUp(m, anchor).Chi2
		}
	}
	h.cost += cost
	return true
}

// tiltDoubt returns how far a model's sense of up is to be trusted if its board
// is given a new rotation. If that would contradict the station outright, the
// IMU may have been overwhelmed, and the station is believed instead.
func (r *rig) tiltDoubt(m model, mapFromBoard geom.Quat) float64 {
	const contradictionRad = 30 * geom.Degree
	mapFromLevel, _ := m.level()
	anchor := m.state().anchor()
	told, sigmaRad := r.stations[anchor].upIn(m.state().landmarks[anchor].pose)
	carried := mapFromBoard.Mul(m.motion().pose.Rotation.Inverse()).Mul(mapFromLevel).Rotate(up)
	off := geom.Between(carried, told).Log().Norm()
	if off < contradictionRad+3*sigmaRad {
		off = 0
	}
	return max(carriedTiltRad, math.Sqrt(tiltVariance(m)), off)
}

// observeStationUp tells a model what is known of one station's tilt.
func (r *rig) observeStationUp(m model, index int) kalman.Fit {
	inMap, sigmaRad := r.stations[index].upIn(m.state().landmarks[index].pose)
	return r.observeUp(m, inMap, sigmaRad)
}

// newLayout returns a map that one station anchors. It holds the other station
// too if both have been placed from outside.
func (t *tracker) newLayout(anchor int) (stations layout) {
	first := &t.stations[anchor]
	for i := range t.stations {
		st := &t.stations[i]
		switch {
		case i == anchor:
			stations[i] = landmark{placed: true, anchor: true, pose: geom.Origin(), freeLens: t.freesLens(i)}
		case first.Placed && st.Placed:
			pose := first.Placement.WorldFromStation.Inverse().Mul(st.Placement.WorldFromStation)
			stations[i] = landmark{placed: true, pose: pose, freeLens: t.freesLens(i)}
		}
	}
	return stations
}

// freesLens reports whether a station's lens errors are to be estimated. Only
// a gyro can tell a stretched image from a tilted board.
func (t *tracker) freesLens(station int) bool {
	return (t.hasIMU() || t.attitudeAt != never) && !t.stations[station].HasOptics
}

// furnish gives a belief those stations, as uncertain as their placements.
func (t *tracker) furnish(b *belief, stations *layout) {
	sigmaM, sigmaRad := t.placementSigma()
	for i, l := range stations {
		b.setStation(i, l, sigmaM, sigmaRad)
	}
}

// placementSigma returns the deviation of one placed station relative to the other.
func (t *tracker) placementSigma() (sigmaM, sigmaRad float64) {
	for i := range t.stations {
		p := &t.stations[i].Placement
		sigmaM, sigmaRad = math.Hypot(sigmaM, p.SigmaM), math.Hypot(sigmaRad, p.SigmaRad)
	}
	return sigmaM, sigmaRad
}
