package vrpn

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"testing"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/wire"
	"trackd/internal/testkit"
)

func start(t *testing.T, options Options, maxClients int) *Server {
	from := stream.New([]string{"head", "hand"}, maxClients)
	m := metrics.New("test", func() []status.Snapshot { return nil })
	ctx, cancel := context.WithCancel(t.Context())
	log := slog.New(slog.DiscardHandler)
	var s *Server
	testkit.Eventually(t, "a port free for both TCP and UDP", func() bool {
		s, _ = Listen(ctx, "127.0.0.1:0", options, metrics.Shared{Stream: from, Metrics: m, Log: log})
		return s != nil
	})
	t.Cleanup(func() {
		cancel()
		from.Close()
		if err := s.Close(); err != nil || m.VRPN.Clients.Load() != 0 {
			t.Errorf("closed with %d clients and error %v", m.VRPN.Clients.Load(), err)
		}
	})
	return s
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func hold(t *testing.T, conn net.Conn) net.Conn {
	t.Cleanup(func() { _ = conn.Close() })
	_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
	return conn
}

func dial(t *testing.T, s *Server) net.Conn {
	return hold(t, must(net.Dial("tcp", s.Addr().String()))(t))
}

func call(t *testing.T, s *Server) net.Conn {
	listener := must(net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)}))(t)
	defer listener.Close()
	_ = listener.SetDeadline(time.Now().Add(testkit.Patience))
	udp := hold(t, must(net.Dial("udp", s.Addr().String()))(t))
	fmt.Fprintf(udp, "127.0.0.1 %d\x00", listener.Addr().(*net.TCPAddr).Port)
	return hold(t, must(listener.Accept())(t))
}

// greetAs returns a function that reads the next message, as "SENDER TYPE" by
// the server's descriptions, with a report's sensor and first value.
func greetAs(t *testing.T, conn net.Conn, device string) (next func() string) {
	must(conn.Write(slices.Concat([]byte(cookieMajor+"35  0\x00\x00\x00\x00\x00"), hello(device))))(t)
	r := bufio.NewReader(conn)
	if err := readCookie(r); err != nil {
		t.Fatal(err)
	}
	names := map[int32]map[int32]string{senderDescription: {}, typeDescription: {}}
	return func() string {
		for {
			var h struct{ Length, _, _, Sender, Kind, _ int32 }
			if err := binary.Read(r, binary.BigEndian, &h); err != nil {
				t.Fatal(err)
			}
			payload := make([]byte, (h.Length-headerSize+7)/8*8)
			must(io.ReadFull(r, payload))(t)
			if h.Kind < 0 {
				names[h.Kind][h.Sender] = string(payload[4 : 3+binary.BigEndian.Uint32(payload)])
				continue
			}
			text := names[senderDescription][h.Sender] + " " + names[typeDescription][h.Kind]
			var report struct {
				Sensor, _ int32
				X         float64
			}
			if _, err := binary.Decode(payload, binary.BigEndian, &report); err == nil {
				text += fmt.Sprint(" ", report.Sensor, " ", report.X)
			}
			return text
		}
	}
}

func TestClientGetsReports(t *testing.T) {
	all, rawHand := stream.Filter{Board: stream.AllBoards}, Options{Filter: stream.Filter{Board: 1}, Raw: true}
	for name, c := range map[string]struct {
		connect func(*testing.T, *Server) net.Conn
		options Options
		device  string
		want    []string
	}{
		"dialling in": {dial, Options{Filter: all}, "Tracker0", []string{
			"Tracker0 vrpn_Tracker Pos_Quat 1 -2", "Tracker0 vrpn_Tracker Velocity 1 -3",
		}},
		"called back": {call, Options{Filter: all}, "Tracker0", []string{"Tracker0 vrpn_Tracker Pos_Quat 1 -2"}},
		"raw, alone":  {dial, rawHand, "Tracker0", []string{"Tracker0 vrpn_Tracker Pos_Quat 0 2"}},
		"by name": {dial, Options{Filter: all}, "hand", []string{
			"Tracker0 vrpn_Tracker Pos_Quat 1 -2", "Tracker0 vrpn_Tracker Velocity 1 -3",
			"hand vrpn_Tracker Pos_Quat 0 -2", "hand vrpn_Tracker Velocity 0 -3",
		}},
	} {
		t.Run(name, func(t *testing.T) {
			s := start(t, c.options, 4)
			next := greetAs(t, c.connect(t, s), c.device)
			if got, want := next(), c.device+" vrpn_Base pong_message"; got != want {
				t.Fatalf("got %q, want %q", got, want)
			}
			sample := wire.Sample{Index: 1, Estimate: nav.Estimate{State: nav.OrientationOnly}}
			s.Stream.Publish(&sample) // before the first position
			sample.State, sample.Fixed = nav.Lost, true
			s.Stream.Publish(&sample)
			sample.State = nav.Tracking
			sample.WorldFromBoard.Position.X, sample.View.ViewFromEyes.Position.X, sample.View.VelocityMPerS.X = 2, -2, -3
			s.Stream.Publish(&sample)
			for _, want := range c.want {
				if got := next(); got != want {
					t.Errorf("got %q, want %q", got, want)
				}
			}
		})
	}
}

func TestStrangerGetsOnlyTheCookie(t *testing.T) {
	conn := dial(t, start(t, Options{}, 4))
	fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: ab")
	if got := must(io.ReadAll(conn))(t); string(got) != cookie {
		t.Errorf("got %q, want the cookie alone", got)
	}
}

func TestClientBeyondTheLimitIsClosed(t *testing.T) {
	s := start(t, Options{}, 1)
	greetAs(t, dial(t, s), allBoards)()
	if got := must(io.ReadAll(dial(t, s)))(t); len(got) > 0 {
		t.Errorf("got %q, want nothing", got)
	}
}
