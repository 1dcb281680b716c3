package stream

import (
	"encoding/binary"
	"io"
	"net"
	"sync"
	"testing"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/publish/wire"
	"trackd/internal/testkit"
)

func TestGateKeepsTheRate(t *testing.T) {
	for name, c := range map[string]struct{ inputHz, limitHz, want int }{
		"far below the input":  {1000, 60, 600},
		"just below the input": {120, 100, 1000},
		"above the input":      {50, 100, 500},
	} {
		var gate Gate
		start, passed := time.Now(), 0
		for i := range 10 * c.inputHz {
			s := wire.Sample{ReadAt: start.Add(time.Duration(i) * time.Second / time.Duration(c.inputHz))}
			if gate.Pass(&s, time.Second/time.Duration(c.limitHz)) {
				passed++
			}
		}
		if passed < c.want || passed > c.want+1 {
			t.Errorf("%s: %d samples in 10 s, want %d", name, passed, c.want)
		}
	}
}

func TestGatePassesNewsAndDoesNotCatchUp(t *testing.T) {
	var gate Gate
	start := time.Now()
	for i, step := range []struct {
		ms    int
		state nav.State
		want  bool
	}{
		{0, nav.Tracking, true}, {1, nav.Tracking, false}, {2, nav.Coasting, true}, {3, nav.Coasting, false},
		{5000, nav.Coasting, true}, {5001, nav.Coasting, false},
	} {
		s := wire.Sample{
			ReadAt:   start.Add(time.Duration(step.ms) * time.Millisecond),
			Estimate: nav.Estimate{State: step.state},
		}
		if got := gate.Pass(&s, 100*time.Millisecond); got != step.want {
			t.Errorf("step %d: passed = %v, want %v", i, got, step.want)
		}
	}
}

func encodeSeq(b []byte, e *Entry) []byte { return binary.BigEndian.AppendUint64(b, e.Seq) }

// connect joins a client whose pipe carries each sample's Seq, and holds nothing.
func connect(t *testing.T, s *Stream, tally *Tally) (next func() uint64) {
	client, err := s.Join(Filter{Board: AllBoards}, tally)
	if err != nil {
		t.Fatal(err)
	}
	near, far := net.Pipe()
	var sending sync.WaitGroup
	sending.Go(func() {
		defer client.Leave()
		_ = client.Send(t.Context(), near, encodeSeq)
	})
	t.Cleanup(func() {
		_ = far.Close()
		sending.Wait()
	})
	return func() uint64 {
		var seq [8]byte
		_ = far.SetReadDeadline(time.Now().Add(testkit.Patience))
		if _, err := io.ReadFull(far, seq[:]); err != nil {
			t.Fatal(err)
		}
		return binary.BigEndian.Uint64(seq[:])
	}
}

func TestStalledClientLosesOnlyItsOwn(t *testing.T) {
	const total, burst = 3 * ringSize, 256
	s := New([]string{"head"}, 100)
	defer s.Close()
	var stalledTally, liveTally Tally
	stalled := connect(t, s, &stalledTally)
	var live []func() uint64
	for range 2*wakesPerTurn + 1 {
		live = append(live, connect(t, s, &liveTally))
	}
	for sent := uint64(0); sent < total; sent += burst {
		for i := range uint64(burst) {
			s.Publish(&wire.Sample{Seq: sent + i + 1})
		}
		for _, next := range live {
			for i := range uint64(burst) {
				if got := next(); got != sent+i+1 {
					t.Fatalf("seq = %d, want %d", got, sent+i+1)
				}
			}
		}
	}
	received := uint64(1)
	for stalled() != total {
		received++
	}
	drops, others := stalledTally.Drops.Load(), liveTally.Drops.Load()
	if drops == 0 || received+drops != total || others != 0 {
		t.Errorf("the stalled client got %d and missed %d of %d; the others missed %d", received, drops, total, others)
	}
}

func TestLeavingFreesAPlace(t *testing.T) {
	s := New([]string{"head"}, 1)
	defer s.Close()
	var tally Tally
	first, err := s.Join(Filter{}, &tally)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := s.Join(Filter{}, &tally); err == nil {
		t.Error("a client beyond the limit was admitted")
	}
	first.Leave()
	if _, err := s.Join(Filter{}, &tally); err != nil || tally.Clients.Load() != 1 {
		t.Errorf("after one left: %v, with %d clients", err, tally.Clients.Load())
	}
}

// deadlineConn notes its write deadline, and what that was during the last Write.
type deadlineConn struct {
	net.Conn
	now, atWrite time.Time
}

func (c *deadlineConn) SetWriteDeadline(t time.Time) error { c.now = t; return nil }
func (c *deadlineConn) Write(b []byte) (int, error)        { c.atWrite = c.now; return len(b), nil }

func TestDeadlineCoversOnlyTheWrite(t *testing.T) {
	s := New([]string{"head"}, 1)
	client, err := s.Join(Filter{}, &Tally{})
	if err != nil {
		t.Fatal(err)
	}
	s.Publish(&wire.Sample{})
	s.Close()
	var conn deadlineConn
	if err := client.Send(t.Context(), &conn, encodeSeq); err != nil || conn.atWrite.IsZero() || !conn.now.IsZero() {
		t.Errorf("deadline %v during the write and %v after it (%v); want one, then none", conn.atWrite, conn.now, err)
	}
}

func TestAClientThatKeepsUpAgainGetsLargeBatchesAgain(t *testing.T) {
	s := New([]string{"head"}, 1)
	defer s.Close()
	client, err := s.Join(Filter{}, new(Tally))
	if err != nil {
		t.Fatal(err)
	}
	// batchesFor returns how many batches it takes to read that many new samples.
	batchesFor := func(samples int) (batches int) {
		for range samples {
			s.store(new(wire.Sample))
		}
		whole := func(b []byte, _ *Entry) []byte { return append(b, make([]byte, wire.MaxSize)...) }
		for more := true; more; batches++ {
			_, more = client.read(new([batchSize]byte), whole, false)
		}
		return batches
	}
	fresh := batchesFor(10)
	batchesFor(2 * ringSize)
	slow := batchesFor(10)
	batchesFor(ringSize)
	if recovered := batchesFor(10); fresh != 1 || slow < 5 || recovered != 1 {
		t.Errorf("ten samples took %d, %d and %d batches, want 1 at first, many after a skip, and 1", fresh, slow, recovered)
	}
}
