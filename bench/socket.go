//go:build linux

package main

import (
	"errors"

	"golang.org/x/sys/unix"
)

var loopback = [4]byte{127, 0, 0, 1}

// openSocket returns a blocking socket whose reads give up in the end.
func openSocket(kind int) int {
	fd := must(unix.Socket(unix.AF_INET, kind|unix.SOCK_CLOEXEC, 0))
	check(unix.SetsockoptTimeval(fd, unix.SOL_SOCKET, unix.SO_RCVTIMEO, new(unix.NsecToTimeval(int64(patience)))))
	return fd
}

// read tries again after a signal, which a socket with a timeout does not.
func read(fd int, buffer []byte) ([]byte, error) {
	for {
		if n, err := unix.Read(fd, buffer); !errors.Is(err, unix.EINTR) {
			return buffer[:max(n, 0)], err
		}
	}
}
