package fusion

import (
	"math"
	"time"

	"trackd/internal/geom"
	"trackd/internal/solver"
)

const (
	// The surveyor keeps this many coordinates, from frames this far apart.
	surveySize     = 320
	surveyInterval = 100 * time.Millisecond
	// A coasting board serves while it is this sure of its position.
	surveyCoastM = 0.05
	// A station is placed once its rotation is known this well, and the other
	// planar solution fits this many times worse.
	surveyedRad  = 1.8 * geom.Degree
	surveyMargin = 1.5
	// A fit worse than this is of a wrong pose, or of a station that moved meanwhile.
	surveyResidual = 4e-3
	// The filter takes it with these deviations, which leave room for the errors
	// that the board's own poses share.
	placedRad, placedShare = 2.5 * geom.Degree, 0.04
)

// surveyor places a new station by resection. The board's tracked diodes trace
// a cloud of known points in the map, far larger than the board and not flat,
// and the solver finds the pose from which the station sees that cloud.
type surveyor struct {
	station   int
	at        time.Duration
	originM   geom.Vec // of the points, which keeps the problem well conditioned
	count     int      // ever added
	sightings [surveySize]solver.Sighting
	inliers   [surveySize]solver.Sighting
}

// survey takes in an unplaced station's latest frame, and places it when it can.
func (t *tracker) survey(station int, at time.Duration) {
	const forgetAfter = 5 * time.Second
	s, leader := &t.surveyor, t.bank.leader()
	if pose, ok := t.toldPose(station); ok {
		sigmaM, sigmaRad := t.placementSigma()
		t.place(station, pose, sigmaM, sigmaRad)
		return
	}
	if at-s.at < surveyInterval {
		return
	}
	// A board that turns from one station to the other may have to coast between them.
	m2, rad2 := t.poseVariance(leader.likeliest())
	if at-leader.litAt > maxFrameAge && m2 > square(surveyCoastM) || rad2 > square(2*placedRad) {
		return
	}
	f, now := t.frameOf(station, at-maxFrameAge), leader.motion()
	both, ok := t.solve(f)
	if !ok {
		return
	}
	if s.station != station || at-s.at > forgetAfter {
		s.station, s.count, s.originM = station, 0, now.pose.Position
	}
	s.at = at
	s.add(f, &now)

	mapFromBoard := now.poseAt(f.newest())
	mapFromBoard.Position = mapFromBoard.Position.Sub(s.originM)
	var found [2]solver.Solution
	for i := range both {
		if found[i], ok = s.resect(both[i].StationFromBoard.Mul(mapFromBoard.Inverse()), t.solver); !ok {
			found[i].Residual = math.Inf(1)
		}
	}
	if found[1].Residual < found[0].Residual {
		found[0], found[1] = found[1], found[0]
	}
	if !convincing(&found, f.sigma) {
		return
	}
	pose := found[0].StationFromBoard.Inverse()
	rangeM := pose.Position.Norm()
	pose.Position = pose.Position.Add(s.originM)
	t.place(station, pose, placedShare*rangeM, placedRad)
	t.notify(Notice{StationPlaced, station})
}

// add files each coordinate with the place where its diode was at the time.
func (s *surveyor) add(f *frame, now *motion) {
	for axis, at := range f.at {
		pose := now.poseAt(at)
		for _, seen := range f.all() {
			seen.PointM, seen.Unseen[1-axis] = pose.Apply(seen.PointM).Sub(s.originM), true
			s.sightings[s.count%surveySize] = seen
			s.count++
		}
	}
}

// resect refines a station's pose on all points, then again without the outliers.
func (s *surveyor) resect(stationFromMap geom.Pose, o solver.Options) (solver.Solution, bool) {
	all := s.sightings[:min(s.count, surveySize)]
	rough, ok := solver.Refine(all, stationFromMap, o)
	if !ok {
		return rough, false
	}
	inliers := s.inliers[:0]
	for i := range all {
		if solver.Residual(all[i:i+1], rough.StationFromBoard) < 3*rough.Residual {
			inliers = append(inliers, all[i])
		}
	}
	return solver.Refine(inliers, rough.StationFromBoard, o)
}

// convincing reports whether the first of two resections is sure and has no rival.
func convincing(found *[2]solver.Solution, sigma float64) bool {
	// Errors last over many frames, so there are fewer independent ones than it seems.
	const correlation = 3
	best, other := &found[0], &found[1]
	c, ok := best.Covariance(correlation * max(best.Residual, sigma))
	if !ok || best.Residual > surveyResidual || c[3][3]+c[4][4]+c[5][5] > square(surveyedRad) {
		return false
	}
	return other.Residual > surveyMargin*best.Residual ||
		other.StationFromBoard.Rotation.AngleTo(best.StationFromBoard.Rotation) < surveyedRad
}

// toldPose returns where a station is in the map by its placement, if the anchor has one too.
func (t *tracker) toldPose(station int) (geom.Pose, bool) {
	b := t.bank.leader().likeliest().state()
	st, anchor := &t.stations[station], &t.stations[b.anchor()]
	if !st.Placed || !anchor.Placed {
		return geom.Pose{}, false
	}
	mapFromWorld := b.landmarks[b.anchor()].pose.Mul(anchor.Placement.WorldFromStation.Inverse())
	return mapFromWorld.Mul(st.Placement.WorldFromStation), true
}

// place adds a station to the leader's map. Rivals have no say in it, so they go.
func (t *tracker) place(station int, mapFromStation geom.Pose, sigmaM, sigmaRad float64) {
	t.bank.live, t.surveyor.at = t.bank.live[:1], never
	leader := t.bank.leader()
	leader.heard[station], t.remappedAt = reception{}, t.rest.at
	for _, m := range leader.models() {
		l := landmark{placed: true, pose: mapFromStation, freeLens: t.freesLens(station)}
		m.state().setStation(station, l, sigmaM, sigmaRad)
	}
}
