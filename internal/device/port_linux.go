package device

import (
	"errors"
	"io"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// tty is a port that the serial package has set up, read through a descriptor
// of its own. The package's Read waits in select, which costs a second system
// call for every chunk and panics on descriptors from 1024 up; and its
// descriptor would be inherited by child processes.
type tty int

func openPort(path string) (port, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	if err := tty(fd).configure(path); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	return tty(fd), nil
}

func (t tty) configure(path string) error {
	fd := int(t)
	// TIOCEXCL does not stop root, and two readers would split the bytes.
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return err
	}
	raw, err := serial.Open(path, &serial.Mode{BaudRate: baudRate})
	if err != nil {
		return err
	}
	if err := raw.Close(); err != nil {
		return err
	}
	// Make read return as soon as there is a byte, or with none after IdleInterval.
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	if err != nil {
		return err
	}
	settings.Cc[unix.VMIN], settings.Cc[unix.VTIME] = 0, uint8(IdleInterval/(time.Second/10))
	return errors.Join(
		unix.IoctlSetTermios(fd, unix.TCSETS, settings),
		unix.SetNonblock(fd, false),
		unix.IoctlSetInt(fd, unix.TIOCEXCL, 0),
	)
}

func (t tty) Read(p []byte) (int, error) {
	n, err := unix.Read(int(t), p)
	switch {
	case n > 0:
		return n, nil
	case err != nil && !errors.Is(err, unix.EINTR):
		return 0, err
	case t.poll(0)&(unix.POLLHUP|unix.POLLERR|unix.POLLNVAL) != 0: // a hang-up reads like a timeout
		return 0, io.EOF
	default:
		return 0, nil
	}
}

// Write refuses where it would wait for a board that does not read.
func (t tty) Write(p []byte) (int, error) {
	if t.poll(unix.POLLOUT)&unix.POLLOUT == 0 {
		return 0, unix.EAGAIN
	}
	return unix.Write(int(t), p)
}

func (t tty) poll(events int16) int16 {
	fds := []unix.PollFd{{Fd: int32(t), Events: events}}
	if _, err := unix.Poll(fds, 0); err != nil {
		return 0
	}
	return fds[0].Revents
}

// Close leaves the port as the next program expects it: open to all, and with
// reads that wait, or cat would take the first silence for the end.
func (t tty) Close() error {
	fd := int(t)
	if settings, err := unix.IoctlGetTermios(fd, unix.TCGETS); err == nil {
		settings.Cc[unix.VMIN], settings.Cc[unix.VTIME] = 1, 0
		_ = unix.IoctlSetTermios(fd, unix.TCSETS, settings) // fails only if the port has just gone
		_ = unix.IoctlSetInt(fd, unix.TIOCNXCL, 0)
	}
	return unix.Close(fd)
}
