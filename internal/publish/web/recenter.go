package web

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"

	"trackd/internal/publish/stream"
)

const recenterPath = "/recenter"

func (site Site) recenter(boards []string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		chosen, err := stream.Filter{Board: 0}.With(r.URL.Query(), boards)
		if err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		if err := site.Recenter(chosen.Board); err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		writeJSON(w, http.StatusOK, map[string]string{"recentered": boards[chosen.Board]})
	}
}

// Recenter asks the daemon that listens on address to recentre on the named
// board, or on its first if board is empty.
func Recenter(ctx context.Context, address, token, board string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return fmt.Errorf("daemon address %q: use HOST:PORT", address)
	}
	if host == "" || net.ParseIP(host).IsUnspecified() {
		host = "localhost"
	}
	target := url.URL{Scheme: "http", Host: net.JoinHostPort(host, port), Path: recenterPath}
	if board != "" {
		target.RawQuery = url.Values{"board": {board}}.Encode()
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), nil)
	if err != nil {
		return fmt.Errorf("daemon address %q: %w", address, err)
	}
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	// A transport of its own keeps the token away from any proxy in the environment.
	client := http.Client{Timeout: requestTimeout, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("%w (is trackd running, and listening on %s?)", err, target.Host)
	}
	defer response.Body.Close()
	if response.StatusCode == http.StatusOK {
		return nil
	}
	answer, _ := io.ReadAll(io.LimitReader(response.Body, 300)) // The status alone will do.
	return fmt.Errorf("%s answered %d: %q", target.Host, response.StatusCode, strings.TrimSpace(string(answer)))
}
