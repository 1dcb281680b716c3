//go:build linux

package main

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"text/tabwriter"
)

// A result is one line of the table. One with no target is there for context.
type result struct {
	what, trackd, baseline, ratio, target string
	met                                   bool
}

// A unit formats a figure that is in seconds, bytes or radians.
type unit func(float64) string

func microseconds(s float64) string { return fmt.Sprintf("%.1f µs", s*1e6) }
func milliseconds(s float64) string { return fmt.Sprintf("%.0f ms", s*1e3) }
func megabytes(b float64) string    { return fmt.Sprintf("%.1f MB", b/1e6) }
func scientific(x float64) string   { return fmt.Sprintf("%.3e", x) }

// under asks that a figure with no baseline be below a limit.
func under(what string, figure, limit float64, format unit) result {
	return result{what: what, trackd: format(figure), target: "< " + format(limit), met: figure < limit}
}

// A comparison sets a figure of trackd's beside a baseline's from the same rounds.
type comparison struct {
	what         string
	trackd       series
	baselineName string
	baseline     series
	unit         unit
}

// atMost asks that trackd's figure be no more than limit times the baseline's.
func (c comparison) atMost(limit float64) result {
	ratios := c.trackd.over(c.baseline)
	return c.result(ratios, "×", fmt.Sprintf("≤ %g×", limit), ratios.median() <= limit)
}

// fasterBy asks that the baseline take at least factor times as long.
func (c comparison) fasterBy(factor float64) result {
	ratios := c.baseline.over(c.trackd)
	return c.result(ratios, "× faster", fmt.Sprintf("≥ %g× faster", factor), ratios.median() >= factor)
}

func (c comparison) result(ratios series, suffix, target string, met bool) result {
	ratio := fmt.Sprintf("%.2f%s", ratios.median(), suffix)
	if len(ratios) > 1 {
		ratio += fmt.Sprintf(" (%.2f to %.2f)", slices.Min(ratios), slices.Max(ratios))
	}
	baseline := c.baselineName + " " + c.unit(c.baseline.median())
	return result{c.what, c.unit(c.trackd.median()), baseline, ratio, target, met}
}

// printTable writes Markdown that also lines up in a terminal.
func printTable(w io.Writer, results []result) error {
	table := tabwriter.NewWriter(w, 0, 0, 1, ' ', 0)
	line := func(cells ...string) { fmt.Fprintf(table, "| %s\t|\n", strings.Join(cells, "\t| ")) }
	fmt.Fprintln(table)
	line("what", "trackd", "baseline", "ratio (range over rounds)", "target", "verdict")
	line("---", "---", "---", "---", "---", "---")
	met, missed := 0, 0
	for _, r := range results {
		verdict := ""
		switch {
		case r.target == "":
		case r.met:
			verdict = "met"
			met++
		default:
			verdict = "MISSED"
			missed++
		}
		line(r.what, r.trackd, r.baseline, r.ratio, r.target, verdict)
	}
	fmt.Fprintf(table, "\ntargets: %d met, %d missed\n", met, missed)
	return table.Flush()
}

// describeMachine includes the load, since figures from a busy machine mean little.
func describeMachine() string {
	loads, _ := os.ReadFile("/proc/loadavg")
	load, _, _ := strings.Cut(string(loads), " ")
	processor := cmp.Or(procField("/proc/cpuinfo", "model name"), runtime.GOARCH)
	return fmt.Sprintf("%s, %d cores, %s, load %s at the start", processor, runtime.NumCPU(), runtime.Version(), load)
}
