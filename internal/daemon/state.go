package daemon

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"slices"
	"sync"
	"time"

	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
	"trackd/internal/track"
)

// These spare an SD card. A station's pose changes only while it settles, but
// what is known of a board changes all the time.
const (
	saveEvery       = 2 * time.Second
	saveBoardsEvery = 15 * time.Minute
)

// memory keeps the room in files, so that a run starts where the last one ended.
type memory struct {
	room *track.Room

	mu       sync.Mutex // orders saving and forgetting
	stations stateFile[calibration.File]
	worlds   *worlds
	saved    uint64 // the room's revision

	boards      stateFile[learned.File]
	unsaved     learned.File
	boardsDueAt time.Time
}

// remember returns the memory in the file at path and beside it, or an empty one.
func remember(path string, readOnly bool, log *slog.Logger) *memory {
	m := &memory{
		stations: stateFile[calibration.File]{format: stationsFormat, path: path, readOnly: readOnly, log: log},
		boards:   stateFile[learned.File]{format: boardsFormat, path: boardsFile(path), readOnly: readOnly, log: log},
	}
	stored := m.stations.load()
	m.room, m.worlds = track.NewRoom(stored, m.boards.load().Records...), newWorlds(stored.Stations)
	_, m.saved = m.room.Snapshot()
	return m
}

// ReadRoom returns the room as the daemon left it in stateFile and beside it, or
// nil if it left nothing. It changes no file.
func ReadRoom(stateFile string) (*track.Room, error) {
	stations, err := calibration.Load(stateFile)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	switch boards, err := learned.Load(boardsFile(stateFile)); {
	case err == nil:
		return track.NewRoom(stations, boards.Records...), nil
	case errors.Is(err, fs.ErrNotExist) && stations != nil:
		return track.NewRoom(stations), nil
	case errors.Is(err, fs.ErrNotExist):
		return nil, nil
	default:
		return nil, err
	}
}

// keep saves the room as it changes, until ctx ends. A failure is in the log, and is tried again.
func (m *memory) keep(ctx context.Context) {
	every(ctx, saveEvery, func() { _ = errors.Join(m.saveStations(), m.saveBoards(time.Now())) })
	_ = m.save() // at once, since a board that hangs would hold up the last save
}

// save stores all that is new.
func (m *memory) save() error {
	if err := m.saveStations(); err != nil {
		return err
	}
	return m.saveBoards(time.Now().Add(saveBoardsEvery))
}

// saveBoards stores what has been learned of boards, if that is due by then.
// Those that this daemon has not tracked stay as the file has them.
func (m *memory) saveBoards(by time.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if by.Before(m.boardsDueAt) {
		return nil
	}
	for _, record := range slices.Backward(m.room.TakeBoards()) {
		if err := record.Check(); err != nil {
			m.boards.log.Debug("what was learned of a board is not kept", "board", record.Name, "error", err)
		} else {
			m.unsaved.Put(record)
		}
	}
	if len(m.unsaved.Records) == 0 {
		return nil
	}
	err := m.boards.update(func(stored *learned.File) {
		for _, record := range slices.Backward(m.unsaved.Records) {
			stored.Put(record)
		}
	})
	if err == nil {
		m.unsaved, m.boardsDueAt = learned.File{}, time.Now().Add(saveBoardsEvery)
	}
	return err
}

func (m *memory) saveStations() error {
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
