package device

import (
	"errors"
	"io"
	"time"
	"unsafe"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"
)

// tty is a port that the serial package has set up, read through a descriptor
// of its own. The package's Read waits in select, which costs a second system
// call for every chunk and panics on descriptors from 1024 up; and its
// descriptor would be inherited by child processes.
type tty struct {
	fd int
	// settlesAt is zero once the port's settings can be relied on.
	settlesAt time.Time
}

// settleTime is how long after a port appears udev may still run stty on it.
// That clears the timeout, and a read from a silent board would never return.
const settleTime = 2 * time.Second

// openPort also reports whether the port had been echoing the board's output back to it.
func openPort(path string, baud int) (opened port, echoed bool, err error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, false, err
	}
	t := &tty{fd: fd, settlesAt: time.Now().Add(settleTime)}
	if echoed, err = t.configure(path, baud); err != nil {
		return nil, false, errors.Join(err, unix.Close(fd))
	}
	return t, echoed, nil
}

func (t *tty) configure(path string, baud int) (echoed bool, err error) {
	// TIOCEXCL does not stop root, and two readers would split the bytes.
	if err := unix.Flock(t.fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return false, err
	}
	found, err := unix.IoctlGetTermios(t.fd, unix.TCGETS)
	if err != nil {
		return false, err
	}
	raw, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err != nil {
		return false, err
	}
	askLowLatency(t.serialInfo)
	err = errors.Join(raw.Close(), unix.SetNonblock(t.fd, false), unix.IoctlSetInt(t.fd, unix.TIOCEXCL, 0))
	return found.Lflag&unix.ECHO != 0, err
}

// serialInfo is Linux's serial_struct, with room to spare.
type serialInfo struct {
	_     [4]int32
	flags int32
	_     [27]int32
}

func (t *tty) serialInfo(request uintptr, info *serialInfo) bool {
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(t.fd), request, uintptr(unsafe.Pointer(info)))
	return errno == 0
}

// askLowLatency has an FTDI adapter hand on its bytes after 1 ms, and not 16.
// Other drivers ignore the flag or refuse it, and hold nothing back.
func askLowLatency(ioctl func(request uintptr, info *serialInfo) bool) {
	const asyncLowLatency = 1 << 13
	var info serialInfo
	if ioctl(unix.TIOCGSERIAL, &info) && info.flags&asyncLowLatency == 0 {
		info.flags |= asyncLowLatency
		ioctl(unix.TIOCSSERIAL, &info)
	}
}

// setTimeout makes read return as soon as there is a byte, or with none after
// that time. Zero waits for ever.
func (t *tty) setTimeout(timeout time.Duration) error {
	settings, err := unix.IoctlGetTermios(t.fd, unix.TCGETS)
	if err != nil {
		return err
	}
	settings.Cc[unix.VMIN], settings.Cc[unix.VTIME] = 0, uint8(timeout/(time.Second/10))
	if timeout == 0 {
		settings.Cc[unix.VMIN] = 1
	}
	return unix.IoctlSetTermios(t.fd, unix.TCSETS, settings)
}

func (t *tty) Read(p []byte) (int, error) {
	switch {
	case t.settlesAt.IsZero():
	case time.Now().After(t.settlesAt):
		t.settlesAt = time.Time{}
		if err := t.setTimeout(IdleInterval); err != nil {
			return 0, err
		}
	case t.poll(unix.POLLIN, IdleInterval) == 0:
		return 0, nil
	}
	n, err := unix.Read(t.fd, p)
	switch {
	case n > 0:
		return n, nil
	case err != nil && !errors.Is(err, unix.EINTR):
		return 0, err
	case t.poll(0, 0)&(unix.POLLHUP|unix.POLLERR|unix.POLLNVAL) != 0: // a hang-up reads like a timeout
		return 0, io.EOF
	default:
		return 0, nil
	}
}

// Write refuses where it would wait for a board that does not read.
func (t *tty) Write(p []byte) (int, error) {
	if t.poll(unix.POLLOUT, 0)&unix.POLLOUT == 0 {
		return 0, unix.EAGAIN
	}
	return unix.Write(t.fd, p)
}

func (t *tty) SetBaud(baud int) error {
	settings, err := unix.IoctlGetTermios(t.fd, unix.TCGETS2)
	if err != nil {
		return err
	}
	settings.Cflag = settings.Cflag&^(unix.CBAUD|unix.CIBAUD) | unix.BOTHER
	settings.Ispeed, settings.Ospeed = uint32(baud), uint32(baud)
	return unix.IoctlSetTermios(t.fd, unix.TCSETS2, settings)
}

func (t *tty) Break(length time.Duration) error {
	if err := unix.IoctlSetInt(t.fd, unix.TIOCSBRK, 0); err != nil {
		return err
	}
	time.Sleep(length)
	return unix.IoctlSetInt(t.fd, unix.TIOCCBRK, 0)
}

func (t *tty) poll(events int16, timeout time.Duration) int16 {
	fds := [...]unix.PollFd{{Fd: int32(t.fd), Events: events}}
	if _, err := unix.Poll(fds[:], int(timeout.Milliseconds())); err != nil {
		return 0
	}
	return fds[0].Revents
}

// Close leaves the port as the next program expects it: open to all, and with
// reads that wait, or cat would take the first silence for the end.
func (t *tty) Close() error {
	_ = t.setTimeout(0) // these fail only if the port has just gone
	_ = unix.IoctlSetInt(t.fd, unix.TIOCNXCL, 0)
	return unix.Close(t.fd)
}
