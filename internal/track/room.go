package track

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"trackd/internal/calibration"
	"trackd/internal/decode"
	"trackd/internal/fusion/inspect"
	"trackd/internal/fusion/prior"
	"trackd/internal/geom"
)

const (
	// A tracker compares notes with the room this often, in its stream's time.
	shareInterval = 100 * time.Millisecond
	// The room remembers this many stations, and forgets the longest unclaimed.
	maxRemembered = 16
	// A station's pose is passed to other boards when it changes by the first
	// pair, and is worth saving when it changes by the second.
	shareM, shareRad = 5e-4, 0.01 * geom.Degree
	saveM, saveRad   = 3e-3, 0.1 * geom.Degree
	// Two surveys that agree on a station this well are of the same world.
	sameM, sameRad = 0.1, 3 * geom.Degree
)

// Room is the stations that all boards share, which puts them in one world. It
// is safe for use from any goroutine.
//
// The first board to place a station keeps its entry up to date. A board takes
// its world from the most senior station that it sees, unless it keeps that one
// itself, so worlds are passed on and never form a loop. Boards that begin under
// different stations found different worlds, and the older world takes over the
// other's station as soon as one of its boards has placed it.
type Room struct {
	mu       sync.Mutex
	entries  []*entry
	claims   int
	revision uint64
	// generation counts the calls of Forget.
	generation atomic.Uint64
}

type entry struct {
	calibration.Station
	keeper *Tracker // nil for one that is only remembered
	claim  int      // when its keeper took it
	world  int      // the claim that founded the world its pose is in
	saved  geom.Pose
}

func (e *entry) seniorTo(other *entry) bool {
	return cmp.Or(cmp.Compare(e.world, other.world), cmp.Compare(e.claim, other.claim)) < 0
}

// NewRoom returns a room that remembers the stations of a file, which may be nil.
func NewRoom(remembered *calibration.File) *Room {
	r := new(Room)
	if remembered != nil {
		for _, s := range remembered.Stations {
			r.entries = append(r.entries, &entry{Station: s, saved: s.WorldFromStation})
		}
	}
	return r
}

// Forget empties the room. Each tracker starts afresh at its next message, and
// is not heeded until then.
func (r *Room) Forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries = nil
	r.revision++
	r.generation.Add(1)
}

// Snapshot returns the stations that have an id, the latest claimed first, and
// a number that changes whenever they are worth saving again. Once a
// station has been claimed, it holds the poses of one world only.
func (r *Room) Snapshot() (file calibration.File, revision uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	entries := slices.Clone(r.entries)
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(b.claim, a.claim) })
	oldest := r.claims
	for _, e := range entries {
		if e.keeper != nil && e.Placed {
			oldest = min(oldest, e.world)
		}
	}
	for _, e := range entries {
		if s := e.Station; e.HasInfo && len(file.Stations) < maxRemembered {
			s.Placed = s.Placed && e.world <= oldest
			file.Stations = append(file.Stations, s)
		}
	}
	return file, r.revision
}

// claimedSince returns the stations claimed since the count of claims was that, and updates it.
func (r *Room) claimedSince(claims *int) (infos []decode.Info) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, e := range r.entries {
		if e.HasInfo && e.claim > *claims {
			infos = append(infos, e.Info)
		}
	}
	*claims = r.claims
	return infos
}

// identified reports whether a station can be told from others: by its id, or
// by being the one that the stock firmware listens to.
func (st *station) identified() bool { return st.heard.HasInfo || st.heard.Up != geom.Vec{} }

func (r *Room) find(t *Tracker, index int) *entry {
	if st := &t.stations[index]; st.identified() {
		for _, e := range r.entries {
			if e.Matches(index, &st.heard) {
				return e
			}
		}
	}
	return nil
}

// senior returns the entry that a tracker's world comes from, if any is kept.
func (r *Room) senior(t *Tracker) (senior *entry) {
	for index := range t.stations {
		if e := r.find(t, index); e != nil && e.keeper != nil && e.Placed && (senior == nil || e.seniorTo(senior)) {
			senior = e
		}
	}
	return senior
}

