//go:build linux

package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"trackd/internal/device"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// patience is how long a contender may take to start or to answer.
const patience = 20 * time.Second

// A rig puts a contender between a pseudo-terminal and a UDP socket. It uses
// plain system calls, so that Go's poller adds no wake-up to what is timed.
type rig struct {
	*lab
	port    string // the terminal that the contender reads
	address string // where it sends

	board, held *os.File // held keeps the port's settings until the contender opens it
	boardFD     int
	socket      int
	buffer      [2048]byte

	contender *exec.Cmd
	http      string // HOST:PORT, if the contender is trackd
}

func (l *lab) newRig() *rig {
	board, held, err := pty.Open()
	check(err)
	r := &rig{lab: l, port: held.Name(), board: board, held: held, boardFD: int(board.Fd())}
	must(term.MakeRaw(int(held.Fd())))
	check(unix.SetNonblock(r.boardFD, true)) // A write must not hang if the contender has stopped reading.

	r.socket = openSocket(unix.SOCK_DGRAM)
	check(unix.Bind(r.socket, &unix.SockaddrInet4{Addr: loopback}))
	r.address = fmt.Sprintf("127.0.0.1:%d", must(unix.Getsockname(r.socket)).(*unix.SockaddrInet4).Port)
	return r
}

// start runs the contender, and returns once it has opened the port.
func (r *rig) start(cmd *exec.Cmd) {
	log := must(os.Create(r.file("log")))
	defer log.Close()
	cmd.Stderr = log
	check(cmd.Start())
	r.contender = cmd
	r.await("open the port", func() bool { return hasOpen(cmd.Process.Pid, r.port) })
}

func hasOpen(pid int, path string) bool {
	descriptors, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	return slices.ContainsFunc(descriptors, func(fd string) bool { return device.Resolve(fd) == path })
}

func (r *rig) await(what string, done func() bool) {
	for began := time.Now(); !done(); time.Sleep(2 * time.Millisecond) {
		if r.ctx.Err() != nil || time.Since(began) > patience {
			r.fail(what)
		}
	}
}

func (r *rig) fail(what string) {
	check(fmt.Errorf("%s did not %s\n%s", r.contender, what, bytes.TrimSpace(r.said())))
}

func (r *rig) said() []byte { return must(os.ReadFile(r.file("log"))) }

// write sends bytes as the board, waiting while the terminal is full.
func (r *rig) write(p []byte) {
	for {
		n, err := unix.Write(r.boardFD, p)
		if !errors.Is(err, unix.EAGAIN) {
			check(err)
		}
		p = p[max(n, 0):]
		if len(p) == 0 {
			return
		}
		writable := []unix.PollFd{{Fd: int32(r.boardFD), Events: unix.POLLOUT}}
		if ready, _ := unix.Poll(writable, int(patience.Milliseconds())); ready == 0 {
			r.fail("read the port")
		}
	}
}

// rush writes at full speed, and returns once the contender has gone quiet.
func (r *rig) rush(stream []byte) {
	r.write(stream)
	quiet := 0
	r.await("catch up", func() bool {
		quiet++
		if unread, _ := unix.IoctlGetInt(int(r.held.Fd()), unix.TIOCINQ); r.drain() > 0 || unread > 0 {
			quiet = 0
		}
		return quiet == 5
	})
}

// receive waits for a datagram, which is valid until the next call.
func (r *rig) receive() []byte {
	datagram, err := read(r.socket, r.buffer[:])
	if err != nil {
		r.fail("send a datagram")
	}
	return datagram
}

// drain discards the datagrams that are waiting, and returns their number.
func (r *rig) drain() (count int) {
	for ; ; count++ {
		if _, _, err := unix.Recvfrom(r.socket, r.buffer[:], unix.MSG_DONTWAIT); err != nil {
			return count
		}
	}
}

func (r *rig) close() {
	if r.contender != nil {
		_ = r.contender.Process.Kill()
		_ = r.contender.Wait()
	}
	_ = errors.Join(r.board.Close(), r.held.Close(), unix.Close(r.socket))
}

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
