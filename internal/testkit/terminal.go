package testkit

import (
	"io"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"
)

// Terminal is a pseudo-terminal that plays the part of a board's serial port.
type Terminal struct {
	// Path is the port to open. Like a name that udev gives, it is a link that
	// is gone while unplugged and leads to a new device after each Plug.
	Path string

	tb          testing.TB
	board, port *os.File
	heard       Buffer
	listener    sync.WaitGroup
}

// NewTerminal returns a terminal that is plugged in until the test ends.
func NewTerminal(tb testing.TB) *Terminal {
	tb.Helper()
	t := &Terminal{Path: filepath.Join(tb.TempDir(), "ttyACM0"), tb: tb}
	t.Plug()
	tb.Cleanup(t.Unplug)
	return t
}

// Plug makes the port appear, in raw mode.
func (t *Terminal) Plug() {
	t.tb.Helper()
	board, port := openTerminal(t.tb)
	t.board, t.port = board, port
	t.listener.Go(func() { _, _ = io.Copy(&t.heard, board) })
	Must(t.tb, os.Symlink(port.Name(), t.Path))
}

// Unplug makes the port vanish, with whatever had not been read from it.
func (t *Terminal) Unplug() {
	_ = os.Remove(t.Path) // each of these fails only if it was done before
	_ = t.board.Close()
	_ = t.port.Close()
	t.listener.Wait()
}

// Write sends bytes as the board. It waits while the port's buffer is full.
func (t *Terminal) Write(p []byte) (int, error) {
	if err := t.board.SetWriteDeadline(time.Now().Add(Patience)); err != nil {
		return 0, err
	}
	return t.board.Write(p)
}

// Send is Write that fails the test on an error.
func (t *Terminal) Send(p []byte) {
	t.tb.Helper()
	_, err := t.Write(p)
	Must(t.tb, err)
}

// Heard returns what the host has sent to the board.
func (t *Terminal) Heard() string { return t.heard.String() }
