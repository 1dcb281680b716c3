package daemon

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"trackd/internal/config"
	"trackd/internal/device"
	"trackd/internal/sim"
)

// Input is a named source of one board's bytes.
type Input struct {
	name string
	// read feeds the pipeline until the bytes or ctx end. With none to give,
	// it calls Idle several times a second.
	read func(context.Context, *pipeline) error
}

// run is read, with a panic in the input itself turned into its failure.
func (in Input) run(ctx context.Context, p *pipeline) (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			p.logPanic(fault)
			err = fmt.Errorf("internal fault while reading %s: %v", in.name, fault)
		}
	}()
	return in.read(ctx, p)
}

// Inputs returns an input for each of the configured ports.
func Inputs(c *config.Config) ([]Input, error) {
	ports, err := c.Ports()
	if err != nil {
		return nil, err
	}
	finder, players := device.NewFinder(), map[string]*player{}
	inputs := make([]Input, len(ports))
	for i, port := range ports {
		switch kind, host := kindOf(port.Path), players[port.Path]; {
		case host != nil:
			inputs[i] = host.share(port.Name)
		case kind != kindSerial:
			players[port.Path] = &player{path: port.Path, paced: kind == kindFile}
			inputs[i], err = players[port.Path].input(port.Name, c.Describe(port.Name))
		default:
			serial := &serialInput{finder: finder, port: c.Serial(port), patient: len(ports) > 1, mode: c.StationMode}
			inputs[i] = Input{port.Name, serial.read}
		}
		if err != nil {
			return nil, err
		}
	}
	return inputs, nil
}

type kind int

const (
	kindSerial kind = iota
	kindFile
	kindPipe
)

// kindOf tells what a path is. One that is not there is a board yet to be
// plugged in, unless it is named like a recording.
func kindOf(path string) kind {
	info, err := os.Stat(path)
	if path == config.StdinPort {
		info, err = os.Stdin.Stat()
	}
	switch {
	case path == config.AutoPort:
		return kindSerial
	case err == nil && (info.Mode().IsRegular() || info.IsDir()):
		return kindFile
	case path == config.StdinPort || err == nil && info.Mode()&fs.ModeNamedPipe != 0:
		return kindPipe
	case errors.Is(err, fs.ErrNotExist) && slices.Contains(recordingExtensions, strings.ToLower(filepath.Ext(path))):
		return kindFile
	default:
		return kindSerial
	}
}

var recordingExtensions = []string{".trk", ".gz", ".csv", ".txt", ".log"}

// DemoInput returns the built-in simulated board.
func DemoInput() Input {
	return Input{"demo", func(ctx context.Context, p *pipeline) error {
		p.Connected("simulated")
		return sim.New(sim.Demo(1)).Play(ctx, receiver{p})
	}}
}

// receiver hands what is written to it to a pipeline, as a port would.
type receiver struct{ *pipeline }

func (r receiver) Write(chunk []byte) (int, error) {
	r.Received(chunk, time.Now())
	return len(chunk), nil
}
