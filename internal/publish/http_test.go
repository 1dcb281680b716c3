package publish

import (
	"bufio"
	"fmt"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"trackd/internal/model/nav"
	"trackd/internal/publish/status"
	"trackd/internal/publish/web"
	"trackd/internal/testkit"
)

func TestEveryWebSocketGetsWhatUDPGets(t *testing.T) {
	for _, clients := range []int{1, 100} {
		udp := testkit.ListenUDP(t)
		r := newRig(t, Options{Sends: []string{"json://" + udp.Addr}})
		received(t, udp, func([]byte) string { return "" })
		sockets := make([]socket, clients)
		for i := range sockets {
			sockets[i] = dial(t, r.URL()+"/ws")
		}
		r.waitMetric(fmt.Sprint(`trackd_clients{protocol="websocket"} `, clients))
		for i := range 100 {
			r.pose(i%2, nav.Tracking, float64(i))
		}
		for range 100 {
			want := string(udp.Next())
			for i, s := range sockets {
				if got := s.next(); got != want {
					t.Fatalf("client %d of %d:\n got %s\nwant %s", i, clients, got, want)
				}
			}
		}
	}
}

func TestWebSocketFilterAndFarewell(t *testing.T) {
	r := newRig(t, Options{})
	s := dial(t, r.URL()+"/ws?board=hand&rate=0.01")
	for i, state := range []nav.State{nav.Tracking, nav.Tracking, nav.Coasting} {
		r.pose(0, state, 0)
		r.pose(1, state, float64(i))
	}
	for _, want := range []string{"hand tracking 0", "hand coasting 2", "hand lost 2"} {
		if want == "hand lost 2" {
			r.close()
		}
		if p := testkit.ParsePose(t, []byte(s.next())); fmt.Sprint(p.Board, " ", p.State, " ", p.Position[0]) != want {
			t.Errorf("got %+v, want %s", p, want)
		}
	}
	if _, err := s.read(); websocket.CloseStatus(err) != websocket.StatusGoingAway {
		t.Errorf("ended with %v, want going away", err)
	}
}

func TestStalledWebSocketHoldsUpNothing(t *testing.T) {
	r := newRig(t, Options{})
	dial(t, r.URL()+"/ws")
	live := dial(t, r.URL()+"/ws")
	for i := range 100 { // far more than the sockets' buffers hold
		for range 200 {
			r.pose(0, nav.Tracking, float64(i))
		}
		for range 200 {
			live.next()
		}
	}
	start := time.Now()
	r.close()
	if time.Since(start) > testkit.Patience/2 {
		t.Error("Close waited for the stalled client")
	}
}

func TestWebSocketLimits(t *testing.T) {
	r := newRig(t, Options{MaxClients: 1})
	first := dial(t, r.URL()+"/ws")
	code, body := r.do("GET /ws")
	if code != http.StatusServiceUnavailable || !strings.Contains(body, "limit of 1 clients") {
		t.Errorf("beyond the limit: %d %s", code, body)
	}
	if err := first.Write(t.Context(), websocket.MessageText, make([]byte, 5000)); err != nil {
		t.Fatal(err)
	}
	if _, err := first.read(); websocket.CloseStatus(err) != websocket.StatusMessageTooBig {
		t.Errorf("after a long message: %v, want message too big", err)
	}
	r.waitMetric(`trackd_refusals_total{reason="limit"} 2`)
	r.waitMetric(`trackd_clients{protocol="websocket"} 0`)
	second := dial(t, r.URL()+"/ws")
	if err := second.Ping(second.CloseRead(t.Context())); err != nil {
		t.Errorf("ping in the freed place: %v", err)
	}
}

func TestIdleConnectionsAreLimited(t *testing.T) {
	r := newRig(t, Options{})
	var conn net.Conn
	for range 300 {
		var err error
		if conn, err = net.Dial("tcp", strings.TrimPrefix(r.URL(), "http://")); err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
	}
	_ = conn.SetDeadline(time.Now().Add(testkit.Patience))
	if line, err := bufio.NewReader(conn).ReadString('\n'); !strings.HasPrefix(line, "HTTP/1.1 503") {
		t.Errorf("the last connection got %q, %v; want a 503", line, err)
	}
}

