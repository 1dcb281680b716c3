package daemon

import (
	"context"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"time"

	"trackd/internal/calibration"
	"trackd/internal/track"
)

// saveEvery spares an SD card while a station's pose is still settling.
const saveEvery = 2 * time.Second

// memory keeps the room's stations in a file, so that a restart need not wait
// for their info blocks. No trouble with that file stops tracking.
type memory struct {
	path  string // empty if nothing may be saved
	log   *slog.Logger
	room  *track.Room
	mu    sync.Mutex // orders saving and forgetting
	saved uint64     // the room's revision
	// failing keeps a full or read-only disk to one line in the log.
	failing bool
}

// remember returns the memory in the file at path, or an empty one.
func remember(path string, readOnly bool, log *slog.Logger) *memory {
	m := &memory{path: path, log: log}
	m.room = track.NewRoom(m.load(readOnly))
	if readOnly {
		m.path = ""
	}
	_, m.saved = m.room.Snapshot()
	return m
}

func (m *memory) load(readOnly bool) *calibration.File {
	if m.path == "" {
		return nil
	}
	known, err := calibration.Load(m.path)
	switch {
	case err == nil:
		m.log.Debug("stations remembered", "count", len(known.Stations), "file", m.path)
		return known
	case errors.Is(err, fs.ErrNotExist):
		return nil
	case errors.Is(err, calibration.ErrCorrupt) && !readOnly:
		aside := m.path + ".corrupt-" + time.Now().UTC().Format("20060102T150405.000Z")
		if os.Rename(m.path, aside) == nil {
			m.log.Warn("corrupt state file set aside; the stations will be learned again", "file", aside, "error", err)
			return nil
		}
	}
	m.log.Warn("state file left untouched; stations will not be remembered", "error", err)
	m.path = ""
	return nil
}

// keep saves the room as it changes, until ctx ends.
func (m *memory) keep(ctx context.Context) {
	every(ctx, saveEvery, m.save)
}

func (m *memory) save() {
	m.mu.Lock()
	defer m.mu.Unlock()
	known, revision := m.room.Snapshot()
	if m.path == "" || revision == m.saved {
		return
	}
	err := os.MkdirAll(filepath.Dir(m.path), 0o750)
	if err == nil {
		err = calibration.Save(m.path, &known)
	}
	switch {
	case err == nil:
		m.saved = revision
		m.log.Debug("stations saved", "file", m.path)
	case !m.failing:
		m.log.Warn("cannot save the stations; tracking goes on (free some space, or choose another --state-dir)", "error", err)
	}
	m.failing = err != nil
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
