package publish

import (
	"context"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/publish/web"
	"trackd/internal/testkit"
)

// rig is a hub on free loopback ports.
type rig struct {
	*Hub
	tb    testing.TB
	close func()
}

// newRig fills in two boards and an HTTP port where options have none. The
// hub's own beat is stopped, so that nothing depends on how fast the test runs.
func newRig(tb testing.TB, options Options) *rig {
	tb.Helper()
	r := newBeatingRig(tb, options)
	r.stopChores()
	r.chores.Wait()
	return r
}

func newBeatingRig(tb testing.TB, options Options) *rig {
	tb.Helper()
	if options.Boards == nil {
		options.Boards = []Board{{Name: "head"}, {Name: "hand"}}
	}
	if options.Listen == "" {
		options.Listen = "127.0.0.1:0"
	}
	hub, err := New(options)
	if err != nil {
		tb.Fatal(err)
	}
	r := &rig{Hub: hub, tb: tb, close: sync.OnceFunc(func() {
		if err := hub.Close(); err != nil {
			tb.Error(err)
		}
	})}
	tb.Cleanup(r.close)
	return r
}

// estimate is a board that faces the station from xM to one side.
func estimate(state nav.State, xM float64) *nav.Estimate {
	e := nav.NoEstimate()
	e.State, e.WorldFromBoard.Position = state, geom.Vec{X: xM, Y: 0.5, Z: -1.5}
	return &e
}

func (r *rig) pose(board int, state nav.State, xM float64) {
	r.Feed(board).Pose(estimate(state, xM), time.Now())
}

func (r *rig) remote(token string) web.Remote {
	return web.Remote{Address: strings.TrimPrefix(r.URL(), "http://"), Token: token}
}

// address returns the HOST:PORT of a send over TCP.
func (r *rig) address(connection int) string {
	_, address, _ := strings.Cut(r.connections[connection].status.Name, "://")
	return address
}

// header holds "Name: value" lines.
type header []string

func (h header) parse() (fields http.Header, host string) {
	fields = http.Header{}
	for _, line := range h {
		if name, value, _ := strings.Cut(line, ": "); name == "Host" {
			host = value
		} else {
			fields.Add(name, value)
		}
	}
	return fields, host
}

// do makes a request such as "GET /metrics".
func (r *rig) do(line string, h ...string) (code int, body string) {
	r.tb.Helper()
	method, path, _ := strings.Cut(line, " ")
	request, err := http.NewRequestWithContext(r.tb.Context(), method, r.URL()+path, nil)
	if err != nil {
		r.tb.Fatal(err)
	}
	request.Header, request.Host = header(h).parse()
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		r.tb.Fatal(err)
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	if err != nil {
		r.tb.Fatal(err)
	}
	return response.StatusCode, string(text)
}

func (r *rig) waitMetric(line string) {
	r.tb.Helper()
	testkit.Eventually(r.tb, line, func() bool {
		_, page := r.do("GET /metrics")
		return strings.Contains(page, "\n"+line+"\n")
	})
}

// socket is a WebSocket client, or the refusal of one.
type socket struct {
	*websocket.Conn
	tb   testing.TB
	code int
}

func dial(tb testing.TB, url string, h ...string) socket {
	tb.Helper()
	var options websocket.DialOptions
	options.HTTPHeader, options.Host = header(h).parse()
	conn, response, err := websocket.Dial(tb.Context(), url, &options) //nolint:bodyclose // Dial owns the body.
	if response == nil {
		tb.Fatal(err)
	}
	if conn != nil {
		tb.Cleanup(func() { _ = conn.CloseNow() })
	}
	return socket{conn, tb, response.StatusCode}
}

func (s socket) read() (string, error) {
	ctx, cancel := context.WithTimeout(s.tb.Context(), testkit.Patience)
	defer cancel()
	kind, message, err := s.Read(ctx)
	if err == nil && kind != websocket.MessageText {
		s.tb.Errorf("a message of type %v, want text", kind)
	}
	return string(message), err
}

func (s socket) next() string {
	s.tb.Helper()
	message, err := s.read()
	if err != nil {
		s.tb.Fatal(err)
	}
	return message
}
