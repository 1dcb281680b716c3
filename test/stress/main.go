// Command stress tracks seeded runs whose rooms, motions, parts and faults are
// drawn at random. It prints the time spent wrong while tracking, and the false
// alarms on healthy runs, and fails unless both are zero.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"sync"
	"time"
)

type settings struct {
	first   uint64
	runs    int
	only    string
	skip    time.Duration
	workers int
	save    string
}

var errFound = errors.New("some runs were wrong or raised a false alarm")

func main() {
	var s settings
	flag.Uint64Var(&s.first, "seed", 1, "the first seed")
	flag.IntVar(&s.runs, "runs", 300, "how many runs")
	flag.StringVar(&s.only, "only", "", "take only seeds whose description holds this `TEXT`, such as healthy or dead-gyro")
	flag.DurationVar(&s.skip, "skip", 8*time.Second, "the start of each run that is not scored")
	flag.IntVar(&s.workers, "workers", runtime.GOMAXPROCS(0), "how many runs at once")
	flag.StringVar(&s.save, "save", "", "run only the first seed, and write its recording and truth to new files named `PREFIX`.*")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := s.run(ctx, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "stress:", err)
		os.Exit(1)
	}
}

func (s settings) run(ctx context.Context, out io.Writer) error {
	if s.save != "" {
		s.runs = 1
	}
	trials, err := s.draw()
	if err != nil {
		return err
	}
	if s.save != "" {
		if err := trials[0].save(ctx, s.save); err != nil {
			return err
		}
	}
	outcomes, errs := make([]outcome, len(trials)), make([]error, len(trials))
	var running sync.WaitGroup
	slots := make(chan struct{}, max(1, s.workers))
	for i := range trials {
		slots <- struct{}{}
		running.Go(func() {
			outcomes[i], errs[i] = trials[i].run(ctx, s.skip)
			<-slots
		})
	}
	running.Wait()
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if err := errors.Join(errs...); err != nil {
		return err
	}
	if !report(out, outcomes, s.save != "") {
		return errFound
	}
	return nil
}

func (s settings) draw() (trials []*trial, err error) {
	const mostPassedOver = 10_000
	for seed, passedOver := s.first, 0; len(trials) < s.runs && passedOver < mostPassedOver; seed++ {
		t, err := drawTrial(seed)
		if err != nil {
			return nil, err
		}
		passedOver++
		if strings.Contains(t.String(), s.only) {
			trials, passedOver = append(trials, t), 0
		}
	}
	if len(trials) == 0 {
		return nil, fmt.Errorf("no run to make: -runs must be 1 or more, and -only %q a scene or fault of `trackd simulate --help`", s.only)
	}
	return trials, nil
}
