package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"net/url"
	"strings"
)

// maxAnswer is as much of a daemon's answer as is read.
const maxAnswer = 8 << 10

// What a Remote may find. Test for them with errors.Is.
var (
	ErrNoDaemon   = errors.New("no daemon answers")
	ErrOtherState = errors.New("the daemon keeps its state elsewhere")
)

// Remote is the Control of the daemon that listens on Address.
type Remote struct {
	Address string // HOST:PORT
	Token   string
}

// Recenter recentres on the named board, or on the first if board is empty.
func (r Remote) Recenter(ctx context.Context, board string) error {
	_, err := post[struct{}](ctx, r, recenterPath, "board", board)
	return err
}

// Level levels the named board, or the first if board is empty, and recentres on it.
func (r Remote) Level(ctx context.Context, board string) (Level, error) {
	return post[Level](ctx, r, levelPath, "board", board)
}

// SetFloor takes the floor from the named board, or from the lowest if board is empty.
func (r Remote) SetFloor(ctx context.Context, board string) (Floor, error) {
	return post[Floor](ctx, r, floorPath, "board", board)
}

// Forget has the daemon forget all that it has learned. Given an absolute
// stateDir, it does so only if that is where the daemon keeps it.
func (r Remote) Forget(ctx context.Context, stateDir string) (Forgotten, error) {
	return post[Forgotten](ctx, r, forgetPath, stateDirKey, stateDir)
}

// IsLocal reports whether the address surely means this machine.
func (r Remote) IsLocal() bool {
	host, _, _ := net.SplitHostPort(r.Address) // With no address, the host is empty.
	return isAnyHost(host) || isLoopback(host)
}

func isAnyHost(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }

// post sends a command, and decodes the answer.
func post[T any](ctx context.Context, r Remote, path, key, value string) (answer T, _ error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	body, err := r.open(ctx, http.MethodPost, path, url.Values{key: {value}})
	if err != nil {
		return answer, err
	}
	defer body.Close()
	text, _ := io.ReadAll(io.LimitReader(body, maxAnswer)) // One that is cut short fails below.
	if json.Unmarshal(text, &answer) != nil {
		return answer, fmt.Errorf("%s answered 200: %.300q", r.Address, strings.TrimSpace(string(text)))
	}
	return answer, nil
}

// open makes a request with those keys that have a value, and returns the body of a good answer.
func (r Remote) open(ctx context.Context, method, path string, query url.Values) (io.ReadCloser, error) {
	host, port, err := net.SplitHostPort(r.Address)
	if err != nil {
		return nil, fmt.Errorf("%w at %q: give its address as --listen HOST:PORT", ErrNoDaemon, r.Address)
	}
	if isAnyHost(host) {
		host = "localhost"
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	target := url.URL{Scheme: "http", Host: net.JoinHostPort(host, port), Path: path, RawQuery: query.Encode()}
	request, err := http.NewRequestWithContext(ctx, method, target.String(), nil)
	if err != nil {
		return nil, fmt.Errorf("daemon address %q: %w", r.Address, err)
	}
	if r.Token != "" {
		request.Header.Set("Authorization", "Bearer "+r.Token)
	}
	// A transport of its own keeps the token away from any proxy in the environment.
	client := http.Client{Transport: &http.Transport{
		DisableKeepAlives: true, DialContext: (&net.Dialer{Timeout: requestTimeout}).DialContext,
		ResponseHeaderTimeout: requestTimeout,
	}}
	response, err := client.Do(request)
	if dialling, ok := errors.AsType[*net.OpError](err); ok && dialling.Op == "dial" {
		return nil, fmt.Errorf("%w: %w (is trackd running, and listening on %s?)", ErrNoDaemon, dialling, target.Host)
	} else if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	switch response.StatusCode {
	case http.StatusPreconditionFailed:
		return nil, ErrOtherState
	case http.StatusGone:
		return nil, ErrOtherPort
	default:
		return nil, fmt.Errorf("%s answered %d: %.300q", target.Host, response.StatusCode, strings.TrimSpace(string(text)))
	}
}
