package store

import (
	"cmp"
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"
)

// File is one file of a state directory. It changes only by a merge into what it
// holds at that moment, under the directory's lock. Trouble with it goes to the
// log, and stops nothing. It is for one goroutine at a time.
type File[T any] struct {
	format  *Format[T]
	dir     Dir
	log     *slog.Logger
	failing bool // keeps a full or read-only disk to one line in the log
}

// Read returns what a directory holds in this format, or nil if it holds nothing.
func (f *Format[T]) Read(dir Dir) (*T, error) {
	if dir.Path == "" {
		return nil, nil
	}
	content, err := f.Load(filepath.Join(dir.Path, f.Name))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	return content, err
}

// Open returns the directory's file of this format, and its content, which is
// empty if there is nothing usable. A corrupt file is set aside. One that is too
// new or cannot be read is never written.
func (f *Format[T]) Open(dir Dir, log *slog.Logger) (*File[T], *T) {
	file := &File[T]{format: f, dir: dir, log: log}
	stored, err := f.Read(dir)
	if dir.Writable() {
		dir.tidy(f.Name)
		if errors.Is(err, ErrCorrupt) {
			err = file.locked(func(*T) error { return nil })
		}
	}
	if err != nil {
		log.Warn("state file left untouched; the "+f.Holds+" will not be remembered", "error", err)
		file.dir.ReadOnly = true
	}
	if stored == nil {
		return file, new(T)
	}
	log.Debug(f.Holds+" remembered", "file", file.path())
	return file, stored
}

func (f *File[T]) path() string { return filepath.Join(f.dir.Path, f.format.Name) }

// Update lets merge change what is stored, and saves the result. If merge says
// that nothing is left to keep, the file is deleted.
func (f *File[T]) Update(merge func(stored *T) (keep bool)) error {
	if !f.dir.Writable() {
		return nil
	}
	err := f.locked(func(stored *T) error {
		if merge(stored) {
			return f.format.Save(f.path(), stored)
		}
		return os.RemoveAll(f.path())
	})
	switch {
	case err == nil:
		f.log.Debug(f.format.Holds+" saved", "file", f.path())
	case !f.failing:
		const advice = "tracking goes on (free some space, or choose another --state-dir)"
		f.log.Warn("cannot save the "+f.format.Holds+"; "+advice, "error", err)
	}
	f.failing = err != nil
	return err
}

// Remove deletes the file.
func (f *File[T]) Remove() error {
	_, err := f.dir.Remove(f.format.Name)
	return err
}

// locked calls use with what is stored, while no other daemon can change it. A
// corrupt file is set aside first.
func (f *File[T]) locked(use func(stored *T) error) error {
	if err := os.MkdirAll(f.dir.Path, 0o750); err != nil {
		return err
	}
	unlock, err := f.dir.Lock(lockPatience)
	if err != nil {
		return err
	}
	defer unlock()
	stored, err := f.format.Read(f.dir)
	if errors.Is(err, ErrCorrupt) {
		err = f.setAside(err)
	}
	if err != nil {
		return err
	}
	return use(cmp.Or(stored, new(T)))
}

func (f *File[T]) setAside(fault error) error {
	aside := f.path() + ".corrupt-" + time.Now().UTC().Format("20060102T150405.000Z")
	if err := os.Rename(f.path(), aside); err != nil {
		return fault
	}
	f.log.Warn("corrupt state file set aside; starting without the "+f.format.Holds, "file", aside, "error", fault)
	return nil
}
