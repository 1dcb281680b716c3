package web

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strconv"

	"trackd/internal/model/geom"
	"trackd/internal/publish/metrics"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/wire"
)

const maxCourseConns = 32

// CheckCourseHost says why the course's stand-in cannot listen on host, if so.
// Any website can pass for a file:// page, so it must at least be on this machine.
func CheckCourseHost(host string) error {
	if !isLoopback(host) {
		return fmt.Errorf("the course's port admits file:// pages, so it stays on loopback: use localhost, not %q", host)
	}
	return nil
}

// ListenCourse stands in for the course's server.js: a read-only WebSocket of
// the lines that its pages understand. The host must pass CheckCourseHost.
func ListenCourse(ctx context.Context, address string, filter stream.Filter, shared metrics.Shared) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	listeners := []net.Listener{listener}
	// The pages dial localhost, which may mean either family. Not every machine has both.
	bound, twin := listener.Addr().(*net.TCPAddr), "::1"
	if bound.IP.To4() == nil {
		twin = "127.0.0.1"
	}
	if listener, err := net.Listen("tcp", net.JoinHostPort(twin, strconv.Itoa(bound.Port))); err == nil {
		listeners = append(listeners, listener)
	}

	s := &Server{Shared: shared, ctx: ctx, maxConns: maxCourseConns}
	mux := http.NewServeMux()
	lines := dialect{appendFrame(nil, []byte(wire.CourseStation)), newCourseEncoder}
	mux.Handle("GET /{$}", s.socket(filter, &s.Metrics.Course, lines))
	s.start(s.guard(mux, policy{loopback: true}.checkHost, checkCourse), listeners...)
	return s, nil
}

// newCourseEncoder sends the raw pose, since the pages make the half turn
// themselves. They take the first PS for their zero, so it must be a real one,
// and how far the world has carried the board since then is taken off.
func newCourseEncoder() stream.Encoder {
	var started bool
	var zeroM geom.Vec // CarriedM at the first PS
	return func(b []byte, e *stream.Entry) []byte {
		var line [128]byte
		pose := e.WorldFromBoard
		if e.State.HasPosition() {
			if renewed := e.CarriedM == (geom.Vec{}); renewed || !started {
				started, zeroM = true, e.CarriedM
			}
			b = appendFrame(b, wire.AppendCoursePosition(line[:0], pose.Position.Sub(e.CarriedM.Sub(zeroM))))
			b = appendFrame(b, wire.AppendCourseOrientation(line[:0], "QH", pose.Rotation))
		}
		if e.State.HasOrientation() {
			b = appendFrame(b, wire.AppendCourseOrientation(line[:0], "QC", pose.Rotation))
		}
		return b
	}
}
