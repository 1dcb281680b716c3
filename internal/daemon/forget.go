package daemon

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"trackd/internal/store/learned"
)

// ViewFile returns the file beside stateFile in which the view is remembered,
// or "" if there is no state file.
func ViewFile(stateFile string) string { return beside(stateFile, "view.toml") }

func boardsFile(stateFile string) string { return beside(stateFile, "boards.toml") }

func beside(stateFile, name string) string {
	if stateFile == "" {
		return ""
	}
	return filepath.Join(filepath.Dir(stateFile), name)
}

// stateFiles lists all that the daemon remembers from one run to the next.
func stateFiles(stateFile string) []string {
	return []string{stateFile, ViewFile(stateFile), boardsFile(stateFile)}
}

// Forget deletes stateFile and all that is remembered beside it, and reports
// whether there was any. Calibrations, recordings and settings stay.
func Forget(stateFile string) (found bool, err error) {
	for _, path := range stateFiles(stateFile) {
		switch failed := os.Remove(path); {
		case failed == nil:
			found = true
		case err == nil && !errors.Is(failed, fs.ErrNotExist):
			err = fmt.Errorf("%w (the user who runs the daemon must be able to write there)", failed)
		}
	}
	return found, err
}

// forget has the running boards start afresh, and deletes what they had stored.
func (d *daemon) forget() (err error) {
	m := d.memory
	m.mu.Lock()
	defer m.mu.Unlock()
	m.room.Forget()
	m.worlds, m.unsaved, m.boardsDueAt = newWorlds(nil), learned.File{}, time.Time{}
	if d.StateFile != "" && !d.Rehearsal {
		_, err = Forget(d.StateFile)
	}
	return err
}
