package daemon

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"trackd/internal/calibration"
	"trackd/internal/track"
)

// saveEvery spares an SD card while a station's pose is still settling.
const saveEvery = 2 * time.Second

// memory keeps the room's stations in a file, so that a restart need not wait
// for their info blocks.
type memory struct {
	room *track.Room

	mu       sync.Mutex // orders saving and forgetting
	stations stateFile
	worlds   *worlds
	saved    uint64 // the room's revision
}

// remember returns the memory in the file at path, or an empty one.
func remember(path string, readOnly bool, log *slog.Logger) *memory {
	m := &memory{stations: stateFile{path: path, holds: "stations", readOnly: readOnly, log: log}}
	stored := m.stations.load()
	m.room, m.worlds = track.NewRoom(stored), newWorlds(stored.Stations)
	_, m.saved = m.room.Snapshot()
	return m
}

// keep saves the room as it changes, until ctx ends.
func (m *memory) keep(ctx context.Context) {
	every(ctx, saveEvery, func() { _ = m.save() }) // a failure is in the log, and is tried again
	_ = m.save()                                   // at once, since a board that hangs would hold up the last save
}

func (m *memory) save() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	known, revision := m.room.Snapshot()
	if revision == m.saved {
		return nil
	}
	err := m.stations.update(func(stored *calibration.File) {
		stored.Stations = m.worlds.merge(known.Stations, stored.Stations)
	})
	if err == nil {
		m.saved = revision
		m.worlds.noteSaved(known.Stations)
	}
	return err
}

// every calls do at each period until ctx ends.
func every(ctx context.Context, period time.Duration, do func()) {
	ticker := time.NewTicker(period)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			do()
		}
	}
}
