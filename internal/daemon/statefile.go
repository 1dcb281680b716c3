package daemon

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"trackd/internal/store/atomicfile"
	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
)

// lockPatience is how long another daemon may take over its save. It leaves
// time to report the failure within stopWithin.
const lockPatience = 400 * time.Millisecond

// format is how one kind of state is stored.
type format[T any] struct {
	holds   string // for the log
	read    func(path string) (*T, error)
	write   func(path string, content *T) error
	corrupt error
}

var (
	stationsFormat = format[calibration.File]{"stations", calibration.Load, calibration.Save, calibration.ErrCorrupt}
	boardsFormat   = format[learned.File]{"boards", learned.Load, learned.Save, learned.ErrCorrupt}
)

// stateFile is one file in a state directory that other daemons may share. It
// changes only by a merge into what it holds at that moment, under the
// directory's lock. No trouble with it stops tracking.
type stateFile[T any] struct {
	format[T]
	path     string // empty for none
	readOnly bool
	log      *slog.Logger
	// failing keeps a full or read-only disk to one line in the log.
	failing bool
}

// load returns what is stored, which is empty if that is nothing usable.
func (f *stateFile[T]) load() *T {
	if f.path == "" {
		return new(T)
	}
	stored, err := f.read(f.path)
	if errors.Is(err, f.corrupt) && !f.readOnly {
		err = f.locked(func(now *T) error {
			stored = now
			return nil
		})
	}
	switch {
	case err == nil:
		f.log.Debug(f.holds+" remembered", "file", f.path)
		return stored
	case !errors.Is(err, fs.ErrNotExist):
		f.log.Warn("state file left untouched; "+f.holds+" will not be remembered", "error", err)
		f.readOnly = true
	}
	return new(T)
}

// update lets merge change what is stored, and saves the result.
func (f *stateFile[T]) update(merge func(stored *T)) error {
	if f.path == "" || f.readOnly {
		return nil
	}
	err := f.locked(func(stored *T) error {
		merge(stored)
		return f.write(f.path, stored)
	})
	switch {
	case err == nil:
		f.log.Debug(f.holds+" saved", "file", f.path)
	case !f.failing:
		f.log.Warn("cannot save the "+f.holds+"; tracking goes on (free some space, or choose another --state-dir)", "error", err)
	}
	f.failing = err != nil
	return err
}

// locked calls use with what is stored, while no other daemon can change it. A
// corrupt file is set aside first.
func (f *stateFile[T]) locked(use func(stored *T) error) error {
	dir := filepath.Dir(f.path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	unlock, err := atomicfile.Lock(dir, lockPatience)
	if err != nil {
		return err
	}
	defer unlock()
	stored, err := f.read(f.path)
	aside := f.path + ".corrupt-" + time.Now().UTC().Format("20060102T150405.000Z")
	switch {
	case err == nil:
		return use(stored)
	case errors.Is(err, f.corrupt) && os.Rename(f.path, aside) == nil:
		f.log.Warn("corrupt state file set aside; the "+f.holds+" will be learned again", "file", aside, "error", err)
	case !errors.Is(err, fs.ErrNotExist):
		return err
	}
	return use(new(T))
}
