//go:build linux

package main

import (
	"bytes"
	"context"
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
	port    string // the terminal that the contender reads
	address string // where it sends

	board, held *os.File // held keeps the port's settings until the contender opens it
	boardFD     int
	socket      int
	buffer      [2048]byte

	contender *exec.Cmd
	log       *os.File
	http      string // HOST:PORT, if the contender is trackd
}

// A starter puts a contender on a rig.
type starter func(context.Context, *rig) error

func newRig(ctx context.Context, start starter) (r *rig, err error) {
	r = &rig{socket: -1}
	if err = errors.Join(r.openTerminal(), r.listen()); err == nil {
		err = start(ctx, r)
	}
	if err != nil {
		r.close()
		return nil, err
	}
	return r, nil
}

func (r *rig) openTerminal() (err error) {
	if r.board, r.held, err = pty.Open(); err != nil {
		return err
	}
	r.port, r.boardFD = r.held.Name(), int(r.board.Fd())
	if _, err := term.MakeRaw(int(r.held.Fd())); err != nil {
		return err
	}
	// A write must not hang if the contender has stopped reading.
	return unix.SetNonblock(r.boardFD, true)
}

func (r *rig) listen() (err error) {
	if r.socket, err = openSocket(unix.SOCK_DGRAM); err != nil {
		return err
	}
	if err := unix.Bind(r.socket, &unix.SockaddrInet4{Addr: loopback}); err != nil {
		return err
	}
	bound, err := unix.Getsockname(r.socket)
	if err != nil {
		return err
	}
	r.address = fmt.Sprintf("127.0.0.1:%d", bound.(*unix.SockaddrInet4).Port)
	return nil
}

// start runs the contender, and returns once it has opened the port.
func (r *rig) start(ctx context.Context, cmd *exec.Cmd, logPath string) (err error) {
	if r.log, err = os.Create(logPath); err != nil {
		return err
	}
	cmd.Stderr = r.log
	if err := cmd.Start(); err != nil {
		return err
	}
	r.contender = cmd
	return r.await(ctx, "open the port", func() bool { return hasOpen(cmd.Process.Pid, r.port) })
}

func hasOpen(pid int, path string) bool {
	descriptors, _ := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", pid))
	return slices.ContainsFunc(descriptors, func(fd string) bool { return device.Resolve(fd) == path })
}

func (r *rig) await(ctx context.Context, what string, done func() bool) error {
	for began := time.Now(); !done(); time.Sleep(2 * time.Millisecond) {
		if ctx.Err() != nil || time.Since(began) > patience {
			return r.fault(what)
		}
	}
	return nil
}

func (r *rig) fault(what string) error {
	return fmt.Errorf("%s did not %s\n%s", r.contender, what, bytes.TrimSpace(r.said()))
}

func (r *rig) said() []byte {
	text, _ := os.ReadFile(r.log.Name())
	return text
}

// write sends bytes as the board, waiting while the terminal is full.
func (r *rig) write(p []byte) error {
	for {
		n, err := unix.Write(r.boardFD, p)
		if err != nil && !errors.Is(err, unix.EAGAIN) {
			return err
		}
		p = p[max(n, 0):]
		if len(p) == 0 {
			return nil
		}
		writable := []unix.PollFd{{Fd: int32(r.boardFD), Events: unix.POLLOUT}}
		if ready, _ := unix.Poll(writable, int(patience.Milliseconds())); ready == 0 {
			return r.fault("read the port")
		}
	}
}

// rush writes at full speed, and returns once the contender has gone quiet.
func (r *rig) rush(ctx context.Context, stream []byte) error {
	if err := r.write(stream); err != nil {
		return err
	}
	quiet := 0
	return r.await(ctx, "catch up", func() bool {
		quiet++
		if unread, _ := unix.IoctlGetInt(int(r.held.Fd()), unix.TIOCINQ); r.drain() > 0 || unread > 0 {
			quiet = 0
		}
		return quiet == 5
	})
}

// receive waits for a datagram, which is valid until the next call.
func (r *rig) receive() ([]byte, error) {
	datagram, err := read(r.socket, r.buffer[:])
	if err != nil {
		return nil, r.fault("send a datagram")
	}
	return datagram, nil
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
	_ = errors.Join(r.log.Close(), r.board.Close(), r.held.Close(), unix.Close(r.socket))
}
