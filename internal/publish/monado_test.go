package publish

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/monado"
	"trackd/internal/publish/status"
	"trackd/internal/testkit"
)

// These types are the remote driver's record, field by field.
type (
	monadoRecord struct {
		Header      [8]byte
		Eyes        [2][12]float32
		Orientation [4]float32
		Position    [3]float32
		EyesValid   bool
		_           [3]byte
		Left, Right monadoController
	}
	monadoController struct {
		Orientation                 [4]float32
		Position, Velocity, Angular [3]float32
		Analog                      [13]float32
		HandTracking, Active        bool
		Buttons                     [14]bool
	}
)

// driver stands in for Monado.
type driver struct {
	t        *testing.T
	listener *net.TCPListener
	conn     net.Conn
}

func listenAsMonado(t *testing.T, address string) *driver {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = listener.Close() })
	return &driver{t: t, listener: listener.(*net.TCPListener)}
}

func (d *driver) url() string { return "monado://" + d.listener.Addr().String() }

// accept greets trackd with two records that have that header.
func (d *driver) accept(header string) {
	d.t.Helper()
	d.acceptWith(header, 376)
}

// acceptWith greets trackd with two records of that size.
func (d *driver) acceptWith(header string, size int) {
	d.t.Helper()
	_ = d.listener.SetDeadline(time.Now().Add(testkit.Patience))
	conn, err := d.listener.Accept()
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
	record := make([]byte, size)
	copy(record, header)
	for range 2 {
		if _, err := conn.Write(record); err != nil {
			d.t.Fatal(err)
		}
	}
	d.conn = conn
}

func (d *driver) expect(what string, want monadoRecord) {
	d.t.Helper()
	var got monadoRecord
	if err := binary.Read(d.conn, binary.LittleEndian, &got); err != nil {
		d.t.Fatalf("%s: %v", what, err)
	}
	for _, values := range [][]float32{got.Orientation[:], got.Position[:], got.Right.Angular[:]} {
		for i, x := range values {
			values[i] = float32(math.Round(float64(x)*1e4) / 1e4)
		}
	}
	want.Header = [8]byte([]byte("mndrmt3\x00"))
	if got != want {
		d.t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func (r *rig) waitPeers(n int) {
	r.tb.Helper()
	testkit.Eventually(r.tb, "the count of peers", func() bool { return r.status().Connections[0].Peers == n })
}

func headAt(xM float32) monadoRecord {
	return monadoRecord{Orientation: [4]float32{3: 1}, Position: [3]float32{-xM, 1.6, 1.5}}
}

func TestMonadoGetsTheHeadAndBothHands(t *testing.T) {
	if size := binary.Size(monadoRecord{}); size != 376 {
		t.Fatalf("the stand-in's record has %d bytes", size)
	}
	d := listenAsMonado(t, "127.0.0.1:0")
	r := newRig(t,
		Options{Boards: []Board{{Name: "head"}, {Name: "a"}, {Name: "b"}, {Name: "foot"}}, Sends: []string{d.url()}})
	d.accept("")
	r.waitPeers(1)
	if got := r.status().Connections[0]; got != (status.Connection{Name: d.url(), Dials: true, Peers: 1}) {
		t.Errorf("the status is %+v", got)
	}

	r.pose(1, nav.Tracking, 2)
	r.pose(0, nav.OrientationOnly, 9)
	r.pose(0, nav.Tracking, 1)
	want := headAt(1)
	want.Left = monadoController{Orientation: [4]float32{3: 1}, Position: [3]float32{-2, 1.6, 1.5}, Active: true}
	d.expect("the first head", want)

	r.pose(3, nav.Tracking, 9)
	right := estimate(nav.Tracking, 3)
	right.WorldFromBoard.Rotation = geom.Quat{X: -0.5, Y: 0.5, Z: -0.5, W: 0.5} // in the view, its x points up
	right.VelocityMPerS, right.AngularRadPerS = geom.Vec{X: 1, Y: 2, Z: 3}, geom.Vec{Y: 4}
	r.Feed(2).Pose(right, time.Now())
	want.Right = monadoController{
		Orientation: [4]float32{0.5, 0.5, 0.5, 0.5}, Position: [3]float32{-3, 1.6, 1.5},
		Velocity: [3]float32{-1, 2, -3}, Angular: [3]float32{4, 0, 0}, Active: true,
	}
	d.expect("the right hand", want)

	r.pose(0, nav.Lost, 9)
	r.pose(1, nav.Lost, 9)
	want.Left = monadoController{}
	d.expect("a lost head is held, and a lost hand is off", want)

	r.close()
	d.expect("at shutdown", headAt(1))
	if _, err := d.conn.Read(make([]byte, 1)); !errors.Is(err, io.EOF) {
		t.Errorf("after shutdown: %v, want the end", err)
	}
}

func TestMonadoIsDialledUntilItAnswersAndAgainWhenItGoes(t *testing.T) {
	t.Parallel()
	var logged testkit.Buffer
	waitLog := func(text string) {
		t.Helper()
		testkit.Eventually(t, text, func() bool { return strings.Contains(logged.String(), text) })
	}
	address := testkit.FreeAddress(t)
	r := newRig(t, Options{Sends: []string{"monado://" + address}, Log: slog.New(slog.NewTextHandler(&logged, nil))})
	waitLog("waiting for Monado")
	d := listenAsMonado(t, address)
	d.accept("mndrmt2")
	waitLog(`speaks \"mndrmt2\"`)
	for _, xM := range []float32{1, 2} {
		d.accept("mndrmt3")
		r.waitPeers(1)
		r.pose(0, nav.Tracking, float64(xM))
		d.expect("once connected", headAt(xM))
		_ = d.conn.Close()
	}
	if got := strings.Count(logged.String(), "\n"); got > 6 {
		t.Errorf("the log has %d lines:\n%s", got, &logged)
	}
}

func TestAMonadoWithOtherRecordsGetsNone(t *testing.T) {
	t.Parallel()
	for _, size := range []int{192, 200, 280, 400} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			t.Parallel()
			var logged testkit.Buffer
			d := listenAsMonado(t, "127.0.0.1:0")
			r := newBeatingRig(t, Options{Sends: []string{d.url()}, Log: slog.New(slog.NewTextHandler(&logged, nil))})
			for range 2 {
				d.acceptWith("", size)
				r.pose(0, nav.Tracking, 1)
				if got, _ := io.ReadAll(d.conn); len(got) > 0 {
					t.Errorf("it got %d bytes", len(got))
				}
			}
			want := fmt.Sprintf("greets with %d bytes in place of 752", 2*size)
			if got := logged.String(); !strings.Contains(got, want) || strings.Count(got, "\n") != 1 {
				t.Errorf("the log is %q, want one line, with %q", got, want)
			}
		})
	}
}

