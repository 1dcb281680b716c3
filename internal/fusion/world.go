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
	levelRad  float64 // deviation of the estimate of up, at the last alignment
	settled   bool    // it was last levelled from an estimate that was sure
	refresh   bool    // the estimate has just changed for a good reason

	// inherited says that it was not founded on this map's anchor, but set from
	// the placement tied, or carried over from another map.
	inherited bool
	tied      Placement
	// Until carriedUntil the map is new and the board's pose in the world is the
	// better known, so corrections move the map instead of the board.
	carriedUntil time.Duration
}

// refreshSoon has the next alignment take the estimate as it is, if the world is young.
func (w *world) refreshSoon() { w.refresh = true }

// young reports whether the world is still being shaped.
func (w *world) young(at time.Duration) bool { return !w.inherited && at-w.foundedAt < youth }

// alignWorld sets the world from the leader's map.
func (t *tracker) alignWorld(at time.Duration) {
	w, b := &t.world, t.bank.leader().likeliest().state()
	if !b.mapped() {
		return
	}
	if !w.founded {
		*w = world{fromMap: geom.Origin(), founded: true, foundedAt: at, refresh: true, carriedUntil: never}
	}
	if t.bank.undisputed(at) {
		t.checkPlacements()
	}
	reference, follows := t.tie(b)
	upInMap := t.bestUp(at)
	offRad := w.fromMap.Rotation.Rotate(upInMap).Sub(up).Norm()
	if follows && offRad > staleRad+4*w.levelRad && t.bank.undisputed(at) {
		t.reportMove(reference)
		follows, w.settled = false, false
	}
	if !follows && w.needsLevelling(at, offRad, t.sameView() > exhaustedTime) {
		w.settled = w.levelRad < settledRad
		w.fromMap.Rotation = geom.Between(w.fromMap.Rotation.Rotate(upInMap), up).Mul(w.fromMap.Rotation).Unit()
		if w.young(at) {
			w.fromMap.Rotation = faceForward(w.fromMap.Rotation, b.landmarks[b.anchor()].pose.Rotation)
		}
	}
	w.alignedAt, w.refresh = at, false
}

// bestUp returns the direction against gravity in the map, and sets its deviation.
func (t *tracker) bestUp(at time.Duration) geom.Vec {
	w, m := &t.world, t.bank.leader().likeliest()
	inMap, sigmaRad, sensed := t.upOf(m)
	// An attitude's tilt wanders, so it may shape a young world but not shift an old one.
	if anchor := m.state().anchor(); !sensed || !t.hasIMU() && !w.young(at) {
		inMap, sigmaRad = t.stations[anchor].upIn(m.state().landmarks[anchor].pose)
	}
	if !t.hasIMU() { // it will get no better than this
		sigmaRad, w.settled = max(sigmaRad, attitudeLevelRad), true
	}
	w.levelRad = sigmaRad
	return inMap
}

// needsLevelling reports whether the world should follow an estimate of up that is offRad from its own.
func (w *world) needsLevelling(at time.Duration, offRad float64, nothingNew bool) bool {
	switch {
	case w.refresh && w.young(at):
		return true
	case nothingNew:
		return false
	case !w.settled:
		return offRad > w.levelRad || w.levelRad < settledRad
	case w.young(at):
		return offRad > w.levelRad
	default:
		return offRad > levelDeadbandRad+2*w.levelRad
	}
}

// moveWorld follows the leader from an old map to one with a new anchor. If that
// station has no placement, nothing joins the two maps but the board itself.
func (t *tracker) moveWorld(old *belief, anchor int, at time.Duration) {
	const carryTime = 1500 * time.Millisecond
	t.rememberStations(old)
	if !old.mapped() || t.stations[anchor].Placed {
		t.world = world{fromMap: geom.Origin()}
		return
	}
	t.world.inherited, t.world.tied, t.world.settled, t.world.carriedUntil = true, Placement{}, false, at+carryTime
	t.before.Position = t.estimate.WorldFromBoard.Position
	t.notify(Notice{StationPlaced, anchor})
}

// rememberStations notes where a map's stations stand in the world, so that the
// world is the same when one of them is met again.
func (t *tracker) rememberStations(b *belief) {
	for i := range t.stations {
		st := &t.stations[i]
		given := st.Placed && st.Placement.Fixed
		if now := t.statusIn(b, i); now.Placed && !given && now.WorldFromStation.Finite() {
			st.Placement, st.Placed = Placement{now.WorldFromStation, now.SigmaM, now.SigmaRad, false}, true
		}
	}
}

// tie sets the world from a station's placement where that is called for, and
// returns that station, and whether the world is to keep following it.
func (t *tracker) tie(b *belief) (reference int, follows bool) {
	w, anchor, reference := &t.world, b.anchor(), -1
	for _, i := range [...]int{1 - anchor, anchor} {
		st := &t.stations[i]
		if st.Placed && b.landmarks[i].placed && (reference < 0 || st.Placement.Fixed || !t.stations[reference].Placement.Fixed) {
			reference = i
		}
	}
	if reference < 0 {
		return reference, false
	}
	placement := t.stations[reference].Placement
	target := placement.WorldFromStation.Mul(b.landmarks[reference].pose.Inverse())
	_, rad2 := b.stationVariance(reference)
	follows = placement.Fixed || rad2 > square(2*settledRad)
	moved := target.Rotation.AngleTo(w.fromMap.Rotation) > tieRad || target.Position.Sub(w.fromMap.Position).Norm() > tieM
	if placement != w.tied || follows && moved {
		w.fromMap, w.tied, w.inherited, w.settled = target, placement, true, true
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
