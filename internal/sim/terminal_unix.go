//go:build unix

package sim

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// Serve plays the run on a new pseudo-terminal, whose path it gives to ready
// first. It returns as Play does. The port may be opened and closed at will.
func (s *Sim) Serve(ctx context.Context, ready func(path string)) error {
	boardEnd, hostEnd, err := pty.Open()
	if err != nil {
		return fmt.Errorf("open a pseudo-terminal: %w", err)
	}
	defer boardEnd.Close()
	defer hostEnd.Close()
	usb := usbQueue(boardEnd.Fd())
	_, err = term.MakeRaw(int(hostEnd.Fd()))
	if err = errors.Join(err, unix.SetNonblock(int(usb), true)); err != nil {
		return fmt.Errorf("set up %s: %w", hostEnd.Name(), err)
	}
	ready(hostEnd.Name())
	if err := s.Play(ctx, usb); err != nil {
		return err
	}
	time.Sleep(250 * time.Millisecond) // Closing discards what the host has yet to read.
	return nil
}

// usbQueue is a descriptor that, like a board, loses what the host does not
// take and never waits for it.
type usbQueue int

func (q usbQueue) Write(p []byte) (int, error) {
	if _, err := unix.Write(int(q), p); err != nil && !errors.Is(err, unix.EAGAIN) && !errors.Is(err, unix.EINTR) {
		return 0, err
	}
	return len(p), nil
}
