package publish

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"trackd/internal/publish/monado"
	"trackd/internal/publish/stream"
	"trackd/internal/publish/vrpn"
	"trackd/internal/publish/web"
	"trackd/internal/publish/wire"
)

// send is a parsed send URL.
type send struct {
	format     string
	transport  transport
	address    string // HOST:PORT
	needsFloor bool
	filter     stream.Filter
	boards     []string // all that the daemon has

	encode    encoder               // of a format that is sent as datagrams
	heartbeat func(b []byte) []byte // if it has one
	vrpn      vrpn.Options          // of that format
	monado    monado.Options        // and of that
}

// String names the output in metrics and logs.
func (s send) String() string { return s.format + "://" + s.address }

// clash says if s would listen where the HTTP port or an earlier send does, or
// would give one consumer a board twice.
func (s send) clash(earlier []send, httpAddress string) error {
	if s.transport == listens && samePort(s.address, httpAddress) {
		return errors.New("the live page listens on that port; choose another")
	}
	for _, t := range earlier {
		sameBoard := s.transport == dials || s.filter.Takes(t.filter.Board) || t.filter.Takes(s.filter.Board)
		switch {
		case s.transport == listens && t.transport == listens && samePort(s.address, t.address):
			return fmt.Errorf("an earlier output, %s, listens on that port; choose another", t)
		case s.transport != listens && s.String() == t.String() && sameBoard:
			return errors.New("an earlier output does that already; remove one")
		}
	}
	return nil
}

func parseSend(text string, boards []string) (send, error) {
	u, err := url.Parse(text)
	if err != nil || !strings.Contains(text, "://") || u.User != nil || strings.Trim(u.Path, "/")+u.Fragment != "" {
		return send{}, errors.New("use FORMAT://HOST:PORT, such as opentrack://127.0.0.1:4242")
	}
	i := slices.Index(Formats(), u.Scheme)
	if i < 0 {
		return send{}, fmt.Errorf("unknown format %q: use one of %s", u.Scheme, strings.Join(Formats(), ", "))
	}
	f := formats[i]
	s := send{format: f.name, transport: f.transport, needsFloor: f.needsFloor, boards: boards}
	s.filter.Period = f.period
	if !f.oneOnly {
		s.filter.Board = stream.AllBoards
	}
	values, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return s, fmt.Errorf("%w: join KEY=VALUE pairs with &", err)
	}
	if s.filter, err = s.filter.With(values, boards); err != nil {
		return s, err
	}
	q := &query{values: values, known: []string{"board", "rate"}}
	f.configure(&s, q)
	if err := q.finish(); err != nil {
		return s, err
	}
	return s, s.locate(cmp.Or(u.Hostname(), "127.0.0.1"), cmp.Or(u.Port(), strconv.Itoa(f.port)))
}

// locate sets the address. Port 0, for any free one, suits only a listener.
func (s *send) locate(host, port string) error {
	s.address = net.JoinHostPort(host, port)
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || (n == 0 && s.transport != listens) {
		return fmt.Errorf("port %s: use 1 to 65535", port)
	}
	if err := checkHost(host, s.format+"://"); err != nil {
		return err
	}
	if s.format == formatCourse {
		return web.CheckCourseHost(host)
	}
	return nil
}

// numbering returns each board's number in a format that tells them apart by
// number. The key gives the first board's, and the rest follow.
func (s *send) numbering(q *query, key string, first, limit int) func(*wire.Sample) int {
	if s.filter.Board != stream.AllBoards {
		number := q.number(key, first, 0, limit)
		return func(*wire.Sample) int { return number }
	}
	first = q.number(key, first, 0, limit-(len(s.boards)-1))
	return func(sample *wire.Sample) int { return first + sample.Index }
}

// query reads a send URL's keys, and keeps the first mistake for finish.
type query struct {
	values url.Values
	known  []string
	err    error
}

func (q *query) fail(format string, args ...any) { q.err = cmp.Or(q.err, fmt.Errorf(format, args...)) }

func (q *query) get(key, fallback string) string {
	q.known = append(q.known, key)
	if !q.values.Has(key) {
		return fallback
	}
	return q.values.Get(key)
}

func (q *query) number(key string, fallback, least, most int) int {
	text := q.get(key, strconv.Itoa(fallback))
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		q.fail("%s %q: use %d to %d", key, text, least, most)
	}
	return n
}

func (q *query) height(key string, fallbackM float64) float64 {
	const tallestM = 3
	text := q.get(key, fmt.Sprint(fallbackM))
	heightM, err := strconv.ParseFloat(text, 64)
	if err != nil || !(heightM >= 0 && heightM <= tallestM) {
		q.fail("%s %q: give metres, up to %d", key, text, tallestM)
	}
	return heightM
}

func (q *query) imuOnly() bool {
	return choose(q, "imu-only", "false", map[string]bool{"true": true, "false": false})
}

func choose[T any](q *query, key, fallback string, choices map[string]T) T {
	text := q.get(key, fallback)
	choice, ok := choices[text]
	if !ok {
		names := strings.Join(slices.Sorted(maps.Keys(choices)), ", ")
		q.fail("%s %q: use one of %s", key, text, strings.TrimPrefix(names, ", "))
	}
	return choice
}

// finish returns the first mistake, counting keys that nothing has read.
func (q *query) finish() error {
	for _, key := range slices.Sorted(maps.Keys(q.values)) {
		if !slices.Contains(q.known, key) {
			return fmt.Errorf("unknown key %q: this format takes %s", key, strings.Join(q.known, ", "))
		}
	}
	return q.err
}
