package web

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"time"

	"trackd/internal/device"
	"trackd/internal/publish/status"
	"trackd/internal/publish/stream"
)

const (
	recordPath = "/record"
	// recordStall is how long a recording's reader may take nothing and keep its place.
	recordStall = time.Minute
)

// ErrOtherPort says that a daemon does not have the port that was asked for open.
var ErrOtherPort = errors.New("the daemon does not have that port open")

// Recorder returns a recording of the board of that index, from now until ctx ends.
type Recorder func(ctx context.Context, board int) (io.ReadCloser, error)

// serveRecord streams a board's lines, for the duration given or until the client leaves.
func (site Site) serveRecord(boards func() []string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		query := r.URL.Query()
		chosen, err := stream.Filter{}.With(query, boards())
		length, lengthErr := parseLength(query.Get("duration"))
		if err := errors.Join(err, lengthErr); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if query.Has("port") {
			chosen.Board = slices.IndexFunc(site.Boards(), func(b status.Snapshot) bool {
				return b.Connected && device.Resolve(b.Doctor.Port) == query.Get("port")
			})
		}
		if chosen.Board < 0 {
			http.Error(w, ErrOtherPort.Error(), http.StatusGone)
			return
		}
		ctx, stop := context.WithTimeout(r.Context(), length)
		defer stop()
		lines, err := site.Record(ctx, chosen.Board)
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		defer lines.Close()
		w.Header().Set("Content-Type", "text/plain")
		w.Header().Set("Content-Disposition", `attachment; filename="recording.trk"`)
		// The server's time for reading a request would otherwise end this one's context.
		_ = http.NewResponseController(w).SetReadDeadline(time.Time{})
		if r.Method == http.MethodGet { // and not HEAD
			_, _ = io.Copy(flusher{w}, lines) // A client that has left needs no answer.
		}
	}
}

// parseLength takes no duration for an endless one.
func parseLength(text string) (time.Duration, error) {
	const endless = 100 * 365 * 24 * time.Hour
	if text == "" {
		return endless, nil
	}
	if length, err := time.ParseDuration(text); err == nil && length > 0 {
		return length, nil
	}
	return 0, fmt.Errorf("duration %.40q: give a time with its unit, such as 30s", text)
}

// flusher sends each write at once, and gives it a deadline of its own.
type flusher struct{ http.ResponseWriter }

func (f flusher) Write(p []byte) (int, error) {
	control := http.NewResponseController(f.ResponseWriter)
	_ = control.SetWriteDeadline(time.Now().Add(recordStall)) // A closed connection fails the write too.
	n, err := f.ResponseWriter.Write(p)
	return n, errors.Join(err, control.Flush())
}

// Record returns a recording of the named board, or of the first if board is
// empty. It lasts that long, or for a length of zero until ctx ends.
func (r Remote) Record(ctx context.Context, board string, length time.Duration) (io.ReadCloser, error) {
	query := url.Values{"board": {board}}
	if length > 0 {
		query.Set("duration", length.String())
	}
	return r.open(ctx, http.MethodGet, recordPath, query)
}

// RecordPort returns a recording of the board that the daemon reads at that port, until ctx ends.
func (r Remote) RecordPort(ctx context.Context, path string) (io.ReadCloser, error) {
	return r.open(ctx, http.MethodGet, recordPath, url.Values{"port": {device.Resolve(path)}})
}
