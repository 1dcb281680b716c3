package fusion

import (
	"math"
	"time"

	"trackd/internal/geom"
)

const (
	alignInterval = 50 * time.Millisecond
	// The world's level follows the estimate until that is this sure. From then on
	// it stays unless it is wrong by the deadband and two deviations.
	settledRad, levelDeadbandRad = 0.2 * geom.Degree, 0.7 * geom.Degree
	// Without IMU samples, the level is known to about this at best.
	attitudeLevelRad = 1 * geom.Degree
	// A station's phase moves its heading by up to 3 degrees. The world takes the
	// true heading if the phase arrives this soon, as it does in plain sight.
	// After that a steady world is worth more than an exact one.
	youth = 7 * time.Second
	// A world tied to a station that is still being refined follows in steps of this.
	tieRad, tieM = 0.1 * geom.Degree, 0.003
	// A placement whose tilt is wrong by this and four deviations is of a station that has moved.
	staleRad = 3 * geom.Degree
)

// world is the frame that poses are published in.
//
// The filters work in a map fixed to a station, where light is exact and
// gravity's direction is an estimate. If the world followed that estimate,
// every tenth of a degree would move a board 2 mm. So it follows only while the
// estimate is young, and later only to mend a real error.
type world struct {
	fromMap   geom.Pose
	founded   bool
	foundedAt time.Duration
	alignedAt time.Duration
	settled   bool
	refresh   bool
	// tied is the placement that the world was last set from.
	tied   Placement
	isTied bool
}

// unsettle has the next alignment take the estimate as it is, if the world is young.
func (w *world) unsettle() { w.refresh = true }

// alignWorld sets the world from the leader's map.
func (t *tracker) alignWorld(at time.Duration) {
	w, m := &t.world, t.bank.leader().likeliest()
	b := m.state()
	if !b.mapped() {
		return
	}
	anchor := b.anchor()
	if !w.founded {
		*w = world{fromMap: geom.Origin(), founded: true, foundedAt: at, refresh: true}
	}
	young := at-w.foundedAt < youth
	refresh := w.refresh && young
	w.alignedAt, w.refresh = at, false

	upInMap, sigmaRad, sensed := t.upOf(m)
	// An attitude's tilt wanders, so it may shape a young world but not shift an old one.
	if !sensed || !t.hasIMU() && !young {
		inStation, sigma := t.stations[anchor].up()
		upInMap, sigmaRad = b.stations[anchor].pose.Rotation.Rotate(inStation), sigma
	}
	if !t.hasIMU() { // it will get no better than this
		sigmaRad, w.settled = max(sigmaRad, attitudeLevelRad), true
	}
	reference, follows := t.tie(b, anchor)
	off := w.fromMap.Rotation.Rotate(upInMap).Sub(up).Norm()
	if follows {
		if off < staleRad+4*sigmaRad || !t.bank.undisputed(at) {
			return
		}
		t.reportMove(reference)
		w.settled = false
	}
	switch {
	case refresh && !w.isTied:
	case t.sameView() > exhaustedTime:
		return
	case !w.settled && sigmaRad < settledRad:
	case off > sigmaRad && (!w.settled || young && !w.isTied):
	case off > levelDeadbandRad+2*sigmaRad:
	default:
		return
	}
	w.settled = sigmaRad < settledRad
	w.fromMap.Rotation = geom.Between(w.fromMap.Rotation.Rotate(upInMap), up).Mul(w.fromMap.Rotation).Unit()
	if !w.isTied && young {
		w.fromMap.Rotation = faceForward(w.fromMap.Rotation, b.stations[anchor].pose.Rotation)
	}
}

// tie sets the world from a station's placement where that is called for, and
// returns that station, and whether the world is to keep following it.
func (t *tracker) tie(b *belief, anchor int) (reference int, follows bool) {
	w, reference := &t.world, -1
	for _, i := range [...]int{1 - anchor, anchor} {
		st := &t.stations[i]
		if st.Placed && b.stations[i].placed && (reference < 0 || st.Placement.Fixed || !t.stations[reference].Placement.Fixed) {
			reference = i
		}
	}
	if reference < 0 {
		return reference, false
	}
	placement := t.stations[reference].Placement
	target := placement.WorldFromStation.Mul(b.stations[reference].pose.Inverse())
	_, rad2 := b.stationVariance(reference)
	follows = placement.Fixed || rad2 > square(2*settledRad)
	moved := target.Rotation.AngleTo(w.fromMap.Rotation) > tieRad || target.Position.Sub(w.fromMap.Position).Norm() > tieM
	if !w.isTied || placement != w.tied || follows && moved {
		w.fromMap, w.tied, w.isTied, w.settled = target, placement, true, true
	}
	return reference, follows
}

// faceForward turns a level frame about its up until a station looks along its -z.
func faceForward(levelFromMap, mapFromStation geom.Quat) geom.Quat {
	back := levelFromMap.Mul(mapFromStation).Rotate(geom.Vec{Z: 1})
	if math.Hypot(back.X, back.Z) < 0.1 {
		return levelFromMap // it looks straight down, and has no heading
	}
	return levelFromMap.Turn(up.Scale(-math.Atan2(back.X, back.Z)))
}
