package world

import (
	"math"
	"time"

	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/timing"
)

// Gauge is the frame that poses are published in.
//
// The filters work in a map fixed to a station, where light is exact and
// gravity's direction is an estimate. If the world followed that estimate,
// every tenth of a degree would move a board 2 mm. So it follows only while the
// estimate is young, and later only to mend a real error.
type Gauge struct {
	WorldFromMap geom.Pose
	Founded      bool // there is a station to hold it
	FoundedAt    time.Duration

	tune      *Tuning
	priors    *prior.Stations
	alignedAt time.Duration
	levelRad  float64 // deviation of the estimate of up, at the last alignment
	settled   bool    // it was last levelled from an estimate that was sure
	refresh   bool    // the estimate has just changed for a good reason

	// inherited says that it was not founded on this map's anchor, but set from
	// the placement tied, or handed over from another map.
	inherited bool
	tied      prior.Placement

	handoverUntil time.Duration
	handoverM     geom.Vec // where the board was last seen, if handoverFresh
	handoverFresh bool
}

func (g *Gauge) reset() { *g = Gauge{WorldFromMap: geom.Origin(), tune: g.tune, priors: g.priors} }

// realign has the world aligned at once, and a young one take the estimate as it is.
func (g *Gauge) realign() { g.refresh, g.alignedAt = true, timing.Never }

func (g *Gauge) unsettle() { g.settled = false }

// young reports whether the world is still being shaped.
func (g *Gauge) young(at time.Duration) bool { return !g.inherited && at-g.FoundedAt < g.tune.Youth }

// Due reports whether it is time to align.
func (g *Gauge) Due(at time.Duration) bool {
	return !g.Founded || at-g.alignedAt >= g.tune.AlignInterval
}

// Variance returns that of the turn by which the world has yet to settle.
func (g *Gauge) Variance(leader *hypothesis.Hypothesis) (rad2 float64) {
	anchor := leader.Map().Anchor()
	if anchor < 0 || leader.IMU() == nil || !g.young(leader.Time()) {
		return 0
	}
	rad2 = geom.Square(g.levelRad)
	if !g.priors[anchor].HasOptics {
		rad2 += geom.Square(prior.UnphasedUpRad)
	}
	return rad2
}

// InDoubt reports whether the world rests on a remembered tilt that the remembered
// accelerometer disputes. Either may be stale, and the station's info block will soon say which.
func (g *Gauge) InDoubt(leader *hypothesis.Hypothesis) bool {
	anchor := &g.priors[leader.Map().Anchor()]
	return anchor.Assumed && !anchor.Placement.Fixed && leader.Time()-g.FoundedAt < g.tune.Youth && geom.Square(leader.Surprise()) > g.tune.StaleCost
}

// KeepHeading gives a world that no station holds yet the heading that puts the board nearest a rotation.
func (g *Gauge) KeepHeading(worldFromBoard, mapFromBoard geom.Quat) {
	if turn := worldFromBoard.Mul(mapFromBoard.Inverse()); !g.Founded {
		g.WorldFromMap.Rotation = geom.Between(turn.Rotate(geom.Up), geom.Up).Mul(turn).Unit()
	}
}

func (g *Gauge) beginHandover(boardM geom.Vec, at time.Duration) {
	g.inherited, g.tied, g.settled = true, prior.Placement{}, false
	g.handoverUntil, g.handoverM, g.handoverFresh = at+g.tune.Handover, boardM, true
}

// HandingOver reports whether the map is so new that a correction should move it rather than the board.
func (g *Gauge) HandingOver(at time.Duration) bool { return g.Founded && at < g.handoverUntil }

// HandOver moves the map so that the board stays where it was in the world.
func (g *Gauge) HandOver(worldFromBoard, mapFromBoard geom.Pose) {
	if g.handoverFresh {
		worldFromBoard.Position, g.handoverFresh = g.handoverM, false
	}
	g.WorldFromMap = worldFromBoard.Mul(mapFromBoard.Inverse())
}

