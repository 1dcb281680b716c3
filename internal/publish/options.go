package publish

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"net"
	"slices"
	"strconv"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/web"
	"trackd/internal/publish/wire"
)

// Limits on Options.
const (
	// maxClients, with the HTTP servers' limits and maxSockets, keeps
	// descriptors under 1024, above which the serial library cannot wait on a port.
	maxClients = 512
	maxSockets = 128 // boards × sends
	maxBoards  = stream.MaxBoards
	maxPredict = 200 * time.Millisecond
	maxOffsetM = 100
)

// Board is one board, as the outputs know it.
type Board struct {
	Name  string // 1 to 31 bytes of printable text, and unlike the others'
	Mount board.Mount
}

// Options describes a Hub.
type Options struct {
	// Boards lists every board. The first is the one that single-pose formats
	// carry and that recentring uses, unless told otherwise.
	Boards []Board
	// Sends are URLs, FORMAT://[HOST][:PORT][?KEY=VALUE]. Those of vrpn and
	// course listen, monado dials, and the rest send datagrams. Formats lists them all.
	Sends []string

	Listen     string // HOST:PORT for HTTP; empty for none
	Access     web.Access
	Record     web.Recorder // serves /record; may be nil
	Pprof      bool         // serve /debug/pprof/
	MaxClients int          // streaming clients of every kind together; zero for half the most

	Predict time.Duration // how far ahead every output is extrapolated
	FloorM  float64       // height of the world's origin above the floor
	State   State

	Version string
	Log     *slog.Logger // nil for none; refusals are logged, so it should limit its rate
}

// Validate says what is wrong with the options, if anything. It opens nothing.
func (o Options) Validate() error {
	_, err := o.parse()
	return err
}

func (o Options) parse() ([]send, error) {
	switch {
	case o.Predict < 0 || o.Predict > maxPredict:
		return nil, fmt.Errorf("prediction of %v: use 0 to %v", o.Predict, maxPredict)
	case !(math.Abs(o.FloorM) <= maxOffsetM):
		return nil, fmt.Errorf("floor height of %v: give metres, up to %d", o.FloorM, maxOffsetM)
	case o.MaxClients < 0 || o.MaxClients > maxClients:
		return nil, fmt.Errorf("limit of %d clients: use 1 to %d", o.MaxClients, maxClients)
	case len(o.Boards)*len(o.Sends) > maxSockets:
		return nil, fmt.Errorf("%d outputs for %d boards: keep their product to %d", len(o.Sends), len(o.Boards), maxSockets)
	}
	if err := cmp.Or(o.checkBoards(), o.checkListen(), o.Access.Validate()); err != nil {
		return nil, err
	}
	sends := make([]send, len(o.Sends))
	for i, text := range o.Sends {
		var err error
		sends[i], err = parseSend(text, o.names())
		if err := cmp.Or(err, sends[i].clash(sends[:i], o.Listen)); err != nil {
			return nil, fmt.Errorf("send %q: %w", text, err)
		}
	}
	return sends, nil
}

func (o Options) checkBoards() error {
	if len(o.Boards) < 1 || len(o.Boards) > maxBoards {
		return fmt.Errorf("%d boards: use 1 to %d", len(o.Boards), maxBoards)
	}
	for i, b := range o.Boards {
		if err := wire.CheckName(b.Name); err != nil {
			return err
		}
		if slices.Index(o.names(), b.Name) < i {
			return fmt.Errorf("two boards are named %q: rename one", b.Name)
		}
		if eyesM := b.Mount.EyesM; !(eyesM.Norm() <= maxOffsetM) {
			return fmt.Errorf("mount offset %v of board %q: give metres, up to %d", eyesM.Array(), b.Name, maxOffsetM)
		}
	}
	return nil
}

func (o Options) checkListen() error {
	host, port, _ := net.SplitHostPort(o.Listen) // On an error both parts are empty.
	if _, err := strconv.ParseUint(port, 10, 16); err != nil && o.Listen != "" {
		return fmt.Errorf("listen address %q: use HOST:PORT, such as 127.0.0.1:8267", o.Listen)
	}
	if err := checkHost(host, ""); err != nil && host != "" {
		return fmt.Errorf("listen address %q: %w", o.Listen, err)
	}
	return nil
}

func (o Options) names() []string {
	names := make([]string, len(o.Boards))
	for i, b := range o.Boards {
		names[i] = b.Name
	}
	return names
}