func TestAccess(t *testing.T) {
	const evil, friend = "Origin: https://evil.example", "Origin: http://localhost:5173"
	const secret = "Authorization: Bearer secret"
	wider := web.Access{Hosts: []string{"pi.example"}, Origins: []string{"http://localhost:5173"}}
	rigs := map[string]*rig{
		"default": newRig(t, Options{}),
		"widened": newRig(t, Options{Pprof: true, Access: wider}),
		"open":    newRig(t, Options{Listen: "0.0.0.0:0", Pprof: true}),
		"token":   newRig(t, Options{Listen: "0.0.0.0:0", Pprof: true, Access: web.Access{Token: "secret"}}),
	}
	for _, r := range rigs {
		r.pose(0, nav.Tracking, 1)
	}
	own := "Origin: " + rigs["default"].URL()
	for _, c := range []struct {
		rig, request string
		header       header
		want         int
	}{
		{"default", "GET /", nil, 200},
		{"default", "GET /", header{"Host: LocalHost:1"}, 200},
		{"default", "GET /", header{"Host: [::1]:1"}, 200},
		{"default", "GET /metrics", header{"Host: evil.example"}, 403},
		{"default", "GET /metrics", header{"Host: 127.0.0.1.evil.example"}, 403},
		{"default", "GET /metrics", header{"Host: 192.0.2.1"}, 403},
		{"default", "GET /status", header{evil}, 403},
		{"default", "WS /ws", header{own}, 101},
		{"default", "WS /ws", header{evil}, 403},
		{"default", "WS /ws", header{friend}, 403},
		{"default", "WS /ws", header{"Origin: null"}, 403},
		{"default", "WS /ws", header{"Host: evil.example", "Origin: http://evil.example"}, 403},
		{"default", "WS /ws?rate=fast", nil, 400},
		{"default", "POST /recenter", header{own}, 200},
		{"default", "POST /recenter", header{evil}, 403},
		{"default", "POST /recenter?board=foot", nil, 400},
		{"default", "POST /recenter?board=hand", nil, 409},
		{"default", "GET /recenter", nil, 405},
		{"default", "GET /debug/pprof/", nil, 404},
		{"widened", "GET /debug/pprof/heap", nil, 200},
		{"widened", "GET /debug/pprof/heap", header{"Sec-Fetch-Site: cross-site"}, 403},
		{"widened", "GET /metrics", header{"Host: pi.example:8267"}, 200},
		{"widened", "WS /ws", header{friend}, 101},
		{"widened", "POST /recenter", header{friend}, 403},
		{"open", "WS /ws", header{"Host: 192.0.2.1:8267"}, 101},
		{"open", "WS /ws", header{"Host: evil.example"}, 403},
		{"open", "POST /recenter", nil, 403},
		{"open", "POST /recenter", header{"Authorization: Bearer "}, 403},
		{"open", "GET /debug/pprof/", nil, 403},
		{"token", "GET /metrics", nil, 200},
		{"token", "POST /recenter", nil, 401},
		{"token", "POST /recenter", header{secret + "s"}, 401},
		{"token", "POST /recenter", header{secret}, 200},
		{"token", "POST /recenter", header{secret, evil}, 403},
		{"token", "GET /debug/pprof/", header{secret}, 200},
	} {
		var got int
		if path, ws := strings.CutPrefix(c.request, "WS "); ws {
			got = dial(t, rigs[c.rig].URL()+path, c.header...).code
		} else {
			got, _ = rigs[c.rig].do(c.request, c.header...)
		}
		if got != c.want {
			t.Errorf("%s: %s %v = %d, want %d", c.rig, c.request, c.header, got, c.want)
		}
	}
}

func TestRecenterMovesEveryBoardsViewAndNoRawPose(t *testing.T) {
	r := newRig(t, Options{Access: web.Access{Token: "secret"}})
	remote := r.remote("secret")
	if err := remote.Recenter(t.Context(), ""); err == nil || !strings.Contains(err.Error(), "board head has no pose") {
		t.Errorf("before a pose: %v", err)
	}
	s := dial(t, r.URL()+"/ws")
	r.pose(1, nav.Tracking, 1)
	s.next()
	if err := remote.Recenter(t.Context(), "hand"); err != nil {
		t.Fatal(err)
	}
	r.pose(0, nav.Tracking, 3)
	got := s.next()
	for _, want := range []string{`"tracking","position":[3,0.5,-1.5]`, `"view":{"position":[-2,0,`, `"recenters":1`} {
		if !strings.Contains(got, want) {
			t.Errorf("got %s, want %s in it", got, want)
		}
	}
	r.close()
	if err := remote.Recenter(t.Context(), ""); err == nil || !strings.Contains(err.Error(), "is trackd running") {
		t.Errorf("with no daemon: %v", err)
	}
}

func TestHealth(t *testing.T) {
	r := newRig(t, Options{Boards: []Board{{Name: "head"}}})
	const want = `{"status":"ok","boards":[{"name":"head","connected":false,"state":"searching"}]}` + "\n"
	if code, body := r.do("GET /healthz"); code != http.StatusOK || body != want {
		t.Errorf("with no board: %d %s", code, body)
	}
	feed := r.Feed(0)
	feed.Status(&status.Board{Connected: true})
	feed.mu.Lock()
	feed.now.ReportedAt = time.Now().Add(-time.Minute)
	feed.mu.Unlock()
	if code, body := r.do("GET /healthz"); code != http.StatusServiceUnavailable {
		t.Errorf("with a stuck board: %d %s", code, body)
	}
}

func TestCourse(t *testing.T) {
	r := newRig(t, Options{Sends: []string{"course://:0"}})
	url := "ws://" + r.address(0)
	for line, want := range map[string]int{
		"Origin: file://": 101, "Origin: http://localhost:8000": 101,
		"Origin: https://evil.example": 403, "Host: evil.example": 403,
	} {
		if got := dial(t, url, line).code; got != want {
			t.Errorf("%s = %d, want %d", line, got, want)
		}
	}
	if got := dial(t, url+"/recenter").code; got != http.StatusNotFound {
		t.Errorf("/recenter on the course's port = %d, want 404", got)
	}

	page := dial(t, url, "Origin: null")
	if err := page.Write(t.Context(), websocket.MessageText, []byte("Connection is established!")); err != nil {
		t.Fatal(err)
	}
	r.pose(0, nav.Lost, 1)
	r.pose(0, nav.OrientationOnly, 2)
	r.pose(1, nav.Tracking, 3)
	r.pose(0, nav.Tracking, 0.25)
	const level = " 1.000000 0.000000 0.000000 0.000000"
	const place = "PS 250.000 500.000 -1500.000"
	for _, want := range []string{"BS 0.000 0.000 1", "QC" + level, place, "QH" + level, "QC" + level} {
		if got := page.next(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
