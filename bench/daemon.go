//go:build linux

package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"strconv"
	"strings"

	"trackd/internal/model/nav"
	"trackd/internal/publish/wire"
)

var servedAddress = regexp.MustCompile(`url=http://([^/\s]+)[/\s]`)

// daemon returns the starter of trackd, with default settings but for flags.
// It remembers no stations, so that every turn starts alike.
func (l *lab) daemon(env []string, flags ...string) starter {
	return func(ctx context.Context, r *rig) error {
		args := []string{"--port", r.port, "--send", "trackd://" + r.address, "--listen=127.0.0.1:0", "--state-dir=none"}
		cmd := command(ctx, l.trackd, append(args, flags...)...)
		cmd.Env = append(os.Environ(), env...)
		if err := r.start(ctx, cmd, l.file("log")); err != nil {
			return err
		}
		return r.await(ctx, "say where it serves", func() bool {
			match := servedAddress.FindSubmatch(r.said())
			if match != nil {
				r.http = string(match[1])
			}
			return match != nil
		})
	}
}

func isTrackedPose(datagram []byte) bool {
	const stateOffset = 5
	return len(datagram) >= wire.NativeSize && bytes.HasPrefix(datagram, []byte(wire.NativeMagic)) &&
		nav.State(datagram[stateOffset]) == nav.Tracking
}

// get returns one of the daemon's pages.
func (r *rig) get(ctx context.Context, path string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+r.http+path, nil)
	if err != nil {
		return "", err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("GET %s: %s", path, response.Status)
	}
	page, err := io.ReadAll(response.Body)
	return string(page), err
}

// metric scrapes the daemon, and returns the first series that starts so.
func (r *rig) metric(ctx context.Context, prefix string) (float64, error) {
	page, err := r.get(ctx, "/metrics")
	if err != nil {
		return 0, err
	}
	for line := range strings.Lines(page) {
		if fields := strings.Fields(line); strings.HasPrefix(line, prefix) {
			return strconv.ParseFloat(fields[len(fields)-1], 64)
		}
	}
	return 0, fmt.Errorf("the daemon has no metric %s", prefix)
}