// align sets the world from the leader's map. It returns the index of a station
// whose placement gravity contradicts, or -1.
func (g *Gauge) align(leader *hypothesis.Hypothesis, undisputed, nothingNew bool, at time.Duration) (stale int) {
	if !g.Founded {
		g.reset()
		g.Founded, g.FoundedAt, g.refresh, g.handoverUntil = true, at, true, timing.Never
	}
	reference, follows := g.tie(leader)
	upInMap, rotation := g.bestUp(leader, at), &g.WorldFromMap.Rotation
	offRad, stale := rotation.Rotate(upInMap).Sub(geom.Up).Norm(), -1
	if follows && offRad > g.tune.StaleTiltRad+4*g.levelRad && undisputed {
		stale, follows, g.settled = reference, false, false
	}
	if !follows && g.needsLevelling(at, offRad, nothingNew) {
		g.settled = g.levelRad < g.tune.SettledRad
		*rotation = geom.Between(rotation.Rotate(upInMap), geom.Up).Mul(*rotation).Unit()
		if stations := leader.Map(); g.young(at) {
			*rotation = FaceForward(*rotation, stations[stations.Anchor()].Pose.Rotation)
		}
	}
	g.alignedAt, g.refresh = at, false
	return stale
}

// bestUp returns the direction against gravity in the map, and sets its deviation.
func (g *Gauge) bestUp(leader *hypothesis.Hypothesis, at time.Duration) geom.Vec {
	inMap, sigmaRad, sensed := leader.Up()
	hasIMU, stations := leader.IMU() != nil, leader.Map()
	// An attitude's tilt wanders, so it may shape a young world but not shift an old one.
	if anchor := stations.Anchor(); !sensed || !hasIMU && !g.young(at) {
		inMap, sigmaRad = g.priors[anchor].UpIn(stations[anchor].Pose)
	}
	if !hasIMU { // it will get no better than this
		sigmaRad, g.settled = max(sigmaRad, g.tune.AttitudeLevelRad), true
	}
	// A bias far beyond its prior is still being pulled towards it, and takes the level along.
	g.levelRad = sigmaRad * max(1, leader.Implausibility())
	return inMap
}

// needsLevelling reports whether the world should follow an estimate of up that is offRad from its own.
func (g *Gauge) needsLevelling(at time.Duration, offRad float64, nothingNew bool) bool {
	switch {
	case g.refresh && g.young(at):
		return true
	case nothingNew:
		return false
	case !g.settled:
		return offRad > g.levelRad || g.levelRad < g.tune.SettledRad
	case g.young(at):
		return offRad > g.levelRad
	default:
		return offRad > g.tune.DeadbandRad+2*g.levelRad
	}
}

// tie sets the world from a station's placement where that is called for, and
// returns that station, and whether the world is to keep following it.
func (g *Gauge) tie(leader *hypothesis.Hypothesis) (reference int, follows bool) {
	stations, reference, best := leader.Map(), -1, 0
	for i := range stations {
		// A fixed placement outranks a remembered one, and then the anchor's the others.
		rank := 1
		if g.priors[i].Placement.Fixed {
			rank += 2
		}
		if stations[i].Anchor {
			rank++
		}
		if g.priors[i].Placed && stations[i].Placed && rank > best {
			reference, best = i, rank
		}
	}
	if reference < 0 {
		return reference, false
	}
	placement := g.priors[reference].Placement
	target := placement.WorldFromStation.Mul(stations[reference].Pose.Inverse())
	_, rad2 := leader.StationVariance(reference)
	follows = placement.Fixed || rad2 > geom.Square(g.tune.SettledRad)
	step := g.WorldFromMap.StepTo(target)
	if placement != g.tied || follows && (step.Turn.Norm() > g.tune.TieRad || step.Move.Norm() > g.tune.TieM) {
		g.WorldFromMap, g.tied, g.inherited, g.settled = target, placement, true, true
	}
	return reference, follows
}

// FaceForward turns a level frame about its up until a station looks along its -z.
func FaceForward(levelFromMap, mapFromStation geom.Quat) geom.Quat {
	back := levelFromMap.Mul(mapFromStation).Rotate(geom.Vec{Z: 1})
	if math.Hypot(back.X, back.Z) < 0.1 {
		return levelFromMap // it looks straight down, and has no heading
	}
	return levelFromMap.Turn(geom.Up.Scale(-math.Atan2(back.X, back.Z)))
}
