package track

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"trackd/internal/fusion/prior"
	"trackd/internal/model/geom"
	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
)

// The room remembers this many stations, and forgets the longest unclaimed.
const maxRemembered = 16

// Room is the stations that all boards share, which puts them in one world, and
// all that is kept from one run to the next. It is safe for use from any goroutine.
// Each Tracker works in it through a member.
type Room struct {
	mu       sync.Mutex
	entries  []*entry
	claims   int
	revision uint64
	// hadOrigin says that it began with a remembered world. Those founded
	// since are numbered below lowestWorld, as it was then.
	hadOrigin   bool
	lowestWorld int

	boards  learned.File
	unsaved learned.File      // the part of boards that is newer than the last TakeBoards
	drafts  map[string]*draft // by the board's name

	// generation counts the calls of Forget.
	generation atomic.Uint64
}

// entry is one station. Boards hear of its pose at once, but only a verified one is stored.
type entry struct {
	stored calibration.Station
	saved  geom.Pose // the stored pose, as of the last revision

	// The rest is valid while it has a keeper.
	keeper   *member
	live     prior.Placement
	world    int // that pose's, numbered as calibration.Station.World
	claim    int // when its keeper took it
	founding int // the claim that began that world in this run
}

func (e *entry) seniorTo(other *entry) bool {
	return cmp.Or(cmp.Compare(e.founding, other.founding), cmp.Compare(e.claim, other.claim)) < 0
}

// NewRoom returns a room that remembers the stations of a file, which may be nil,
// and those boards, the latest first.
func NewRoom(stations *calibration.File, boards ...learned.Record) *Room {
	r := &Room{boards: learned.File{Records: slices.Clone(boards)}, drafts: map[string]*draft{}}
	if stations != nil {
		for _, s := range stations.Stations {
			r.entries = append(r.entries, &entry{stored: s, saved: s.WorldFromStation})
			r.hadOrigin = r.hadOrigin || s.Placed
			r.lowestWorld = min(r.lowestWorld, s.World)
		}
	}
	return r
}

// Remembered returns a room as the next run would find this one, or nil for nil.
func (r *Room) Remembered() *Room {
	if r == nil {
		return nil
	}
	stations, _ := r.Snapshot()
	r.mu.Lock()
	defer r.mu.Unlock()
	r.collect()
	return NewRoom(&stations, r.boards.Records...)
}

// Forget empties the room. Each tracker starts afresh at its next message, and
// is not heeded until then.
func (r *Room) Forget() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.entries, r.hadOrigin, r.boards, r.unsaved = nil, false, learned.File{}, learned.File{}
	clear(r.drafts)
	r.revision++
	r.generation.Add(1)
}

// Snapshot returns the stations that have an id, the latest claimed first, and
// a number that changes whenever they are worth saving again. A remembered pose
// is missing only if it was found wrong. A world founded in this run has a
// negative number.
func (r *Room) Snapshot() (file calibration.File, revision uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	entries := slices.Clone(r.entries)
	slices.SortStableFunc(entries, func(a, b *entry) int { return cmp.Compare(b.claim, a.claim) })
	for _, e := range entries {
		if e.stored.HasInfo && len(file.Stations) < maxRemembered {
			file.Stations = append(file.Stations, e.stored)
		}
	}
	return file, r.revision
}

// TakeBoards returns what has been learned of boards since it was last called, the latest first.
func (r *Room) TakeBoards() (news []learned.Record) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.collect()
	news, r.unsaved.Records = r.unsaved.Records, nil
	return news
}

// add makes an entry, in place of the oldest if the room is full.
func (r *Room) add(index int) *entry {
	e := &entry{stored: calibration.Station{Index: index}}
	r.entries = slices.Insert(r.entries[:min(len(r.entries), 2*maxRemembered)], 0, e)
	return e
}
