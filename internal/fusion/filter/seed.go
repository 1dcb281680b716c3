package filter

import (
	"trackd/internal/model/geom"
)

// Seed is one explanation of a station's light, from which a filter starts again.
type Seed struct {
	Change  Change
	Station int
	// StationFromBoard is about the pose that the light shows.
	StationFromBoard geom.Pose
	// Landmark has the As and Doubted of a station that is placed by this seed.
	Landmark Landmark
}

// Change is what a seed has differently from the filter that it starts from.
type Change uint8

// The changes. In all but the first two, the station joins the map.
const (
	Shifted Change = iota // the board is elsewhere, and turned as it was
	Turned                // the board is elsewhere, and turned otherwise
	Told                  // the station is where it is said to be, seen from another in the map
	Added                 // the station is wherever the board sees it
	Alone                 // the same, and the other stations are given up
	Again                 // the same, and all is given up that was learned in this run
	Afresh                // the same, and what was learned in earlier runs too
)

// reseed makes the change in a model of a parent, and leaves what it changes wide open.
func reseed(m model, parent *Filter, seed *Seed) {
	m.assign(parent.model)
	s, i := m.state(), seed.Station
	if seed.Change >= Again {
		m.begin(m.motion().At, seed.Change == Again)
	}
	if seed.Change == Turned && !s.lost { // a rotation that was wrong has had light to learn by
		unlearn(m, parent.Struggles())
	}
	if parent.Struggles() && (seed.Change == Turned || seed.Change == Afresh) {
		m.(*inertial).doubtGyroGain()
	}
	if seed.Change == Told {
		placeAsTold(m, i, seed.Landmark)
	}
	rangeM := seed.StationFromBoard.Position.Norm()
	switch pose := s.stations[i].Pose.Mul(seed.StationFromBoard); {
	case seed.Change >= Added:
		if s.lost {
			m.putAt(m.motion().Pose.Position, 0)
		}
		placeFromBoard(m, i, seed)
	case seed.Change == Turned || seed.Change == Told && s.lost:
		m.turnTo(pose.Rotation)
		m.putAt(pose.Position, s.tune.SeedShare*rangeM)
	case seed.Change == Shifted:
		m.putAt(pose.Position, s.tune.SeedShare*rangeM)
	}
}

// placeFromBoard places a station by the pose that its light shows. Its error is the board's, and a
// seed's more. The line of sight is known best, so the seed's turn is about the board.
func placeFromBoard(m model, index int, seed *Seed) {
	s, board, l := m.state(), m.motion().Pose, seed.Landmark
	for i := range s.stations {
		if i == index || seed.Change >= Alone {
			s.setStation(i, Landmark{})
		}
	}
	l.Pose = board.Mul(seed.StationFromBoard.Inverse())
	first, rows, arm := s.addStation(index, l), s.mem.rows[:poseSize], l.Pose.Position.Sub(board.Position)
	for k, axis := range geom.Axes {
		m.poseRow(rows[k].Reset(), axis, arm.Cross(axis), 0)
		m.poseRow(rows[3+k].Reset(), geom.Vec{}, axis, 0)
	}
	s.cov.Transform(first, rows, &s.mem.work)
	s.widenStation(index, board.Position, s.tune.SeedShare*arm.Norm(), s.tune.SeedRad)

	// A board that has no sense of gravity starts from what the station says.
	if up, _ := s.stationUp(index); (Posterior{m}).TiltVariance() > square(s.tune.MaxTurnRad) {
		level := m.level()
		*level = geom.Between(level.Rotate(geom.Up), up).Mul(*level).Unit()
	}
}

// placeAsTold places a station by its placement and that of another one in the map.
func placeAsTold(m model, index int, l Landmark) {
	s := m.state()
	from := &s.stations[Posterior{m}.Reference(index)]
	own, other := &s.in.Stations[l.As].Placement, &s.in.Stations[from.As].Placement
	l.Pose = from.Pose.Mul(other.WorldFromStation.Inverse()).Mul(own.WorldFromStation)
	s.addStation(index, l)
	s.widenStation(index, l.Pose.Position, own.SigmaM, own.SigmaRad)
	s.widenStation(index, from.Pose.Position, other.SigmaM, other.SigmaRad)
}

// anchor makes all errors relative to one station, by moving the whole map against that station's error.
func anchor(m model, index int) {
	s, now := m.state(), m.motion()
	pivotM, direction := s.stations[index].Pose.Position, &s.mem.rows[0]
	for k := range poseSize {
		var by [2]geom.Vec // a move or a turn
		by[k/3] = geom.Axes[k%3]
		carry := func(first int, positionM geom.Vec) {
			direction.AddVec(first, by[0].Add(by[1].Cross(positionM.Sub(pivotM))))
			direction.AddVec(first+3, by[1])
		}
		direction.Reset().AddVec(iVelocity, by[1].Cross(now.VelocityMPerS))
		m.levelRow(direction, by[1])
		carry(iMove, m.ownPositionM())
		for i := range s.stations {
			if l := &s.stations[i]; l.poseAt > 0 {
				carry(l.poseAt, l.Pose.Position)
			}
		}
		s.cov.Eliminate(s.stations[index].poseAt+k, direction)
	}
	s.drop(&s.stations[index].poseAt, poseSize)
}
