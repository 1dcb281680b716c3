package publish

import (
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/status"
	"trackd/internal/testkit"
)

// received returns, through describe, every datagram that udp has been sent.
// Loopback keeps order, so a marker sent now arrives after them all.
func received(t *testing.T, udp *testkit.UDP, describe func([]byte) string) string {
	conn, err := net.Dial("udp", udp.Addr)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	fmt.Fprint(conn, "end")
	var all []string
	for datagram := udp.Next(); string(datagram) != "end"; datagram = udp.Next() {
		all = append(all, describe(datagram))
	}
	return strings.Join(all, ", ")
}

func float32At(b []byte, offset int) float32 {
	return math.Float32frombits(binary.BigEndian.Uint32(b[offset:]))
}

// Each describes a datagram by what tells boards and states apart, and the raw x.
func describeNative(b []byte) string {
	return fmt.Sprint(b[6], " ", nav.State(b[5]), " ", math.Float32frombits(binary.LittleEndian.Uint32(b[64:])))
}

func describeOpentrack(b []byte) string {
	return fmt.Sprint(math.Float64frombits(binary.LittleEndian.Uint64(b))/100 + 0) // + 0 turns -0 into 0
}
func describeVMT(b []byte) string {
	return fmt.Sprint(b[35], " enable=", b[39], " ", -float32At(b, 44))
}
func describeVMC(b []byte) string {
	return fmt.Sprintf("%s %s %v", b[9:12], b[32:36], -float32At(b, 40))
}
func describeFreeD(b []byte) string {
	return fmt.Sprint(b[1], " ", -(int32(binary.BigEndian.Uint32(b[11:]))>>8)/64000)
}

func TestEachFormatThroughABoardsLife(t *testing.T) {
	for url, c := range map[string]struct {
		describe func([]byte) string
		want     string
	}{
		"trackd://%s?board=head": {describeNative,
			"0 searching 1, 0 orientation-only 2, 0 tracking 3, 0 coasting 4, 0 orientation-only 5, " +
				"0 lost 6, 0 lost 6, 0 tracking 7, 0 lost 7"},
		"trackd://%s?board=hand":                {describeNative, "1 tracking 8, 1 lost 8"},
		"opentrack://%s":                        {describeOpentrack, "3, 4, 5, 7"},
		"opentrack://%s?imu-only=true":          {describeOpentrack, "2, 3, 4, 5, 7"},
		"opentrack://%s?board=hand":             {describeOpentrack, "8"},
		"vmc://%s":                              {describeVMC, "Tra head 3, Tra head 4, Tra head 5, Tra head 7, Tra hand 8"},
		"vmc://%s?board=hand&kind=controller":   {describeVMC, "Con hand 8"},
		"freed://%s":                            {describeFreeD, "1 3, 1 4, 1 5, 1 7, 2 8"},
		"freed://%s?board=hand&camera=9":        {describeFreeD, "9 8"},
		"vmt://%s?board=hand&index=4&kind=left": {describeVMT, "4 enable=2 8, 4 enable=0 8"},
		"vmt://%s": {describeVMT,
			"0 enable=1 3, 0 enable=1 4, 0 enable=0 5, 0 enable=0 6, 0 enable=0 6, " +
				"0 enable=1 7, 1 enable=1 8, 0 enable=0 7, 1 enable=0 8"},
	} {
		udp := testkit.ListenUDP(t)
		r := newRig(t, Options{Sends: []string{fmt.Sprintf(url, udp.Addr)}})
		received(t, udp, c.describe) // A slow start may have let one beat through.
		r.pose(0, nav.Searching, 1)
		r.Feed(0).beat(time.Now())
		for i, state := range []nav.State{nav.OrientationOnly, nav.Tracking, nav.Coasting, nav.OrientationOnly, nav.Lost} {
			r.pose(0, state, float64(2+i))
		}
		for range 100 {
			r.pose(0, nav.Lost, 6) // These wait for the beat.
		}
		r.Feed(0).beat(time.Now())
		r.pose(0, nav.Tracking, 7)
		r.pose(1, nav.Tracking, 8)
		r.close()
		r.pose(0, nav.Tracking, 9)
		if got := received(t, udp, c.describe); got != c.want {
			t.Errorf("%s:\n got %s\nwant %s", url, got, c.want)
		}
	}
}

func TestSilentBoardIsLostAndSaysSo(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newBeatingRig(t, Options{Boards: []Board{{Name: "head"}}, Sends: []string{"json://" + udp.Addr}})
	udp.WaitState("searching")
	e := estimate(nav.Tracking, 3)
	e.VelocityMPerS.X = 1
	r.Feed(0).Pose(e, time.Now())
	first, second := udp.WaitState("lost"), udp.WaitState("lost")
	if second.Seq != first.Seq+1 || second.Position[0] != 3 || second.Velocity[0] != 0 {
		t.Errorf("got %+v then %+v, want the last position repeated, at rest", first, second)
	}
}

