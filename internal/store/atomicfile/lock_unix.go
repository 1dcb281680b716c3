//go:build unix

package atomicfile

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// openLock opens the directory itself, which leaves no file behind.
func openLock(dir string) (*os.File, error) { return os.Open(dir) }

// isHeld takes the lock, unless another has it.
func isHeld(file *os.File) bool {
	return errors.Is(unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB), unix.EWOULDBLOCK)
}
