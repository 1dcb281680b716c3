// Package web is trackd over HTTP: the live page, the WebSocket, metrics and
// control on one port, and a stand-in for the EE 267 course's server on another.
package web

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"trackd/internal/publish/metrics"
)

const (
	requestTimeout = 10 * time.Second // to send a request, and again to read its answer
	idleTimeout    = 30 * time.Second
	maxHeaderBytes = 16 << 10
)

// Server is a running HTTP server.
type Server struct {
	metrics.Shared
	ctx      context.Context // its end drops the WebSocket clients
	http     http.Server
	addr     *net.TCPAddr
	maxConns int64
	conns    atomic.Int64 // open, and not yet WebSockets, which the stream limits
	peers    atomic.Int32 // WebSockets
	tasks    sync.WaitGroup
}

// start serves on the listeners, the first of which gives the server's address.
func (s *Server) start(handler http.Handler, listeners ...net.Listener) {
	s.addr = listeners[0].Addr().(*net.TCPAddr)
	s.http = http.Server{
		Handler:        handler,
		ReadTimeout:    requestTimeout,
		WriteTimeout:   requestTimeout,
		IdleTimeout:    idleTimeout,
		MaxHeaderBytes: maxHeaderBytes,
		ConnState:      s.count,
		ErrorLog:       slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn),
	}
	for _, listener := range listeners {
		s.tasks.Go(func() {
			if err := s.http.Serve(limitedListener{listener, s}); !errors.Is(err, http.ErrServerClosed) {
				s.Log.Error("the HTTP server has stopped", "address", listener.Addr().String(), "error", err)
			}
		})
	}
}

// Addr returns the address that the server listens on.
func (s *Server) Addr() net.Addr { return s.addr }

// Peers returns how many WebSocket clients there are.
func (s *Server) Peers() int { return int(s.peers.Load()) }

// Close stops listening, and waits for the WebSocket clients to be dropped.
func (s *Server) Close() error {
	err := s.http.Close()
	s.tasks.Wait()
	return err
}

// count follows connections. Each holds a task until it closes or is taken over.
func (s *Server) count(_ net.Conn, state http.ConnState) {
	switch state {
	case http.StateNew:
		s.conns.Add(1)
		s.tasks.Add(1)
	case http.StateHijacked, http.StateClosed:
		s.conns.Add(-1)
		s.tasks.Done()
	}
}

// refuse turns a request away, and counts it.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, why *refusal) {
	s.Metrics.Refuse(why.reason)
	s.Log.Warn("refused a request", "peer", r.RemoteAddr, "reason", string(why.reason), "error", why.advice)
	w.Header().Set("Connection", "close")
	if why.code == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
	}
	http.Error(w, why.advice, why.code)
}

// limitedListener refuses connections beyond its server's limit. The serial
// library cannot use a descriptor above 1023, so a crowd of idle connections
// would otherwise keep a replugged board from coming back.
type limitedListener struct {
	net.Listener
	server *Server
}

func (l limitedListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err != nil || l.server.conns.Load() < l.server.maxConns {
			return conn, err
		}
		l.server.Metrics.Refuse(metrics.RefusedLimit)
		// A new socket has room for this, so the write cannot block.
		const advice = "trackd has too many open connections: close some and try again\n"
		fmt.Fprintf(conn, "HTTP/1.1 503 Service Unavailable\r\nConnection: close\r\n"+
			"Content-Type: text/plain\r\nContent-Length: %d\r\n\r\n%s", len(advice), advice)
		_ = conn.Close()
	}
}
