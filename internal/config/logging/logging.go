// Package logging gives the daemon a structured log that cannot flood the
// journal, and cannot stall tracking when its reader stops reading.
package logging

import (
	"io"
	"log/slog"
)

// Options says how much is logged, and in which form.
type Options struct {
	Level slog.Level
	JSON  bool // one object a line, in place of key=value text
}

// New returns a logger that writes to w, and a function that ends it after
// writing what is still queued. Both forms quote control characters, so text
// from a device cannot forge a line or drive a terminal.
func New(w io.Writer, options Options) (log *slog.Logger, flush func()) {
	queue := newQueue(w)
	settings := &slog.HandlerOptions{Level: options.Level}
	var handler slog.Handler = slog.NewTextHandler(queue, settings)
	if options.JSON {
		handler = slog.NewJSONHandler(queue, settings)
	}
	return slog.New(&limiter{Handler: handler, budgets: new(budgets)}), queue.flush
}