func TestUnpluggedBoardIsLostAtOnce(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"trackd://" + udp.Addr}})
	received(t, udp, describeNative)
	r.Feed(0).Status(&status.Board{Connected: true})
	r.pose(0, nav.Tracking, 1)
	r.pose(1, nav.Tracking, 2)
	r.Feed(0).Status(&status.Board{})
	r.Feed(1).beat(r.Feed(1).heardAt.Add(SilenceLimit))
	if got, want := received(t, udp, describeNative), "0 tracking 1, 1 tracking 2, 0 lost 1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOnlyNewBytesBringALostBoardBack(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"trackd://" + udp.Addr}})
	received(t, udp, describeNative)
	feed, readAt := r.Feed(0), time.Now().Add(-2*SilenceLimit)
	feed.Pose(estimate(nav.Tracking, 1), readAt)
	feed.beat(time.Now())
	feed.Pose(estimate(nav.Coasting, 2), readAt)
	feed.Pose(estimate(nav.Tracking, 3), time.Now())
	if got, want := received(t, udp, describeNative), "0 tracking 1, 0 lost 1, 0 tracking 3"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRateLimit(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"opentrack://" + udp.Addr + "?rate=4"}})
	start := time.Now()
	for ms := range 1000 {
		r.Feed(0).Pose(estimate(nav.Tracking, float64(ms)), start.Add(time.Duration(ms)*time.Millisecond))
	}
	if got, want := received(t, udp, describeOpentrack), "0, 250, 500, 750"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPrediction(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"json://" + udp.Addr}, Predict: 20 * time.Millisecond})
	e := estimate(nav.Tracking, 1)
	e.At, e.VelocityMPerS, e.AngularRadPerS = time.Second, geom.Vec{X: 2}, geom.Vec{Y: 5}
	r.Feed(0).Pose(e, time.Now())
	got := udp.WaitState("tracking")
	if got.T != 1.02 || got.Position[0] != 1.04 || math.Abs(got.Orientation[1]-math.Sin(0.05)) > 1e-7 {
		t.Errorf("got %+v, want it 20 ms, 4 cm and 0.1 rad on", got)
	}
}

func TestBadEstimatesAreWithheld(t *testing.T) {
	udp := testkit.ListenUDP(t)
	r := newRig(t, Options{Sends: []string{"opentrack://" + udp.Addr}})
	for _, x := range []float64{math.NaN(), math.Inf(1), 1e40, 2} {
		r.pose(0, nav.Tracking, x)
	}
	if got := received(t, udp, describeOpentrack); got != "2" {
		t.Errorf("got %s, want 2 alone", got)
	}
	r.waitMetric(`trackd_drops_total{board="head",reason="bad_pose"} 3`)
}

func TestConsumerThatStartsLateMissesNothingMore(t *testing.T) {
	listen := func(address *net.UDPAddr) *net.UDPConn {
		conn, err := net.ListenUDP("udp", address)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = conn.Close() })
		return conn
	}
	gone := listen(&net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	address := gone.LocalAddr().(*net.UDPAddr)
	r := newRig(t, Options{Sends: []string{"opentrack://" + address.String()}})
	_ = gone.Close()
	for range 101 {
		r.pose(0, nav.Tracking, 1)
	}
	back := listen(address)
	r.pose(0, nav.Tracking, 2)
	_ = back.SetReadDeadline(time.Now().Add(testkit.Patience))
	datagram := make([]byte, 48)
	if _, err := back.Read(datagram); err != nil || describeOpentrack(datagram) != "2" {
		t.Errorf("first datagram = %s, %v; want 2", describeOpentrack(datagram), err)
	}
	r.waitMetric(fmt.Sprintf(`trackd_send_errors_total{board="head",output="opentrack://%s"} 0`, address))
}

// deaf returns the address of a UDP socket that nothing reads.
func deaf(tb testing.TB) string {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = conn.Close() })
	return conn.LocalAddr().String()
}

func TestFeedAllocatesNothing(t *testing.T) {
	options := Options{Predict: time.Millisecond}
	for _, f := range formats {
		if f.transport == datagrams {
			options.Sends = append(options.Sends, f.name+"://"+deaf(t)+"?rate=0")
		}
	}
	feed, e, report := newRig(t, options).Feed(0), estimate(nav.Tracking, 1), &status.Board{Connected: true}
	if n := testing.AllocsPerRun(1000, func() {
		feed.Pose(e, time.Now())
		feed.Stage(metrics.StageFusion, time.Microsecond)
		feed.Status(report)
	}); n != 0 {
		t.Errorf("%v allocations a sample, want 0", n)
	}
}

func TestOSCDumpReadsOurMessages(t *testing.T) {
	free, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := free.LocalAddr().(*net.UDPAddr)
	_ = free.Close()
	var printed testkit.Buffer
	dump := exec.CommandContext(t.Context(), testkit.Tool(t, "oscdump"), "-L", fmt.Sprint(address.Port))
	dump.Stdout, dump.Stderr = &printed, &printed
	if err := dump.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = dump.Wait() }) // The context has ended it.

	r := newRig(t, Options{Sends: []string{"vmt://" + address.String(), "vmc://" + address.String()}})
	e := estimate(nav.Tracking, 0.25)
	e.WorldFromBoard.Rotation = geom.Quat{X: 0.1, Y: 0.7, Z: -0.1, W: 0.7}
	for _, want := range []string{
		"/VMT/Room/Driver iiffffffff 1 1 0.000000 -0.250000 0.500000 1.500000 -0.100000 0.700000 0.100000 0.700000",
		`/VMC/Ext/Tra/Pos sfffffff "hand" -0.250000 0.500000 -1.500000 0.100000 -0.700000 0.100000 0.700000`,
	} {
		testkit.Eventually(t, want, func() bool {
			r.Feed(1).Pose(e, time.Now())
			return strings.Contains(printed.String(), want)
		})
	}
}
