package stream

import (
	"encoding/binary"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"trackd/internal/publish/wire"
	"trackd/internal/testkit"
)

// messageSize is about that of a sample as JSON.
const messageSize = 560

// link is a client over loopback TCP. Each message starts with its Seq.
type link struct {
	t         *testing.T
	stream    *Stream
	tally     Tally
	near, far net.Conn
	published uint64
}

func newLink(t *testing.T) *link {
	l := &link{t: t, stream: New([]string{"head"}, 1)}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	l.check(err)
	defer listener.Close()
	l.far, err = net.Dial("tcp", listener.Addr().String())
	l.check(err)
	l.check(l.far.SetReadDeadline(time.Now().Add(testkit.Patience)))
	l.near, err = listener.Accept()
	l.check(err)
	client, err := l.stream.Join(Filter{}, &l.tally)
	l.check(err)
	var sending sync.WaitGroup
	sending.Go(func() {
		_ = client.Send(t.Context(), l.near, func(b []byte, e *Entry) []byte {
			return append(encodeSeq(b, e), make([]byte, messageSize-8)...)
		})
	})
	t.Cleanup(func() {
		_, _ = l.near.Close(), l.far.Close()
		l.stream.Close()
		sending.Wait()
	})
	return l
}

func (l *link) check(err error) {
	l.t.Helper()
	if err != nil {
		l.t.Fatal(err)
	}
}

// publish publishes n samples, and makes all in the ring older by that much.
func (l *link) publish(n int, older time.Duration) {
	for range n {
		l.published++
		l.stream.store(&wire.Sample{Seq: l.published})
	}
	l.stream.mu.Lock()
	for i := range l.stream.ring {
		l.stream.ring[i].storedAt = l.stream.ring[i].storedAt.Add(-older)
	}
	l.stream.mu.Unlock()
	l.stream.wake(1)
}

func (l *link) next() uint64 {
	var message [messageSize]byte
	_, err := io.ReadFull(l.far, message[:])
	l.check(err)
	return binary.BigEndian.Uint64(message[:])
}

// unsent returns how many messages wait in the daemon's socket.
func (l *link) unsent() (messages int) {
	raw, err := l.near.(*net.TCPConn).SyscallConn()
	l.check(err)
	l.check(raw.Control(func(fd uintptr) { messages, err = unix.IoctlGetInt(int(fd), unix.SIOCOUTQNSD) }))
	l.check(err)
	return (messages + messageSize - 1) / messageSize
}

func TestLittleIsQueuedForASlowReader(t *testing.T) {
	// The reader takes 60 of 1000 samples a second. Ageing the ring stands in for waiting.
	const readsPerS, samplesPerRead = 60, 17
	l := newLink(t)
	var last uint64
	most := 0
	for i := range 30 * readsPerS {
		l.publish(samplesPerRead, time.Second/readsPerS)
		seq := l.next()
		if seq <= last {
			t.Fatalf("seq %d came after %d", seq, last)
		}
		last = seq
		if i > 15*readsPerS { // by now the reader has had the last large batch
			most = max(most, l.unsent())
		}
	}
	queued, drops := time.Duration(most)*time.Second/readsPerS, l.tally.Drops.Load()
	if want := time.Second/2 - maxBacklog; queued >= want || drops == 0 {
		t.Errorf("the socket held %v of reading, after %d drops; want under %v", queued, drops, want)
	}
}

func TestAFullSocketCostsOnlyWhatGrewOld(t *testing.T) {
	const burst = ringSize - 1 // several times what the reader's socket holds
	for name, c := range map[string]struct {
		age   time.Duration
		skips bool
	}{"a short pause": {-time.Hour, false}, "a long pause": {maxBacklog, true}} {
		t.Run(name, func(t *testing.T) {
			l := newLink(t)
			l.publish(burst, -time.Hour) // however slowly the test runs, these stay fresh
			testkit.Eventually(t, "a full socket", func() bool { return l.unsent() > 0 })
			l.publish(0, time.Hour+c.age)
			received := uint64(1)
			for l.next() != burst {
				received++
			}
			if drops := l.tally.Drops.Load(); (drops > 0) != c.skips || received+drops != burst {
				t.Errorf("%d received and %d dropped of %d; want drops: %v", received, drops, burst, c.skips)
			}
		})
	}
}
