package track

import (
	"time"

	"trackd/internal/fusion"
	"trackd/internal/fusion/prior"
	"trackd/internal/store/learned"
)

// noteInterval is how often the room is given what has been learned of a board, in its stream's time.
const noteInterval = 10 * time.Second

// boardMemory passes what is learned of a board between its estimator and the room.
type boardMemory struct {
	key     learned.Key
	notedAt time.Duration
	// recalled says that the estimator started from a record, and refuted is the key of one that did not fit.
	recalled bool
	refuted  learned.Key
}

// draft is the latest record of a running board. Its tracker overwrites it in
// place, so that only whoever reads the room allocates.
type draft struct {
	learned.Record
	fresh bool
}

// collect files the fresh drafts. The room must be locked.
func (r *Room) collect() {
	for _, d := range r.drafts {
		if d.fresh {
			record := learned.Record{Key: d.Key, Board: d.Clone()}
			r.boards.Put(record)
			r.unsaved.Put(record)
			d.fresh = false
		}
	}
}

// recall has an estimator start from what the room knows of a board with that many diodes.
func (b *boardMemory) recall(m *member, e *fusion.Estimator, diodes int) {
	b.recalled = false
	if m == nil {
		return
	}
	m.room.mu.Lock()
	m.room.collect()
	m.room.drafts[b.key.Name] = &draft{Record: learned.Record{Key: b.key, Board: prior.Reserve(diodes)}}
	known := m.room.boards.Find(b.key)
	m.room.mu.Unlock()
	if b.key == b.refuted {
		return
	}
	e.Remember(known)
	b.recalled = known != nil
}

// note gives the room what an estimator has learned, if that is verified.
func (b *boardMemory) note(m *member, e *fusion.Estimator) {
	if m == nil || b.key == (learned.Key{}) {
		return
	}
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	if d, board := m.room.drafts[b.key.Name], e.Learned(); d != nil && board != nil && !m.forgotten() {
		d.CopyFrom(board)
		d.Key, d.fresh = b.key, true
	}
}
