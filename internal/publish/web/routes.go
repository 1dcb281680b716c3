package web

import (
	"context"
	"embed"
	"io/fs"
	"net"
	"net/http"
	"net/http/pprof"
	"os"
	"slices"

	"trackd/internal/publish/metrics"
	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
)

const maxMainConns = 256

// contentPolicy lets the page load and reach nothing but its own server.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'"

//go:embed page
var embedded embed.FS

// Site is what the main port serves.
type Site struct {
	Access  Access
	Pprof   bool
	Version string
	Boards  status.Source
	Shared  func() status.Shared
	Pace    *status.Pace
	Control Control
	Record  Recorder // may be nil
}

// Listen starts the main port's server. Its WebSocket clients are dropped when
// ctx ends, and when the stream closes.
func Listen(ctx context.Context, address string, site Site, shared metrics.Shared) (*Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	p := policy{site.Access, listener.Addr().(*net.TCPAddr).IP.IsLoopback()}
	p.Hosts = slices.Concat(p.Hosts, ownNames(address, p.loopback))
	s := &Server{Shared: shared, ctx: ctx, maxConns: maxMainConns}

	page, _ := fs.Sub(embedded, "page") // Only a malformed name can fail.
	mux := http.NewServeMux()
	mux.Handle("GET /", http.FileServerFS(page))
	mux.HandleFunc("GET /vr", func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, page, "vr.html") })
	mux.Handle("GET /vr/{$}", http.RedirectHandler("../vr", http.StatusFound))
	everyPose := stream.Filter{Board: stream.AllBoards}
	asJSON := func(b []byte, e *stream.Entry) []byte { return appendFrame(b, e.JSON) }
	mux.Handle("GET /ws", s.socket(everyPose, &s.Metrics.WebSocket, dialect{nil, func() stream.Encoder { return asJSON }}))
	mux.Handle("GET /metrics", s.Metrics.Handler())
	mux.HandleFunc("GET /healthz", site.serveHealth)
	mux.HandleFunc("GET /status", s.serveStatus(site))
	for path, control := range site.controls(s.Stream.Boards) {
		mux.Handle("POST "+path, s.guard(control, p.checkControl))
		mux.HandleFunc("GET "+path, usePost)
	}
	if site.Record != nil {
		mux.Handle("GET "+recordPath, s.guard(site.serveRecord(s.Stream.Boards), p.checkControl))
	}
	if site.Pprof {
		mux.Handle("GET /debug/pprof/", s.guard(http.HandlerFunc(pprof.Index), p.checkControl))
		mux.Handle("GET /debug/pprof/profile", s.guard(http.HandlerFunc(pprof.Profile), p.checkControl))
		mux.Handle("GET /debug/pprof/trace", s.guard(http.HandlerFunc(pprof.Trace), p.checkControl))
	}
	s.start(s.guard(withHeaders(mux), p.checkHost, p.checkRead), listener)
	return s, nil
}

// ownNames returns the names that surely mean this daemon: the one it was told
// to listen on and, beyond loopback, the machine's.
func ownNames(address string, loopback bool) (names []string) {
	if host, _, err := net.SplitHostPort(address); err == nil && host != "" {
		names = append(names, host)
	}
	if host, err := os.Hostname(); err == nil && !loopback {
		names = append(names, host, host+".local")
	}
	return names
}

// withHeaders tells browsers what they may do with an answer. It must come
// after checkRead, as it lets the request's origin read.
func withHeaders(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy)
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cache-Control", "no-store")
		if origin := r.Header.Get("Origin"); origin != "" {
			h.Set("Access-Control-Allow-Origin", origin)
		}
		next.ServeHTTP(w, r)
	})
}
