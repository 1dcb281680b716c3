package atomicfile

import (
	"errors"
	"fmt"
	"time"
)

// ErrLocked says that another program kept a directory's lock for too long.
var ErrLocked = errors.New("another program holds the lock")

// Lock waits that long at most for a directory's lock, so that programs can take
// turns to read, change and write a file in it. The system frees the lock of one
// that dies. On a file system that has no locks, Lock succeeds and keeps no one out.
func Lock(dir string, patience time.Duration) (unlock func(), err error) {
	const retryEvery = 5 * time.Millisecond
	file, err := openLock(dir)
	if err != nil {
		return nil, err
	}
	unlock = func() { _ = file.Close() } // nothing was written to it
	for giveUp := time.Now().Add(patience); isHeld(file); time.Sleep(retryEvery) {
		if time.Now().After(giveUp) {
			unlock()
			return nil, fmt.Errorf("%s: %w", dir, ErrLocked)
		}
	}
	return unlock, nil
}
