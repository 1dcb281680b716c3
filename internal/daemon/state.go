package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"trackd/internal/model/timing"
	"trackd/internal/store"
	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
	"trackd/internal/store/viewsetup"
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
	dir  store.Dir
	log  *slog.Logger

	mu       sync.Mutex // orders saving and forgetting
	stations *store.File[calibration.File]
	worlds   *worlds
	saved    uint64 // the room's revision

	boards      *store.File[learned.File]
	unsaved     learned.File
	boardsDueAt time.Time
}

// remember returns the memory in a state directory, or an empty one.
func remember(dir store.Dir, log *slog.Logger) *memory {
	stationsFile, stations := calibration.Format.Open(dir, log)
	boardsFile, boards := learned.Format.Open(dir, log)
	m := &memory{dir: dir, log: log, stations: stationsFile, boards: boardsFile}
	m.room, m.worlds = track.NewRoom(stations, boards.Records...), newWorlds(stations.Stations)
	_, m.saved = m.room.Snapshot()
	return m
}

// ReadRoom returns the room as the daemon left it in a state directory, or nil
// if it left nothing. It changes no file.
func ReadRoom(dir store.Dir) (*track.Room, error) {
	stations, stationsErr := calibration.Format.Read(dir)
	boards, boardsErr := learned.Format.Read(dir)
	if err := cmp.Or(stationsErr, boardsErr); err != nil || stations == nil && boards == nil {
		return nil, err
	}
	return track.NewRoom(stations, cmp.Or(boards, new(learned.File)).Records...), nil
}

// Forget deletes all that a daemon remembers in a state directory, and reports
// whether there was any. Calibrations, recordings and settings stay.
func Forget(dir store.Dir) (found bool, err error) {
	return dir.Remove(calibration.Format.Name, learned.Format.Name, viewsetup.Format.Name)
}

// forget has the running boards start afresh, and deletes what they had stored.
func (m *memory) forget() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.room.Forget()
	m.worlds, m.unsaved, m.boardsDueAt = newWorlds(nil), learned.File{}, time.Time{}
	_, err := Forget(m.dir)
	return err
}

// keep saves the room as it changes, until ctx ends. A failure is in the log, and is tried again.
func (m *memory) keep(ctx context.Context) {
	timing.Every(ctx, saveEvery, func() { _ = errors.Join(m.saveStations(), m.saveBoards(time.Now())) })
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
			m.log.Debug("what was learned of a board is not kept", "board", record.Name, "error", err)
		} else {
			m.unsaved.Put(record)
		}
	}
	if len(m.unsaved.Records) == 0 {
		return nil
	}
	err := m.boards.Update(func(stored *learned.File) bool {
		for _, record := range slices.Backward(m.unsaved.Records) {
			stored.Put(record)
		}
		return true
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
	err := m.stations.Update(func(stored *calibration.File) bool {
		stored.Stations = m.worlds.merge(known.Stations, stored.Stations)
		return true
	})
	if err == nil {
		m.saved = revision
		m.worlds.noteSaved(known.Stations)
	}
	return err
}
