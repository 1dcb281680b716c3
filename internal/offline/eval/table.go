package eval

import (
	"fmt"
	"slices"
	"strings"
)

// rows lists the figures in the order shown.
var rows = []struct{ name, format, meaning string }{
	{"poses", "%.0f", "poses with a position"},
	{"coverage", "%.3f", "share of the time with a fresh pose"},
	{"mean_mm", "%.2f", "position error: mean"},
	{"rms_mm", "%.2f", "  RMS"},
	{"p95_mm", "%.2f", "  95th percentile"},
	{"max_mm", "%.2f", "  largest"},
	{"rms_deg", "%.3f", "orientation error: RMS"},
	{"max_deg", "%.3f", "  largest"},
	{"tilt_deg", "%.3f", "  constant lean against gravity"},
	{"jitter_mm", "%.3f", "shaking at rest: position"},
	{"jitter_deg", "%.3f", "  orientation"},
	{"rough_mm", "%.3f", "second difference at 120 Hz: position"},
	{"rough_deg", "%.3f", "  orientation"},
	{"jumps", "%.0f", "turns of over 10 degrees in one frame"},
	{"reprojection", "%.2e", "RMS miss of all a frame's coordinates"},
	{"reprojection_fresh", "%.2e", "  of its fresh axis only"},
}

// Table returns the figures with a column for each estimator. A figure that
// none of them has is left out.
func Table(runs []*Run) string {
	var text strings.Builder
	line := func(name, meaning string, cell func(*Run) string) {
		cells := []string{fmt.Sprintf("%-18s", name)}
		for _, run := range runs {
			cells = append(cells, fmt.Sprintf("%10s", cell(run)))
		}
		fmt.Fprintln(&text, strings.TrimRight(strings.Join(cells, " ")+"   "+meaning, " "))
	}
	line("", "", func(run *Run) string { return string(run.Method) })
	for _, row := range rows {
		has := func(run *Run) bool { _, ok := run.Figures[row.name]; return ok }
		if !slices.ContainsFunc(runs, has) {
			continue
		}
		line(row.name, row.meaning, func(run *Run) string {
			if !has(run) {
				return "-"
			}
			return fmt.Sprintf(row.format, run.Figures[row.name])
		})
	}
	for _, run := range runs {
		if run.Unscored != nil {
			fmt.Fprintf(&text, "%s has no figures: %v\n", run.Method, run.Unscored)
		}
	}
	return text.String()
}
