package track

import (
	"time"

	"trackd/internal/fusion"
	"trackd/internal/learned"
)

// noteInterval is how often the room is given what has been learned of a board,
// in its stream's time. That allocates, and so is rare.
const noteInterval = 10 * time.Second

// boardMemory passes what is learned of a board between its estimator and the room.
type boardMemory struct {
	key     learned.Key
	notedAt time.Duration
	// recalled says that the estimator started from a record, and refuted is the key of one that did not fit.
	recalled bool
	refuted  learned.Key
}

// recall has an estimator start from what the room knows of the board.
func (b *boardMemory) recall(m *member, e *fusion.Estimator) {
	if b.recalled = false; m == nil || b.key == b.refuted {
		return
	}
	m.room.mu.Lock()
	known := m.room.boards.Find(b.key)
	m.room.mu.Unlock()
	e.Remember(known)
	b.recalled = known != nil
}

// note gives the room what an estimator has learned, if that is verified.
func (b *boardMemory) note(m *member, e *fusion.Estimator) {
	if m == nil || b.key == (learned.Key{}) {
		return
	}
	board, verified := e.Learned()
	m.room.mu.Lock()
	defer m.room.mu.Unlock()
	if record := (learned.Record{Key: b.key, Board: board}); verified && !m.forgotten() {
		m.room.boards.Put(record)
		m.room.unsaved.Put(record)
	}
}
