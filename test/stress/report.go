package main

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
)

// total sums some outcomes.
type total struct {
	runs, wrongRuns, trackedRuns int
	lengthS, wrongS, trackingS   float64
	healthy, falseAlarms         int
	compared, worse              int
	toName, named                int // faults, not runs
	blamed, blamedInLog          int
}

func one(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// add counts a run. Of its faults, it counts the one of that name, or with none all.
func (t *total) add(o *outcome, scoredS float64, fault string) {
	const mostly = 0.9
	t.runs++
	t.wrongRuns += one(o.wrongS > 0)
	t.trackedRuns += one(o.trackedS >= mostly*scoredS)
	t.lengthS += o.scene.Duration.Seconds()
	t.wrongS += o.wrongS
	t.trackingS += o.trackingS
	t.healthy += one(o.healthy())
	t.falseAlarms += o.falseAlarms()
	t.compared += one(o.compared)
	t.worse += one(o.worse != "")
	t.blamed += one(o.blamed)
	t.blamedInLog += one(o.blamedInLog)
	for _, name := range o.toName {
		if fault == "" || name == fault {
			t.toName++
			t.named += one(slices.Contains(o.named, name))
		}
	}
}

func (o *outcome) falseAlarms() int { return one(o.healthy()) * len(o.said) }

func (o *outcome) offends() bool { return o.wrongS > 0 || o.falseAlarms() > 0 || o.worse != "" }

func (o *outcome) misjudged() bool { return o.blamed || o.blamedInLog || len(o.named) < len(o.toName) }

func (o *outcome) print(out io.Writer) {
	const mostSpells = 4
	fmt.Fprintf(out, "seed %d: %v; tracking for %.1f s\n", o.seed, o.trial, o.trackingS)
	if o.wrongS > 0 {
		fmt.Fprintf(out, "    wrong for %.2f s", o.wrongS)
		for _, s := range o.spells[:min(len(o.spells), mostSpells)] {
			fmt.Fprintf(out, "; %v", s)
		}
		fmt.Fprintln(out, strings.Repeat("; and more", one(len(o.spells) > mostSpells)))
	}
	if o.worse != "" {
		fmt.Fprintf(out, "    worse than light alone: %s\n", o.worse)
	}
	if len(o.said) > 0 || o.misjudged() {
		marks := strings.Repeat(" [not named]", one(len(o.named) < len(o.toName))) +
			strings.Repeat(" [blamed]", one(o.blamed)) + strings.Repeat(" [blamed in the log]", one(o.blamedInLog))
		said := slices.Compact(slices.Sorted(slices.Values(o.said)))
		fmt.Fprintf(out, "    said%s: %s\n", marks, cmp.Or(strings.Join(said, " "), "nothing"))
	}
}

// report lists the offending runs, or all that were chosen by seed, and then the
// sums by fault. It returns whether none offended.
func (s *settings) report(out io.Writer, outcomes []outcome) (clean bool) {
	var all total
	rows := map[string]*total{}
	slices.SortStableFunc(outcomes, func(a, b outcome) int { return cmp.Compare(b.wrongS, a.wrongS) })
	for i := range outcomes {
		o := &outcomes[i]
		scoredS, names := (o.scene.Duration - s.skip).Seconds(), o.faults
		all.add(o, scoredS, "")
		if o.healthy() {
			names = []string{"healthy " + o.kind}
		}
		for _, name := range names {
			rows[name] = cmp.Or(rows[name], &total{})
			rows[name].add(o, scoredS, name)
		}
		if s.save != "" || s.seeds != nil || o.offends() || s.verdicts && o.misjudged() {
			o.print(out)
		}
	}
	printRows(out, rows)
	all.print(out)
	return all.wrongRuns == 0 && all.falseAlarms == 0 && all.worse == 0
}

func printRows(out io.Writer, rows map[string]*total) {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nfault\truns\ttracking\twrong runs\twrong s\tworse than light\tnamed\tblamed\tin the log")
	for _, name := range slices.Sorted(maps.Keys(rows)) {
		t := rows[name]
		fmt.Fprintf(table, "%s\t%d\t%.0f %%\t%d\t%.2f\t%s\t%s\t%d\t%d\n", name, t.runs, 100*t.trackingS/t.lengthS,
			t.wrongRuns, t.wrongS, outOf(t.worse, t.compared), outOf(t.named, t.toName), t.blamed, t.blamedInLog)
	}
	_ = table.Flush() // It only prints.
}

func outOf(part, whole int) string {
	if whole == 0 {
		return "-"
	}
	return fmt.Sprintf("%d of %d", part, whole)
}

func percent(part, whole int) float64 { return 100 * float64(part) / float64(max(whole, 1)) }

func (t *total) print(out io.Writer) {
	line := func(format string, values ...any) { fmt.Fprintf(out, format+"\n", values...) }
	line("\nWrong while tracking: %.2f s of %.0f s, in %d of %d runs.", t.wrongS, t.trackingS, t.wrongRuns, t.runs)
	line("Tracking for nine tenths of the scored time: %d of %d runs.", t.trackedRuns, t.runs)
	line("False alarms: %d in %d healthy runs.", t.falseAlarms, t.healthy)
	if t.compared > 0 {
		line("Clearly worse than light alone: %d of %d runs.", t.worse, t.compared)
	}
	if t.toName > 0 {
		line("True cause named: %d of %d faults (%.1f %%).", t.named, t.toName, percent(t.named, t.toName))
	}
	line("A sound part blamed: by the doctor in %d of %d runs (%.1f %%), in the log in %d (%.1f %%).",
		t.blamed, t.runs, percent(t.blamed, t.runs), t.blamedInLog, percent(t.blamedInLog, t.runs))
}
