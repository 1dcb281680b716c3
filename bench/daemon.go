//go:build linux

package main

import (
	"bytes"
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

// startDaemon starts trackd, with default settings but for flags. It remembers
// no stations, so that every turn starts alike.
func (r *rig) startDaemon(env []string, flags ...string) {
	args := []string{"--port", r.port, "--send", "trackd://" + r.address, "--listen=127.0.0.1:0", "--state-dir=none"}
	cmd := r.command(r.trackd, append(args, flags...)...)
	cmd.Env = append(os.Environ(), env...)
	r.start(cmd)
	r.await("say where it serves", func() bool { return servedAddress.Match(r.said()) })
	r.http = string(servedAddress.FindSubmatch(r.said())[1])
}

func (r *rig) startTrackd() { r.startDaemon(nil) }

func isTrackedPose(datagram []byte) bool {
	const stateOffset = 5
	return len(datagram) >= wire.NativeSize && bytes.HasPrefix(datagram, []byte(wire.NativeMagic)) &&
		nav.State(datagram[stateOffset]) == nav.Tracking
}

// get returns one of the daemon's pages.
func (r *rig) get(path string) (string, error) {
	client := http.Client{Timeout: patience}
	response, err := client.Get("http://" + r.http + path)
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
func (r *rig) metric(prefix string) float64 {
	_, rest, found := strings.Cut(must(r.get("/metrics")), "\n"+prefix)
	if !found {
		r.fail("have the metric " + prefix)
	}
	line, _, _ := strings.Cut(rest, "\n")
	return must(strconv.ParseFloat(line[strings.LastIndexByte(line, ' ')+1:], 64))
}
