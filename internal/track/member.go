package track

import (
	"slices"

	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// A station's pose is passed to other boards when it changes by the first
// pair, and is worth saving when it changes by the second.
const (
	shareM, shareRad = 5e-4, 0.01 * geom.Degree
	saveM, saveRad   = 3e-3, 0.1 * geom.Degree
)

// member is one board's place in a Room.
//
// The first board to place a station keeps its entry up to date, until it leaves.
// A board takes its world from the most senior station that it sees, unless it keeps
// that one itself, so worlds are passed on and never form a loop. Boards that begin
// under different stations found different worlds, and the older world takes over
// the other's station as soon as one of its boards has placed it.
type member struct {
	room       *Room
	stations   *[lighthouse.MaxStations]station // the tracker's
	generation uint64                           // of the room's
	claimsSeen int
}

// forgotten reports whether the room has been emptied since the member joined.
func (m *member) forgotten() bool { return m.room.generation.Load() != m.generation }

// replacesRemembered reports whether a world is a new one, in a room that remembered another.
func (m *member) replacesRemembered(world int) bool {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	return m.room.hadOrigin && world < m.room.lowestWorld
}

// originIsKept reports whether any board has a station at the origin of this one's world.
func (m *member) originIsKept() bool {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	senior := m.senior()
	return senior != nil && slices.ContainsFunc(m.room.entries, func(e *entry) bool {
		return e.keeper != nil && e.world == senior.world && e.live.WorldFromStation.Position.Norm() <= atOriginM
	})
}

// newlyClaimed returns the stations that have been claimed since it was last called.
func (m *member) newlyClaimed() (infos []lighthouse.Info) {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	for _, e := range m.room.entries {
		if e.stored.HasInfo && e.claim > m.claimsSeen {
			infos = append(infos, e.stored.Info)
		}
	}
	m.claimsSeen = m.room.claims
	return infos
}

// placement returns where the room has a station, unless that is this board's
// own word or in a world that is not this board's.
func (m *member) placement(index int) (p prior.Placement, world int, ok bool) {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	switch e, senior := m.find(index), m.senior(); {
	case e == nil:
		return p, 0, false
	case e.keeper != nil:
		p = e.live
		p.Fixed = e == senior
		return p, e.world, e.keeper != m && senior.keeper != m && e.founding == senior.founding
	default:
		own, known := m.world(func(other int) bool { return other != index })
		return placementOf(&e.stored, false), e.stored.World, e.stored.Placed && (!known || own == e.stored.World)
	}
}

// check drops a station's pose if what it now says of its tilt contradicts that, and reports whether it did.
func (m *member) check(index int) (dropped bool) {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	e := m.find(index)
	dropped = e != nil && reaimedSince(&e.stored, &m.stations[index].heard)
	if dropped {
		m.erase(e)
		e.stored.Info = m.stations[index].heard.Info
	}
	return dropped
}

// drop forgets where a station stood.
func (m *member) drop(index int) {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	if e := m.find(index); e != nil {
		m.erase(e)
	}
}

// leave gives up this board's stations. What it never verified goes with it.
func (m *member) leave() {
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	for _, e := range m.room.entries {
		if e.keeper != m {
			continue
		}
		e.keeper = nil
		if e.stored.Placed && e.stored.WorldFromStation != e.saved {
			e.saved = e.stored.WorldFromStation
			m.room.revision++
		}
	}
}

// report gives the room this board's view of a station whose identity is sure.
// It returns the world that the station is in for this board, if it is placed.
func (m *member) report(index int, now *[lighthouse.MaxStations]inspect.Station) (world int, ok bool) {
	r, heard := m.room, &m.stations[index].heard
	r.mu.Lock()
	defer r.mu.Unlock()
	if m.forgotten() {
		return 0, false
	}
	e := m.find(index)
	if e == nil {
		e = r.add(index)
	}
	// The count of lost locks and the last digit of gravity change as a station runs, and are not worth a write.
	old := &e.stored
	changed := !old.HasInfo || heard.Info.Mode != old.Info.Mode || tilted(old.Info.Up(), heard.Up, resettledRad)
	if heard.HasInfo && changed {
		old.Placed = old.Placed && !reaimedSince(old, heard)
		old.Info, old.HasInfo = heard.Info, true
		r.revision++
	}
	if !now[index].Placed {
		return 0, false
	}
	if senior := m.senior(); e.keeper == nil || senior.founding < e.founding {
		m.claim(e, senior, now)
		e.live = livePlacement(&now[index])
	}
	if e.keeper == m {
		m.update(e, &now[index])
	}
	return m.senior().world, true
}

// The methods below need the room's lock.

func (m *member) erase(e *entry) {
	e.keeper, e.stored.Placed = nil, false
	m.room.revision++
}

func (m *member) find(index int) *entry {
	if st := &m.stations[index]; st.identified() {
		for _, e := range m.room.entries {
			if e.stored.Matches(index, &st.heard) {
				return e
			}
		}
	}
	return nil
}

// senior returns the entry that this board's world comes from, if any is kept.
func (m *member) senior() (senior *entry) {
	for index := range m.stations {
		if e := m.find(index); e != nil && e.keeper != nil && (senior == nil || e.seniorTo(senior)) {
			senior = e
		}
	}
	return senior
}

// world returns the world that this board is in: its senior station's, or else
// that of one among those that count.
func (m *member) world(counts func(index int) bool) (world int, ok bool) {
	if senior := m.senior(); senior != nil {
		return senior.world, true
	}
	for index := range m.stations {
		if st := &m.stations[index]; st.inWorld && counts(index) {
			return st.world, true
		}
	}
	return 0, false
}

// claim makes this board an entry's keeper. If it owes its world to no station that it has placed, it founds one.
func (m *member) claim(e, senior *entry, now *[lighthouse.MaxStations]inspect.Station) {
	r := m.room
	r.claims++
	world, inherited := m.world(func(index int) bool { return now[index].Placed })
	if !inherited {
		world = r.lowestWorld - r.claims
	}
	founding := r.claims
	if senior != nil {
		founding = senior.founding
	}
	e.keeper, e.world, e.claim, e.founding = m, world, r.claims, founding
}

func (m *member) update(e *entry, now *inspect.Station) {
	pose, s := now.WorldFromStation, &e.stored
	if apart(pose, e.live.WorldFromStation, shareM, shareRad) {
		e.live = livePlacement(now)
	}
	if !now.Verified {
		return
	}
	if !s.Placed || s.World != e.world || apart(pose, e.saved, saveM, saveRad) {
		e.saved = pose
		m.room.revision++
	}
	s.WorldFromStation, s.Placed, s.SigmaM, s.SigmaRad, s.World = pose, true, now.SigmaM, now.SigmaRad, e.world
}

func apart(a, b geom.Pose, metres, radians float64) bool {
	return a.Position.Sub(b.Position).Norm() > metres || a.Rotation.AngleTo(b.Rotation) > radians
}
