package track_test

import (
	"flag"
	"fmt"
	"maps"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"trackd/internal/offline/score"
)

// A test states the limits that any seed or recording of its kind must meet. Its
// own run usually does far better, so the same figures are also held near what
// was last measured.
const (
	limitsPath = "testdata/limits.txt"
	headroom   = 1.3
)

var update = flag.Bool("update", false, "rewrite "+limitsPath+" from the tests that run")

var regression struct {
	sync.Mutex
	limits map[string]string // by test and skip
}

func TestMain(m *testing.M) {
	flag.Parse()
	err := loadLimits()
	if err == nil {
		m.Run() // whose result becomes the exit code
	}
	if err == nil && *update {
		err = saveLimits()
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func loadLimits() error {
	text, err := os.ReadFile(limitsPath)
	regression.limits = map[string]string{}
	for line := range strings.Lines(string(text)) {
		if key, limits, ok := strings.Cut(strings.TrimSpace(line), ": "); ok {
			regression.limits[key] = limits
		}
	}
	return err
}

func saveLimits() error {
	var text strings.Builder
	for _, key := range slices.Sorted(maps.Keys(regression.limits)) {
		fmt.Fprintf(&text, "%s: %s\n", key, regression.limits[key])
	}
	return os.WriteFile(limitsPath, []byte(text.String()), 0o644)
}

var furtherSeed = regexp.MustCompile(`/seed_([2-9]|\d\d+)$`)

// hold checks figures, scored from skipS on, against the stated limits and the measured ones.
func hold(tb testing.TB, figures score.Figures, skipS float64, stated string) {
	tb.Helper()
	tb.Log(figures)
	if err := figures.Check(stated); err != nil {
		tb.Error(err)
	}
	if furtherSeed.MatchString(tb.Name()) {
		return
	}
	key := fmt.Sprintf("%s from %g s", tb.Name(), skipS)
	regression.Lock()
	defer regression.Unlock()
	if *update {
		regression.limits[key] = tightened(figures, stated)
	}
	const advice = "if that is meant, run go test ./internal/track -update and review the change"
	if limits, ok := regression.limits[key]; !ok {
		tb.Errorf("%s has no line for this run; %s", limitsPath, advice)
	} else if err := figures.Check(limits); err != nil && !tb.Failed() {
		tb.Errorf("worse than %s: %v; %s", limitsPath, err, advice)
	}
}

// tightened brings each limit to the figure with its headroom, if that is tighter.
// A lower limit is on a share of the time, whose shortfall gets the headroom.
func tightened(figures score.Figures, stated string) string {
	limits := strings.Fields(stated)
	for i, limit := range limits {
		if name, text, upper := strings.Cut(limit, "<="); upper {
			most, _ := strconv.ParseFloat(text, 64)
			limits[i] = fmt.Sprintf("%s<=%.3g", name, min(most, headroom*figures[name]))
		} else if name, text, lower := strings.Cut(limit, ">="); lower {
			least, _ := strconv.ParseFloat(text, 64)
			limits[i] = fmt.Sprintf("%s>=%g", name, max(least, math.Floor(1000*(1-headroom*(1-figures[name])))/1000))
		}
	}
	return strings.Join(limits, " ")
}
