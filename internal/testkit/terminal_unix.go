//go:build unix

package testkit

import (
	"os"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// openTerminal returns both ends of a raw pseudo-terminal. The board's end is
// reopened without blocking, so that it obeys deadlines and Close.
func openTerminal(tb testing.TB) (board, port *os.File) {
	tb.Helper()
	blocking, port, err := pty.Open()
	Must(tb, err)
	defer func() { _ = blocking.Close() }()
	_, err = term.MakeRaw(int(port.Fd()))
	Must(tb, err)
	fd, err := unix.FcntlInt(blocking.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	Must(tb, err)
	Must(tb, unix.SetNonblock(fd, true))
	return os.NewFile(uintptr(fd), blocking.Name()), port
}
