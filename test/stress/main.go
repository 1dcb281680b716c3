// Command stress tracks seeded runs whose rooms, motions, parts and faults are
// drawn at random. It prints the time spent wrong while tracking, the false
// alarms on healthy runs and the runs that light alone tracks better, and fails
// unless all are zero. It also scores the doctor's verdicts.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"os"
	"os/signal"
	"regexp"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

type settings struct {
	set      string
	first    uint64
	runs     int
	seeds    []uint64
	only     string
	skip     time.Duration
	alone    bool
	verdicts bool
	workers  int
	save     string
}

var errFound = errors.New("some runs were wrong, worse than light alone, or raised a false alarm")

func main() {
	var s settings
	flag.StringVar(&s.set, "set", "evidence", "draw from the set of that `NAME`: base, evidence, rooms or rest")
	flag.Uint64Var(&s.first, "seed", 1, "the first seed")
	flag.IntVar(&s.runs, "runs", 300, "how many runs")
	flag.Func("seeds", "run and list just this `LIST` of seeds, such as 3,17,40", s.addSeeds)
	flag.StringVar(&s.only, "only", "", "take only seeds whose description matches this `REGEXP`, such as deck|dead-gyro")
	flag.DurationVar(&s.skip, "skip", 8*time.Second, "the start of each run that is not scored")
	flag.BoolVar(&s.alone, "alone", false, "compare each run with itself on light alone (default true with -set rooms)")
	flag.BoolVar(&s.verdicts, "verdicts", false, "also list the runs whose cause was not named, or was mistaken")
	flag.IntVar(&s.workers, "workers", runtime.GOMAXPROCS(0), "how many runs at once")
	flag.StringVar(&s.save, "save", "", "run only the first seed, and write its recording and truth to new `PREFIX`.*")
	flag.Parse()
	chosen := false
	flag.Visit(func(f *flag.Flag) { chosen = chosen || f.Name == "alone" })
	s.alone = s.alone || !chosen && s.set == "rooms"

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := s.run(ctx, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "stress:", err)
		os.Exit(1)
	}
}

func (s *settings) addSeeds(list string) error {
	for word := range strings.SplitSeq(list, ",") {
		seed, err := strconv.ParseUint(strings.TrimSpace(word), 10, 64)
		if err != nil {
			return errors.New("give whole numbers with commas between")
		}
		s.seeds = append(s.seeds, seed)
	}
	return nil
}

func (s *settings) run(ctx context.Context, out io.Writer) error {
	trials, err := s.draw()
	if err != nil {
		return err
	}
	if s.save != "" {
		trials = trials[:1]
		if err := trials[0].save(ctx, s.save); err != nil {
			return err
		}
	}
	outcomes, err := s.runAll(ctx, trials)
	if err != nil {
		return err
	}
	if !s.report(out, outcomes) {
		return errFound
	}
	return nil
}

func (s *settings) runAll(ctx context.Context, trials []*trial) ([]outcome, error) {
	outcomes, errs := make([]outcome, len(trials)), make([]error, len(trials))
	var running sync.WaitGroup
	var taken atomic.Int64
	for range max(1, s.workers) {
		running.Go(func() {
			r := runner{skip: s.skip, compare: s.alone}
			for i := taken.Add(1) - 1; int(i) < len(trials) && ctx.Err() == nil; i = taken.Add(1) - 1 {
				if outcomes[i], errs[i] = r.run(ctx, trials[i]); errs[i] != nil {
					errs[i] = fmt.Errorf("seed %d: %w", trials[i].seed, errs[i])
				}
			}
		})
	}
	running.Wait()
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return outcomes, errors.Join(errs...)
}

func (s *settings) draw() (trials []*trial, err error) {
	const mostPassedOver = 10_000
	draw, known := sets[s.set]
	if !known {
		return nil, fmt.Errorf("-set %q: use one of %s", s.set, strings.Join(slices.Sorted(maps.Keys(sets)), ", "))
	}
	wanted, err := regexp.Compile(s.only)
	if err != nil {
		return nil, fmt.Errorf("-only: %w", err)
	}
	for _, seed := range s.seeds {
		trials = append(trials, draw(seed))
	}
	for seed, passedOver := s.first, 0; s.seeds == nil && len(trials) < s.runs && passedOver < mostPassedOver; seed++ {
		passedOver++
		if t := draw(seed); wanted.MatchString(t.String()) {
			trials, passedOver = append(trials, t), 0
		}
	}
	if len(trials) == 0 {
		return nil, fmt.Errorf("no run to make: -runs must be 1 or more, and -only %q a scene or fault of that set", s.only)
	}
	return trials, nil
}
