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
	runs, wrongRuns, named, falseAlarms int
	wrongS, trackingS                   float64
}

func (t total) plus(o *outcome) total {
	t.runs, t.falseAlarms, t.wrongS, t.trackingS = t.runs+1, t.falseAlarms+o.falseAlarms(), t.wrongS+o.wrongS, t.trackingS+o.trackingS
	if o.wrongS > 0 {
		t.wrongRuns++
	}
	if len(o.said) > 0 {
		t.named++
	}
	return t
}

// report lists the offending runs, or with every all of them, and then the sums
// by fault. It returns whether none offended.
func report(out io.Writer, outcomes []outcome, every bool) (clean bool) {
	var all total
	byFault := map[string]total{}
	slices.SortStableFunc(outcomes, func(a, b outcome) int { return cmp.Compare(b.wrongS, a.wrongS) })
	for i := range outcomes {
		o := &outcomes[i]
		all = all.plus(o)
		if o.healthy() {
			byFault["healthy"] = byFault["healthy"].plus(o)
		}
		for _, fault := range o.faults {
			byFault[fault] = byFault[fault].plus(o)
		}
		if every || o.wrongS > 0 || o.falseAlarms() > 0 {
			fmt.Fprintf(out, "seed %d: wrong for %.2f s; %v; said: %s\n", o.seed, o.wrongS, o.trial, cmp.Or(strings.Join(slices.Compact(o.said), " "), "nothing"))
		}
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "\nfault\truns\ttracking\twrong runs\twrong s\truns with an alarm")
	for _, fault := range slices.Sorted(maps.Keys(byFault)) {
		t := byFault[fault]
		fmt.Fprintf(table, "%s\t%d\t%.0f %%\t%d\t%.2f\t%d\n", fault, t.runs, 100*t.trackingS/(float64(t.runs)*runLength.Seconds()), t.wrongRuns, t.wrongS, t.named)
	}
	_ = table.Flush() // It only prints.
	fmt.Fprintf(out, "\nWrong while tracking: %.2f s of %.0f s, in %d of %d runs.\n", all.wrongS, all.trackingS, all.wrongRuns, all.runs)
	fmt.Fprintf(out, "False alarms: %d in %d healthy runs.\n", all.falseAlarms, byFault["healthy"].runs)
	return all.wrongRuns == 0 && all.falseAlarms == 0
}
