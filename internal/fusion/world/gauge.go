package world

import (
	"math"
	"slices"
	"time"

	"trackd/internal/fusion/filter"
	"trackd/internal/fusion/hypothesis"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/timing"
)

// Gauge is the frame that poses are published in.
//
// The filters work in a map, where light is exact and gravity's direction is an estimate. If the
// world followed that estimate, every tenth of a degree would move a board 2 mm. So it follows
// until the estimate is sure, and then it has settled: it stays put, or counts a jump.
type Gauge struct {
	WorldFromMap geom.Pose
	Founded      bool // there is a station to hold it
	FoundedAt    time.Duration
	Settled      bool
	Jumps        uint32
	// Waiting says that the anchor's info block is still to come, and Early that it is not overdue.
	// Rad2 is the variance of the turn by which the world may yet move about each horizontal axis.
	Waiting, Early bool
	Rad2           float64

	tune      *Tuning
	in        *filter.Inputs
	alignedAt time.Duration
	origin    int        // the station that is at the origin and gives the heading, or -1
	carried   bool       // the board alone has brought the world to this map
	epoch     int        // the bank's
	stations  filter.Map // the leader's, as last seen
	tiedTo    placements
}

// placements holds one for each station that is used, and zero for the others.
type placements [lighthouse.MaxStations]prior.Placement

func (g *Gauge) reset() {
	*g = Gauge{WorldFromMap: geom.Origin(), Jumps: g.Jumps, tune: g.tune, in: g.in, alignedAt: timing.Never}
}

func (g *Gauge) unsettle() {
	if g.Settled {
		g.Settled = false
		g.Jumps++
	}
}

// Due reports whether it is time to align.
func (g *Gauge) Due(at time.Duration) bool { return at-g.alignedAt >= g.tune.AlignInterval }

// KeepHeading gives a world that no station holds yet the heading that puts the board nearest a rotation.
func (g *Gauge) KeepHeading(worldFromBoard, mapFromBoard geom.Quat) {
	if turn := worldFromBoard.Mul(mapFromBoard.Inverse()); !g.Founded {
		g.WorldFromMap.Rotation = geom.Between(turn.Rotate(geom.Up), geom.Up).Mul(turn).Unit()
	}
}

// Carry moves a world that the board has just brought to a new map, to where the board was best guessed to be.
// It reports whether there was such a world.
func (g *Gauge) Carry(moveM geom.Vec) bool {
	carried := g.carried && g.tiedTo == placements{}
	if carried {
		g.WorldFromMap.Position = g.WorldFromMap.Position.Add(moveM)
	}
	return carried
}

// follow takes the world along to a new leader's map, by a station that the last one had too.
// With none, the board has carried the map over. Verified says which stations have long stood still.
func (g *Gauge) follow(stations *filter.Map, verified *[lighthouse.MaxStations]bool) {
	common := -1
	for i, l := range stations {
		if l.Placed && g.stations[i].Placed && (common < 0 || l.Anchor) {
			common = i
		}
	}
	g.alignedAt, g.carried = timing.Never, false
	if common < 0 {
		g.origin, g.carried = -1, true
		return
	}
	g.WorldFromMap = g.WorldFromMap.Mul(g.stations[common].Pose).Mul(stations[common].Pose.Inverse())
	moved := func(i int) bool { return stations[i].Doubted && !g.stations[i].Doubted }
	switch o := g.origin; {
	case o >= 0 && moved(o) && o != common && verified[o] && g.Settled: // another station holds the world
		g.origin = -1
	case moved(common) && !verified[common]: // it may never have been where the world has it
		g.origin = common
		g.unsettle()
	case moved(common), o >= 0 && moved(o):
		g.unsettle()
	case o >= 0 && !stations[o].Placed && !g.Settled:
		g.origin = common
	}
}

