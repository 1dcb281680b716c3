package clients

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/testkit"
)

var datagramCases = map[string]func(*testing.T, starter){
	"converts the axes":          convertsAxes,
	"holds what the state lacks": holdsWhatIsUnknown,
	"ignores a malformed one":    ignoresMalformed,
	"keeps the newest":           keepsNewest,
	"is lost after silence":      lostAfterSilence,
	"follows a new session":      followsNewSession,
	"selects boards":             selectsBoards,
	"limits boards":              limitsBoards,
	"reopens its port":           reopens,
	"reports a taken port":       reportsTakenPort,
}

var (
	example = motion{examplePosition, exampleOrientation, [3]float64{1, 2, 3}, [3]float64{4, 5, 6}}
	other   = motion{[3]float64{-1, 2, 0.5}, [4]float64{0.1, 0.7, -0.1, 0.7}, [3]float64{-3, 1, 2}, [3]float64{6, -4, 5}}
)

// datagram is written from the documented layout, not by the daemon's code.
type datagram struct {
	board     string
	index     uint8
	state     nav.State
	session   uint32
	seq       uint64
	raw, view motion
}

func head(seq uint64) datagram {
	return datagram{board: "head", state: nav.Tracking, session: 0xDEADBEEF, seq: seq, raw: other, view: example}
}

func (d datagram) bytes() []byte {
	var name [32]byte
	copy(name[:], d.board)
	b := []byte{'T', 'R', 'K', 'D', 1, byte(d.state), d.index, 7}
	for _, field := range []any{d.session, float32(0.02), d.seq, 12.5, name} {
		b = must(binary.Append(b, binary.LittleEndian, field))
	}
	for _, x := range slices.Concat(d.raw.values(), []float64{0.001, 0.002, 0.003, 0.004, 0.005, 0.006}, d.view.values()) {
		b = binary.LittleEndian.AppendUint32(b, math.Float32bits(float32(x)))
	}
	return b
}

func (m motion) values() []float64 {
	return slices.Concat(m.Position[:], m.Orientation[:], m.Velocity[:], m.AngularVelocity[:])
}

// sender feeds a probe. A marker follows each delivery, and the probe's first
// object shows when that has come: which is how to tell ignored from late.
type sender struct {
	*probe
	conn    net.Conn
	markers uint64
}

func newSender(t *testing.T, start starter, follow ...string) *sender {
	p := start(t, freeAddress(), append([]string{"view:marker"}, follow...)...)
	s := &sender{probe: p, conn: must(net.Dial("udp", p.address))}
	t.Cleanup(func() { _ = s.conn.Close() })
	return s
}

func (s *sender) deliverBytes(datagrams ...[]byte) []sight {
	s.t.Helper()
	s.markers++
	marker := head(s.markers)
	marker.board, marker.index = "marker", 255
	for _, b := range append(datagrams, marker.bytes()) {
		must(s.conn.Write(b))
	}
	return s.await("the marker", func(sights []sight) bool { return sights[0].seq == s.markers })[1:]
}

func (s *sender) deliver(datagrams ...datagram) []sight {
	s.t.Helper()
	var encoded [][]byte
	for _, d := range datagrams {
		encoded = append(encoded, d.bytes())
	}
	return s.deliverBytes(encoded...)
}

func expect(t *testing.T, when string, got sight, state nav.State, seq uint64) {
	t.Helper()
	if got.state != state || got.seq != seq {
		t.Errorf("%s: %v with seq %d, want %v with seq %d", when, got.state, got.seq, state, seq)
	}
}

func convertsAxes(t *testing.T, start starter) {
	s := newSender(t, start, "view:head", "raw:head")
	got := s.deliver(head(1<<33 + 42))
	view := got[0]
	expect(t, "the view", view, nav.Tracking, 1<<33+42)
	checkVector(t, "position", view.position, s.examplePosition)
	checkOrientation(t, view.orientation, s.exampleOrientation)
	s.checkMotion(t, view, example)
	s.checkMotion(t, got[1], other)

	checkVector(t, "position sigma", view.positionSigma, [3]float64{0.001, 0.002, 0.003})
	checkVector(t, "orientation sigma", view.orientationSigma, [3]float64{0.004, 0.005, 0.006})
	if view.timeS != 12.5 || view.recenters != 7 {
		t.Errorf("time = %g and recenters = %d, want 12.5 and 7", view.timeS, view.recenters)
	}
}

func holdsWhatIsUnknown(t *testing.T, start starter) {
	s := newSender(t, start, "view:head")
	got := s.deliver()[0]
	expect(t, "before any datagram", got, nav.Searching, 0)
	s.checkMotion(t, got, motion{Orientation: [4]float64{3: 1}})

	held, turned := other, other
	held.Position, held.Orientation = example.Position, example.Orientation
	turned.Position = example.Position
	seq := uint64(0)
	for state, want := range map[nav.State]motion{
		nav.Searching: held, nav.Tracking: other, nav.Coasting: other, nav.OrientationOnly: turned, nav.Lost: held,
	} {
		seq += 2
		s.deliver(head(seq - 1))
		next := head(seq)
		next.state, next.view = state, other
		got := s.deliver(next)[0]
		expect(t, "as sent", got, state, seq)
		s.checkMotion(t, got, want)
	}
}

