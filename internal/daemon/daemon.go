// Package daemon runs trackd live. Each board has one goroutine, which carries
// its bytes from the read to the datagram without handing them on:
//
//	input → pipeline: split → parse → track → publish
//
// Everything else is done after the datagram (monitor, recorder) or on other
// goroutines (memory, service).
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"trackd/internal/config"
	"trackd/internal/device"
	"trackd/internal/publish"
	"trackd/internal/store"
	"trackd/internal/store/calibration"
)

// stopWithin bounds a shutdown, whatever a disk or a driver does.
const stopWithin = 850 * time.Millisecond

// Options describes one run.
type Options struct {
	Config *config.Config // valid, with its token read
	Inputs []Input

	Calibration *calibration.File // may be nil
	State       store.Dir

	Version string
	Log     *slog.Logger
	// OnReady, if set, is given the live page's address once all is running.
	OnReady func(url string)
}

// daemon is one run.
type daemon struct {
	Options
	hub    *publish.Hub
	memory *memory
	boards []*pipeline // one for each input
	chores sync.WaitGroup

	mu  sync.Mutex
	all []*pipeline // by the hub's index: those, and the devices that have joined since
}

// Run tracks the boards until ctx ends or every input has. If it cannot start,
// it leaves no file behind.
func Run(ctx context.Context, options Options) error {
	d := &daemon{Options: options}
	if err := d.open(); err != nil {
		return err
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()

	ended := make(chan error, 1)
	var readers sync.WaitGroup
	faults := make([]error, len(d.boards))
	for i, board := range d.boards {
		readers.Go(func() { faults[i] = d.read(ctx, board, d.Inputs[i]) })
	}
	go func() {
		readers.Wait()
		if ctx.Err() != nil {
			faults = nil // it was asked to stop, and earlier failures are in the log
		}
		stop()
		ended <- errors.Join(faults...)
	}()

	started := d.waitForPorts(ctx)
	if started {
		d.serve(ctx)
	}
	err := d.close(ended)
	if err != nil && !started {
		discardRecordings(d.boards)
	}
	return err
}

func (d *daemon) open() (err error) {
	ports := make([]config.Port, len(d.Inputs))
	for i, input := range d.Inputs {
		ports[i].Name = input.name
	}
	outputs := outputsOf(d.Config, ports)
	outputs.Version, outputs.Log = d.Version, d.Log
	d.memory = remember(d.State, d.Log)
	outputs.State = publish.State{Dir: d.State, Forget: d.memory.forget}
	outputs.Record = d.streamOf
	d.mu.Lock() // The hub takes requests at once.
	defer d.mu.Unlock()
	if d.hub, err = publish.New(outputs); err != nil {
		return err
	}
	for i, input := range d.Inputs {
		board := d.enrol(input.name, d.hub.Feed(i))
		d.boards = append(d.boards, board)
		if err := board.recorder.record(d.Config.Record, input.name, len(d.Inputs) > 1); err != nil {
			discardRecordings(d.boards)
			return errors.Join(err, d.hub.Close())
		}
	}
	return nil
}

// enrol makes a board's pipeline. It needs the lock.
func (d *daemon) enrol(name string, feed *publish.Feed) *pipeline {
	p := &pipeline{daemon: d, parser: device.NewParser(), recorder: new(recorder), startedAt: time.Now()}
	p.monitor = &monitor{board: p}
	p.monitor.begun, p.monitor.begin = context.WithCancel(context.Background())
	p.assign(name, feed)
	d.all = append(d.all, p)
	return p
}

func (d *daemon) streamOf(ctx context.Context, board int) (io.ReadCloser, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if board >= len(d.all) {
		return nil, errors.New("the daemon is stopping")
	}
	return d.all[board].recorder.stream(ctx)
}

// admit adds a board while the daemon runs. The caller's goroutine is that board's, and must finish it.
func (d *daemon) admit(name string) (*pipeline, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	feed, err := d.hub.Add(publish.Board{Name: name, Mount: d.Config.Mount(name)})
	if err != nil {
		return nil, err
	}
	p := d.enrol(name, feed)
	if err := p.recorder.record(d.Config.Record, name, true); err != nil {
		p.log.Error("recording failed; tracking goes on", "error", err)
	}
	return p, nil
}

// rename gives another name to a board that has had no line yet.
func (d *daemon) rename(p *pipeline, name string) error {
	feed, err := d.hub.Replace(p.feed, publish.Board{Name: name, Mount: d.Config.Mount(name)})
	if err == nil {
		p.assign(name, feed)
	}
	return err
}

// read is one board's goroutine. While others may go on, its failure is news
// for the log; it is the daemon's result only once they have all ended.
func (d *daemon) read(ctx context.Context, board *pipeline, input Input) error {
	err := input.run(ctx, board)
	board.finish()
	if ctx.Err() == nil && len(d.boards) > 1 {
		if err != nil {
			board.log.Error("input failed; the other boards go on", "error", err)
		}
		board.Disconnected(cmp.Or(err, device.ErrAbsent))
	}
	return err
}

// waitForPorts reports whether every input got as far as opening its port or
// waiting for it. One that refuses at once thus fails before "started".
func (d *daemon) waitForPorts(ctx context.Context) bool {
	for _, board := range d.boards {
		select {
		case <-board.monitor.begun.Done():
		case <-ctx.Done():
			if board.monitor.begun.Err() == nil {
				return false
			}
		}
	}
	return true
}

// serve does the daemon's slow chores until ctx ends.
func (d *daemon) serve(ctx context.Context) {
	d.Log.Info("started", "version", d.Version, "url", d.hub.URL(), "send", []string(d.Config.Send))
	if d.OnReady != nil {
		d.OnReady(d.hub.URL())
	}
	d.chores.Go(func() { d.memory.keep(ctx) })
	d.chores.Go(func() { superviseService(ctx, d.boards, d.Log) })
	<-ctx.Done()
	if reason := context.Cause(ctx); !errors.Is(reason, context.Canceled) {
		d.Log.Info("stopping", "reason", reason)
	}
}

// close ends the outputs while the boards finish their recordings. It is an
// error if a recording or the state is left unfinished.
func (d *daemon) close(ended <-chan error) error {
	closed := make(chan error, 1)
	go func() {
		err := errors.Join(d.hub.Close(), <-ended)
		for _, board := range d.all {
			err = errors.Join(err, board.unfinished)
		}
		d.chores.Wait()
		// Any other failure has been in the log all along, and will be next time too.
		if saveErr := d.memory.save(); errors.Is(saveErr, store.ErrLocked) {
			err = errors.Join(err, fmt.Errorf("the state was not saved: %w", saveErr))
		}
		closed <- err
	}()
	select {
	case err := <-closed:
		return err
	case <-time.After(stopWithin):
		return fmt.Errorf("stopped after %v without waiting for a disk or a port that does not answer: "+
			"the recording may be cut short, and the state unsaved", stopWithin)
	}
}