// align sets the world from the leader's map. Agreed says that no rival disputes its anchor.
func (g *Gauge) align(leader *hypothesis.Hypothesis, agreed bool, at time.Duration) {
	anchor := leader.Map().Anchor()
	if !g.Founded {
		g.Founded, g.FoundedAt, g.origin = true, at, anchor
	}
	renewed := g.alignedAt == timing.Never
	tied, fixed := g.tie(leader)
	// An IMU levels the world by itself, and needs only the anchor's phase. Light alone takes every station's tilt.
	g.Early = at-g.FoundedAt < infoTime(&g.in.Stations[anchor].Optics)
	g.Waiting = !tied && g.in.Precise && (g.Early || g.in.Announced) &&
		slices.ContainsFunc(leader.Map()[:], func(l filter.Landmark) bool {
			return (l.Anchor || l.Placed && leader.IMU() == nil && g.Early) && !g.in.Stations[l.As].HasOptics
		})
	g.alignedAt, g.Rad2 = at, 0
	up, sigmaRad, knownRad := g.up(leader)
	offRad := g.WorldFromMap.Rotation.Rotate(up).Sub(geom.Up).Norm()
	rangeM := leader.Motion().Pose.Position.Sub(leader.Map()[anchor].Pose.Position).Norm()
	reach := max(1, rangeM/2) // a turn of the world carries a far board further
	wrong := offRad > g.tune.DeadbandRad/reach+3*sigmaRad*max(1, leader.Implausibility())
	informed := leader.IMU() != nil || !g.Settled
	if wrong && informed && agreed && !fixed && !leader.OnTrial(at) {
		for i := range g.in.Stations { // what is remembered of this world is as wrong
			g.in.Stations[i].Placed = g.in.Stations[i].Placed && g.in.Stations[i].Placement.Fixed
		}
		g.unsettle()
	} else if tied {
		g.Settled, g.origin = g.Settled || agreed && leader.Proven(at), -1
		return
	}

	if g.Settled {
		return
	}
	g.Settled = knownRad < g.tune.SettledRad/reach && agreed && !g.Waiting && leader.Proven(at)
	if renewed || g.Settled || offRad > sigmaRad {
		g.level(leader, up)
		offRad = 0
	}
	if !g.Settled {
		g.Rad2 = geom.Square(sigmaRad) + geom.Square(offRad)
	}
}

// up returns gravity's opposite in the leader's map, by how much that may yet change, and how well it is known.
func (g *Gauge) up(leader *hypothesis.Hypothesis) (inMap geom.Vec, changeRad, sigmaRad float64) {
	inMap, sigmaRad = leader.Up()
	anchor, in := &leader.Map()[leader.Map().Anchor()], g.in
	station, told := &in.Stations[anchor.As], sigmaRad < 2*prior.UnphasedUpRad
	own, _ := station.BestUp()
	switch {
	case in.LevelFromBoard != geom.Quat{}: // the stock firmware's tilt wanders more than its model knows
		return inMap, max(sigmaRad, prior.PlacedUpRad), sigmaRad
	case leader.IMUNoise() > briskNoise && in.Rest.Shaken() && station.UpKnown() && !g.Settled:
		return anchor.Pose.Rotation.Rotate(own), 0, 0 // beside motors, the IMU's own would wander for a minute
	case leader.IMU() != nil, g.Waiting && g.Early, !told && in.Announced && (g.Waiting || station.Assumed),
		told && in.Rest.Unmoved() && !in.Board.NoIMU:
		return inMap, sigmaRad, sigmaRad // more is to come: from an IMU, an info block, or a board that is yet to move
	case told: // light alone will never know more than the stations say
		return inMap, 0, 0
	default: // or if they say nothing, than the anchor's own
		return anchor.Pose.Rotation.Rotate(geom.Up), 0, 0
	}
}

// infoTime is how long a station in plain sight takes to send a whole info block, wherever in one it begins.
func infoTime(optics *lighthouse.Optics) time.Duration {
	if optics.Generation == lighthouse.V2 {
		return 19 * time.Second
	}
	return 7 * time.Second
}