func ignoresMalformed(t *testing.T, start starter) {
	altered := func(offset int, bytes ...byte) []byte {
		b := head(9).bytes()
		copy(b[offset:], bytes)
		return b
	}
	malformed := map[string][]byte{
		"empty":                   {},
		"one byte short":          head(9).bytes()[:191],
		"json":                    []byte(`{"seq":9}` + strings.Repeat(" ", 300)),
		"another magic":           altered(3, 'X'),
		"a newer version":         altered(4, 2),
		"an unknown state":        altered(5, 5),
		"a name without an end":   altered(63, 'x'),
		"a time of NaN":           altered(30, 0xF8, 0x7F),
		"a prediction of NaN":     altered(14, 0xC0, 0x7F),
		"a raw orientation of 0":  altered(76, make([]byte, 16)...),
		"a view orientation of 0": altered(152, make([]byte, 16)...),
	}
	for offset := 64; offset < 192; offset += 4 {
		malformed[fmt.Sprint("NaN at ", offset)] = altered(offset, 0, 0, 0xC0, 0x7F)
		malformed[fmt.Sprint("-Inf at ", offset)] = altered(offset, 0, 0, 0x80, 0xFF)
	}
	s := newSender(t, start, "view:")
	s.deliver(head(1))
	for name, b := range malformed {
		expect(t, name, s.deliverBytes(b)[0], nav.Tracking, 1)
	}
	longer := append(head(2).bytes(), make([]byte, 5000)...)
	expect(t, "a longer datagram", s.deliverBytes(longer)[0], nav.Tracking, 2)
}

func keepsNewest(t *testing.T, start starter) {
	s := newSender(t, start, "view:head")
	var backlog []datagram
	for seq := range uint64(100) {
		backlog = append(backlog, head(seq+1))
	}
	expect(t, "after a backlog", s.deliver(backlog...)[0], nav.Tracking, 100)
	expect(t, "after a reordering", s.deliver(head(103), head(102), head(101))[0], nav.Tracking, 103)
	repeat := head(103)
	repeat.state = nav.Lost
	expect(t, "after a repeated seq", s.deliver(repeat)[0], nav.Tracking, 103)
}

func lostAfterSilence(t *testing.T, start starter) {
	s := newSender(t, start, "view:head")
	s.deliver(head(5))
	s.now += 490 * time.Millisecond
	expect(t, "after 490 ms", s.deliver(head(4))[0], nav.Tracking, 5)
	s.now += 20 * time.Millisecond
	got := s.deliver()[0]
	expect(t, "after 510 ms with only an old datagram", got, nav.Lost, 5)
	checkVector(t, "the position held", got.position, s.examplePosition)
	expect(t, "heard again", s.deliver(head(6))[0], nav.Tracking, 6)
}

func followsNewSession(t *testing.T, start starter) {
	s := newSender(t, start, "view:head")
	restarted := head(1)
	restarted.session = 0
	expect(t, "after a restart", s.deliver(head(1000), restarted)[0], nav.Tracking, 1)
	expect(t, "after a straggler from before it", s.deliver(head(1001))[0], nav.Tracking, 1)
	s.now += time.Second
	expect(t, "once only the first daemon is left", s.deliver(head(1002))[0], nav.Tracking, 1002)
}

func selectsBoards(t *testing.T, start starter) {
	const name = "händ-0123456789012345678901234" // 31 bytes, the longest
	s := newSender(t, start, "view:", "view:"+name, "view:hea")
	hand := head(7)
	hand.board, hand.index = name, 1
	expect(t, "no name, and only the second board sent", s.deliver(hand)[0], nav.Tracking, 7)

	hand.seq++
	got := s.deliver(head(100), hand)
	expect(t, "no name", got[0], nav.Tracking, 100)
	expect(t, "by name", got[1], nav.Tracking, 8)
	expect(t, "a name not sent", got[2], nav.Searching, 0)

	unplugged := head(101)
	unplugged.state = nav.Lost
	expect(t, "no name, and the first board lost", s.deliver(unplugged)[0], nav.Lost, 101)
	s.now += time.Second
	hand.seq++
	expect(t, "no name, and the first board no longer sent", s.deliver(hand)[0], nav.Tracking, 9)
}

func limitsBoards(t *testing.T, start starter) {
	s := newSender(t, start, "view:head")
	s.deliver()
	var crowd []datagram
	for i := range 31 { // the marker makes 32
		d := head(1)
		d.board = fmt.Sprint("board", i)
		crowd = append(crowd, d)
	}
	expect(t, "the 33rd board", s.deliver(append(crowd, head(1))...)[0], nav.Searching, 0)
	s.now += time.Second
	expect(t, "once others are silent", s.deliver(head(2))[0], nav.Tracking, 2)
}

func reopens(t *testing.T, start starter) {
	s := newSender(t, start, "view:head")
	s.deliver(head(9))
	expect(t, "with a new socket", s.command("reopen")[1], nav.Searching, 0)
	expect(t, "heard again", s.deliver(head(1))[0], nav.Tracking, 1)
}

func reportsTakenPort(t *testing.T, start starter) {
	holder := holdPort()
	p := start(t, holder.LocalAddr().String(), "view:")
	testkit.Eventually(t, "the error",
		func() bool { return strings.Contains(p.log.String(), "cannot listen on UDP port") })
	expect(t, "without a port", p.frame()[0], nav.Searching, 0)
	_ = holder.Close()
}
