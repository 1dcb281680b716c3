package testkit

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"net"
	"runtime"
	"sync"
	"testing"
)

// UDP is a socket on a free loopback port. It keeps every datagram, so that a
// test which is busy writing loses none.
type UDP struct {
	Addr string // such as "127.0.0.1:41234"

	tb       testing.TB
	mu       sync.Mutex
	received [][]byte
	next     int
}

// ListenUDP opens a socket until the test ends.
func ListenUDP(tb testing.TB) *UDP {
	tb.Helper()
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	Must(tb, err)
	_ = conn.SetReadBuffer(8 << 20) // the system may allow less
	return listen(tb, conn)
}

// ListenNotify opens a socket like systemd's, whose Addr is for NOTIFY_SOCKET.
func ListenNotify(tb testing.TB) *UDP {
	tb.Helper()
	if runtime.GOOS != "linux" {
		tb.Skip("systemd runs only on Linux")
	}
	// An abstract name, since a test's scratch path may be too long for a socket.
	conn, err := net.ListenUnixgram("unixgram", &net.UnixAddr{Name: "@trackd-test-" + rand.Text()})
	Must(tb, err)
	return listen(tb, conn)
}

func listen(tb testing.TB, conn net.Conn) *UDP {
	u := &UDP{Addr: conn.LocalAddr().String(), tb: tb}
	var reader sync.WaitGroup
	reader.Go(func() { u.collect(conn) })
	tb.Cleanup(func() {
		_ = conn.Close()
		reader.Wait()
	})
	return u
}

func (u *UDP) collect(conn net.Conn) {
	buffer := make([]byte, 1<<16)
	for {
		n, err := conn.Read(buffer)
		if err != nil {
			return
		}
		u.mu.Lock()
		u.received = append(u.received, bytes.Clone(buffer[:n]))
		u.mu.Unlock()
	}
}

// All returns every datagram so far.
func (u *UDP) All() [][]byte {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.received
}

// Next waits for the first datagram that it has not returned or skipped yet.
func (u *UDP) Next() []byte {
	u.tb.Helper()
	Eventually(u.tb, "a datagram", func() bool { return u.next < len(u.All()) })
	u.next++
	return u.All()[u.next-1]
}

// Skip passes over the datagrams so far.
func (u *UDP) Skip() { u.next = len(u.All()) }

// Pose is a message in the json format, as a consumer reads it.
type Pose struct {
	T           float64    `json:"t"`
	Seq         uint64     `json:"seq"`
	Board       string     `json:"board"`
	State       string     `json:"state"`
	Position    [3]float64 `json:"position"`
	Orientation [4]float64 `json:"orientation"`
	Velocity    [3]float64 `json:"velocity"`
}

// ParsePose reads one json datagram or WebSocket message.
func ParsePose(tb testing.TB, message []byte) (pose Pose) {
	tb.Helper()
	if err := json.Unmarshal(message, &pose); err != nil {
		tb.Fatalf("%v in %q", err, message)
	}
	return pose
}

// WaitPose reads json datagrams until one is wanted, and returns it.
func (u *UDP) WaitPose(what string, wanted func(Pose) bool) (pose Pose) {
	u.tb.Helper()
	Eventually(u.tb, what, func() bool {
		for u.next < len(u.All()) {
			pose = ParsePose(u.tb, u.Next())
			if wanted(pose) {
				return true
			}
		}
		return false
	})
	return pose
}

// WaitState reads json datagrams until one has that state, and returns it.
func (u *UDP) WaitState(state string) Pose {
	u.tb.Helper()
	return u.WaitPose("the state "+state, func(p Pose) bool { return p.State == state })
}

// FreeAddress returns a loopback TCP address that was free a moment ago.
func FreeAddress(tb testing.TB) string {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(tb, err)
	defer func() { _ = listener.Close() }()
	return listener.Addr().String()
}