// level turns the world until up is up: about its origin, or if no station is there, about its anchor.
func (g *Gauge) level(leader *hypothesis.Hypothesis, upInMap geom.Vec) {
	stations := leader.Map()
	pivotM := stations[stations.Anchor()].Pose.Position
	rotation, pivotInWorld := g.WorldFromMap.Rotation, g.WorldFromMap.Apply(pivotM)
	rotation = geom.Between(rotation.Rotate(upInMap), geom.Up).Mul(rotation).Unit()
	if g.origin >= 0 && stations[g.origin].Placed {
		station := stations[g.origin].Pose
		rotation, pivotM, pivotInWorld = FaceForward(rotation, station.Rotation), station.Position, geom.Vec{}
	}
	g.WorldFromMap = geom.Pose{Rotation: rotation, Position: pivotInWorld.Sub(rotation.Rotate(pivotM))}
}

// tie sets the world from the stations' placements, and reports whether any is believed, and is fixed. It is
// the least-squares fit to all that are fixed, or else it keeps one remembered station where it was.
func (g *Gauge) tie(leader *hypothesis.Hypothesis) (tied, fixed bool) {
	stations, reference := leader.Map(), leader.Reference(-1)
	if reference < 0 {
		g.tiedTo = placements{}
		return false, false
	}
	var used placements
	for i := range stations {
		if l := &stations[i]; l.Believed(g.in.Stations) && g.in.Stations[l.As].Placement.Fixed {
			used[i], reference = g.in.Stations[l.As].Placement, i
		}
	}
	used[reference] = g.in.Stations[stations[reference].As].Placement
	target := fitPlacements(stations, &used, used[reference].WorldFromStation.Mul(stations[reference].Pose.Inverse()))

	board := leader.Motion().Pose
	step := g.WorldFromMap.Mul(board).StepTo(target.Mul(board))
	// The anchor keeps its place in the map, but any other station is still being refined.
	adrift := (!g.Settled || used[stations.Anchor()].SigmaM == 0) && step.Move.Norm()+step.Turn.Norm() > g.tune.TieM
	if used != g.tiedTo || adrift {
		if used != g.tiedTo && step.Move.Norm() > g.tune.TieM {
			g.unsettle()
		}
		g.WorldFromMap, g.tiedTo = target, used
	}
	return true, used[reference].Fixed
}

// fitPlacements returns the world from map, near a start, that puts the stations nearest their placements.
// With weights w = 1/σm² and u = 1/σrad², arms a from the weighted centre, and each station's steps m and θ,
// the world moves by the weighted mean of m, and turns about the centre by
//
//	(Σ u I - w [a]×²)⁻¹ Σ (u θ + w a × m)
func fitPlacements(stations *filter.Map, used *placements, start geom.Pose) geom.Pose {
	var centreM, move, moment geom.Vec
	var inertia geom.Mat
	var sum float64
	for _, p := range used {
		if p.SigmaM > 0 {
			sum += 1 / geom.Square(p.SigmaM)
			centreM = centreM.Lerp(p.WorldFromStation.Position, 1/geom.Square(p.SigmaM)/sum)
		}
	}
	for i, p := range used {
		if p.SigmaM > 0 {
			w, u, arm := 1/geom.Square(p.SigmaM), 1/geom.Square(p.SigmaRad), geom.Skew(p.WorldFromStation.Position.Sub(centreM))
			step := start.Mul(stations[i].Pose).StepTo(p.WorldFromStation)
			inertia = inertia.Add(geom.Scalar(u)).Add(arm.Mul(arm).Scale(-w))
			move, moment = move.Add(step.Move.Scale(w/sum)), moment.Add(step.Turn.Scale(u)).Add(arm.Apply(step.Move).Scale(w))
		}
	}
	inverse, ok := inertia.Inverse()
	if !ok {
		return start
	}
	turn := geom.Exp(inverse.Apply(moment))
	return geom.Pose{Rotation: turn, Position: centreM.Add(move).Sub(turn.Rotate(centreM))}.Mul(start)
}

// FaceForward turns a level frame about its up until a station looks along its -z.
func FaceForward(levelFromMap, mapFromStation geom.Quat) geom.Quat {
	back := levelFromMap.Mul(mapFromStation).Rotate(geom.Vec{Z: 1})
	if math.Hypot(back.X, back.Z) < 0.1 {
		return levelFromMap // it looks straight down, and has no heading
	}
	return levelFromMap.Turn(geom.Up.Scale(-math.Atan2(back.X, back.Z)))
}
