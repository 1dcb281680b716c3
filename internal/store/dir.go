package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"

	"trackd/internal/store/atomicfile"
)

// lockPatience is how long another daemon may take over its save. It leaves
// time to report the failure during a shutdown.
const lockPatience = 400 * time.Millisecond

// ErrLocked says that another program kept a directory's lock for too long.
var ErrLocked = errors.New("another program holds the lock")

// Dir is a state directory. The zero value is none, and remembers nothing.
type Dir struct {
	Path     string
	ReadOnly bool
}

// Writable reports whether anything is to be stored.
func (d Dir) Writable() bool { return d.Path != "" && !d.ReadOnly }

// Lock keeps other programs from changing the directory's files. The system frees
// the lock of one that dies. On a file system without locks it keeps no one out.
func (d Dir) Lock(patience time.Duration) (unlock func(), err error) {
	const retryEvery = 5 * time.Millisecond
	lock := flock.New(d.Path, flock.SetFlag(os.O_RDONLY)) // the directory itself, which leaves no file behind
	if runtime.GOOS == "windows" {
		lock = flock.New(filepath.Join(d.Path, ".lock"))
	}
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	_, err = lock.TryLockContext(ctx, retryEvery)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, fmt.Errorf("%s: %w", d.Path, ErrLocked)
	}
	if _, unopened := errors.AsType[*fs.PathError](err); unopened {
		return nil, err
	}
	return func() { _ = lock.Close() }, nil // nothing was written to it
}

// Remove deletes the files of those names, and reports whether there were any.
func (d Dir) Remove(names ...string) (found bool, err error) {
	if !d.Writable() {
		return false, nil
	}
	for _, name := range names {
		d.tidy(name)
		failed := os.Remove(filepath.Join(d.Path, name))
		if failed == nil {
			found = true
		} else if err == nil && !errors.Is(failed, fs.ErrNotExist) {
			err = fmt.Errorf("%w (the user who runs the daemon must be able to write there)", failed)
		}
	}
	return found, err
}

// tidy removes what a daemon that was killed in a save has left. Under the lock
// no living one is writing.
func (d Dir) tidy(name string) {
	const patience = 10 * time.Millisecond
	if unlock, err := d.Lock(patience); err == nil {
		atomicfile.Tidy(filepath.Join(d.Path, name), 0)
		unlock()
	}
}
