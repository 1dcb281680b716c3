//go:build linux

// Bench measures trackd's latency, speed and memory, each beside its baseline
// in the same run, and prints a table of targets met and missed. Run it from
// the top of the checkout, with `make bench`.
//
// Contenders take turns, in an order that rotates, and a figure is the median
// over the rounds, so that a burst of other work on the machine favours nobody.
// All traffic stays on loopback.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strings"
	"syscall"
	"time"
)

// deadline ends a run that hangs. A whole one takes some minutes.
const deadline = time.Hour

// rows holds the experiments by name. Each yields one or more results.
var rows = map[string]func(*lab) []result{
	"latency": (*lab).latency, "clients": (*lab).latencyUnderLoad, "solver": (*lab).solverSpeed,
	"replay": (*lab).replaySpeed, "allocations": (*lab).allocations, "memory": (*lab).memory, "idle": (*lab).idle,
	"replay-scaling": (*lab).replayScaling, "calibrate-scaling": (*lab).calibrateScaling, "deck": (*lab).deckLatency,
}

const allRows = "latency,deck,clients,solver,replay,allocations,memory,idle,replay-scaling,calibrate-scaling"

func main() {
	// The goroutine that times keeps its thread, and never waits for the
	// scheduler behind the goroutines that play clients.
	runtime.LockOSThread()
	runtime.GOMAXPROCS(runtime.NumCPU() + 4)

	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run() (err error) {
	var l lab
	names := flag.String("rows", allRows, "the `rows` to measure")
	flag.StringVar(&l.trackd, "trackd", "bin/trackd", "the `binary` to measure")
	flag.StringVar(&l.data, "data", "../shared/data", "the `directory` of reference recordings")
	flag.IntVar(&l.rounds, "rounds", 7, "turns that each contender takes")
	flag.DurationVar(&l.turn, "turn", 3*time.Second, "length of one turn in the latency rows")
	flag.DurationVar(&l.soak, "soak", time.Hour, "simulated time in the memory row")
	flag.Parse()

	chosen := strings.Fields(strings.ReplaceAll(*names, ",", " "))
	for _, name := range chosen {
		if rows[name] == nil {
			return fmt.Errorf("no row is named %q: choose from %s", name, allRows)
		}
	}
	if err := l.validate(); err != nil {
		return err
	}
	if l.scratch, err = os.MkdirTemp("", "trackd-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(l.scratch)

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, deadline)
	defer cancel()
	l.ctx = ctx
	return l.measure(chosen)
}

// measure prints what the rows yield, even if some of them cannot be measured.
func (l *lab) measure(chosen []string) error {
	fmt.Println(describeMachine())
	var results []result
	var failures []error
	for _, name := range chosen {
		fmt.Fprintln(os.Stderr, "measuring", name)
		found, err := l.try(rows[name])
		if l.ctx.Err() != nil {
			failures = append(failures, context.Cause(l.ctx))
			break
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("%s: %w", name, err))
		}
		results = append(results, found...)
	}
	return errors.Join(append(failures, printTable(os.Stdout, results))...)
}

// A failure ends a row, as Fatal ends a test: a figure is no use once any step has failed.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

// try returns a row's results, or the failure that ended it.
func (l *lab) try(row func(*lab) []result) (_ []result, err error) {
	defer func() {
		switch fault := recover().(type) {
		case nil:
		case failure:
			err = fault.error
		default:
			panic(fault)
		}
	}()
	return row(l), nil
}