func TestMonadosFloorIsGuessedUntilItIsSet(t *testing.T) {
	var logged testkit.Buffer
	d := listenAsMonado(t, "127.0.0.1:0")
	r := newRig(t, Options{Sends: []string{d.url()}, Log: slog.New(slog.NewTextHandler(&logged, nil))})
	sendAt := func(what string, yM float64, wantM [3]float32) {
		t.Helper()
		e := estimate(nav.Tracking, 0)
		e.WorldFromBoard.Position.Y = yM
		r.Feed(0).Pose(e, time.Now())
		d.expect(what, monadoRecord{Orientation: [4]float32{3: 1}, Position: wantM})
	}
	d.accept("")
	r.waitPeers(1)
	sendAt("at first", -0.5, [3]float32{0, 1.6, 1.5})
	sendAt("crouching", -1, [3]float32{0, 1.1, 1.5})

	_ = d.conn.Close()
	r.waitPeers(0)
	d.accept("")
	r.waitPeers(1)
	sendAt("after Monado's restart", -1, [3]float32{0, 1.1, 1.5})
	if code, body := r.do("POST /recenter"); code != 200 {
		t.Fatal(body)
	}
	sendAt("a little above the centre", -0.75, [3]float32{0, 1.85, 0})
	r.frame.SetFloor(-2)
	sendAt("over a real floor", -0.75, [3]float32{0, 1.25, 0})
	if got := strings.Count(logged.String(), "assumed eye height"); got != 1 {
		t.Errorf("the guess is logged %d times:\n%s", got, &logged)
	}
}

func TestMonadosEyeHeight(t *testing.T) {
	for keys, wantM := range map[string]float32{"?eye-height=1.25": 1.25, "?eye-height=0": 0.5} {
		d := listenAsMonado(t, "127.0.0.1:0")
		r := newRig(t, Options{Sends: []string{d.url() + keys}})
		d.accept("")
		r.waitPeers(1)
		r.pose(0, nav.Tracking, 0)
		d.expect(keys, monadoRecord{Orientation: [4]float32{3: 1}, Position: [3]float32{0, wantM, 1.5}})
	}
}

func TestAMonadoThatReadsNothingHoldsNothingUp(t *testing.T) {
	d, udp := listenAsMonado(t, "127.0.0.1:0"), testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{d.url(), "opentrack://" + udp.Addr + "?board=hand"}})
	d.accept("")
	r.waitPeers(1)
	for range 50_000 { // 19 MB, which no socket holds
		r.pose(0, nav.Tracking, 1)
	}
	r.pose(1, nav.Tracking, 2)
	r.close()
	if got := received(t, udp, describeOpentrack); got != "2" {
		t.Errorf("opentrack got %s, want 2", got)
	}
}

func TestMonadosParts(t *testing.T) {
	const none = monado.NoBoard
	for _, c := range []struct {
		boards, keys string
		want         [3]int
		refusal      string
	}{
		{"a", "", [3]int{0, none, none}, ""},
		{"a b", "", [3]int{0, 1, none}, ""},
		{"a b c d", "board=b", [3]int{1, 0, 2}, ""},
		{"head right", "", [3]int{0, none, 1}, ""},
		{"head Right-hand wand", "", [3]int{0, 2, 1}, ""},
		{"a b c", "right=b", [3]int{0, 2, 1}, ""},
		{"a b c", "left=none", [3]int{0, none, 1}, ""},
		{"a b", "left=a", [3]int{}, "one board has two parts"},
		{"a b", "left=b&right=b", [3]int{}, "one board has two parts"},
		{"a b", "left=c", [3]int{}, `left "c": use one of a, b, none`},
	} {
		s, err := parseSend("monado://?"+c.keys, strings.Fields(c.boards))
		got := [3]int{s.monado.Head, s.monado.Left, s.monado.Right}
		if c.refusal == "" && (err != nil || got != c.want) ||
			c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) {
			t.Errorf("%q of %q: %v, %v; want %v, %q", c.keys, c.boards, got, err, c.want, c.refusal)
		}
	}
}
