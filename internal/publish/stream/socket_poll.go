//go:build linux || darwin

package stream

import (
	"cmp"
	"net"

	"golang.org/x/sys/unix"
)

// socketBuffer bounds what is in flight to a client that has gone silent.
const socketBuffer = 128 << 10

// limitUnsent makes the socket count as writable only while it holds nothing
// unsent. A small buffer would not do: the kernel lets one segment, 64 KiB on
// loopback, overshoot it, and it would slow a distant client that keeps up.
func limitUnsent(conn *net.TCPConn) error {
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	err = raw.Control(func(fd uintptr) {
		// Where a sandbox lacks the option, the buffer's size is still a bound.
		_ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_NOTSENT_LOWAT, 1)
	})
	return cmp.Or(err, conn.SetWriteBuffer(socketBuffer))
}

// awaitRoom waits until the socket is writable, and reports whether it had to.
// Write would not wait: it appends to an unsent segment whatever the limit.
func awaitRoom(conn *net.TCPConn) (waited bool, err error) {
	raw, err := conn.SyscallConn()
	if err != nil {
		return false, err
	}
	err = raw.Write(func(fd uintptr) bool {
		ready, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: unix.POLLOUT}}, 0)
		full := ready == 0 && err == nil
		waited = waited || full
		return !full
	})
	return waited, err
}
