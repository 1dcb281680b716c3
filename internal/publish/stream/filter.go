package stream

import (
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/publish/wire"
)

// The rate limits that can be asked for, besides zero for none.
const (
	minRateHz = 0.01
	maxRateHz = 100_000
)

// AllBoards is the Filter.Board that passes every board.
const AllBoards = -1

// Filter is what a consumer has asked for.
type Filter struct {
	Board  int           // an index, or AllBoards
	Period time.Duration // between one board's samples; zero for no limit
}

// With returns the filter changed by a URL's keys "board" and "rate".
func (f Filter) With(query url.Values, boards []string) (Filter, error) {
	if query.Has("board") {
		f.Board = slices.Index(boards, query.Get("board"))
		if f.Board < 0 {
			return f, fmt.Errorf("no board is named %q: use one of %q", query.Get("board"), boards)
		}
	}
	if query.Has("rate") {
		switch hz, err := strconv.ParseFloat(query.Get("rate"), 64); {
		case err == nil && hz == 0:
			f.Period = 0
		case err == nil && hz >= minRateHz && hz <= maxRateHz:
			f.Period = time.Duration(float64(time.Second) / hz)
		default:
			return f, fmt.Errorf("rate %q: give poses a second, such as 60, or 0 for all", query.Get("rate"))
		}
	}
	return f, nil
}

// Takes reports whether the board of that index passes.
func (f Filter) Takes(board int) bool { return f.Board == AllBoards || f.Board == board }

// Gate limits the rate of one board's samples. The zero value is ready.
type Gate struct {
	due   time.Time
	state nav.State
}

// Pass reports whether s should be sent: it is due, or its state is news.
func (g *Gate) Pass(s *wire.Sample, period time.Duration) bool {
	if period == 0 {
		return true
	}
	late := s.ReadAt.Sub(g.due)
	if late < 0 && s.State == g.state {
		return false
	}
	g.state = s.State
	// Keeping to the schedule gives the full rate from samples that fall between
	// its beats. After a pause it starts afresh, so no burst catches up.
	if late < 0 || late >= period {
		g.due = s.ReadAt
	}
	g.due = g.due.Add(period)
	return true
}