// placement returns where the room has one of a tracker's stations, unless that
// is the tracker's own word or in a world that is not the tracker's.
func (r *Room) placement(t *Tracker, index int) (prior.Placement, bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	e, senior := r.find(t, index), r.senior(t)
	if e == nil || !e.Placed || e.keeper == t || e.keeper != nil && (senior.keeper == t || e.world != senior.world) {
		return prior.Placement{}, false
	}
	if world, ok := r.storedWorld(t, index); ok && e.keeper == nil && e.World != world {
		return prior.Placement{}, false
	}
	return placementOf(&e.Station, e == senior), true
}

// storedWorld returns which of the file's worlds a tracker is in, if it was told
// where one of its stations is, other than that one, and the room agrees.
func (r *Room) storedWorld(t *Tracker, except int) (world int, ok bool) {
	for index := range t.stations {
		e, told := r.find(t, index), &t.stations[index].told
		if index != except && e != nil && e.Placed && told.Placed && !apart(told.Placement.WorldFromStation, e.WorldFromStation, sameM, sameRad) {
			return e.World, true
		}
	}
	return 0, false
}

// share gives the room this tracker's stations, and takes the other boards'.
func (t *Tracker) share() {
	t.decoder.Expect(t.options.Room.claimedSince(&t.claimsSeen))
	for index := range t.stations {
		t.describeStation(index)
	}
	for index := range t.stations {
		if st := &t.stations[index]; st.identified() && !st.heard.Assumed {
			t.options.Room.report(t, index, t.estimator.StationStatus(index))
		}
	}
}

func (r *Room) report(t *Tracker, index int, now inspect.Station) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if t.generation != r.generation.Load() {
		return
	}
	st, e := &t.stations[index], r.find(t, index)
	if e == nil {
		e = r.add(index)
	}
	// The count of lost locks changes as a station runs, and is not worth a write.
	if info := st.heard.Info; st.heard.HasInfo && (!e.HasInfo || info.Gravity != e.Info.Gravity || info.Mode != e.Info.Mode) {
		e.Info, e.HasInfo = info, true
		r.revision++
	}
	if st.moved {
		st.moved, e.keeper, e.Placed = false, nil, false
	}
	senior := r.senior(t)
	outranked := senior != nil && senior.world < e.world
	if !now.Placed || e.keeper != nil && e.keeper != t && !outranked {
		return
	}
	if e.keeper == nil || outranked {
		r.claim(t, e, senior)
	}
	pose := now.WorldFromStation
	if !e.Placed || apart(pose, e.saved, saveM, saveRad) {
		e.saved = pose
		r.revision++
	}
	if !e.Placed || apart(pose, e.WorldFromStation, shareM, shareRad) {
		e.WorldFromStation, e.Placed, e.SigmaM, e.SigmaRad = pose, true, now.SigmaM, now.SigmaRad
	}
}

// add makes an entry, in place of the oldest if the room is full.
func (r *Room) add(index int) *entry {
	e := &entry{Station: calibration.Station{Index: index}}
	r.entries = slices.Insert(r.entries[:min(len(r.entries), 2*maxRemembered)], 0, e)
	return e
}

// claim makes a tracker an entry's keeper. Poses that are only remembered are
// dropped if they are in another world than its own. A world that owes nothing
// to the room gets a negative number, which none in a file has.
func (r *Room) claim(t *Tracker, e, senior *entry) {
	r.claims++
	stored, inherited := r.storedWorld(t, -1)
	switch {
	case senior != nil:
		stored = senior.World
	case !inherited:
		stored = -r.claims
	}
	for _, other := range r.entries {
		other.Placed = other.Placed && (other.World == stored || other.keeper != nil)
	}
	e.World = stored
	e.keeper, e.claim, e.world = t, r.claims, r.claims
	if senior != nil {
		e.world = senior.world
	}
	r.revision++
}

func apart(a, b geom.Pose, metres, radians float64) bool {
	return a.Position.Sub(b.Position).Norm() > metres || a.Rotation.AngleTo(b.Rotation) > radians
}
