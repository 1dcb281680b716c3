package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"trackd/internal/config"
	"trackd/internal/device"
	"trackd/internal/fusion"
	"trackd/internal/offline/adjust"
	"trackd/internal/offline/adjust/gather"
	"trackd/internal/recording"
	"trackd/internal/store"
	"trackd/internal/store/atomicfile"
	"trackd/internal/store/calibration"
	"trackd/internal/track"
)

// mostPipedBytes bounds a recording that can be read only once, and so is kept in memory.
const mostPipedBytes = 512 << 20

type calibrateFlags struct {
	file, output, port, record, board string
	longest                           seconds
}

func newCalibrateCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "calibrate [FILE] --output CALIBRATION",
		Short: "Measure the stations and the board from a minute of motion",
		Long: `Fit the stations' poses and optics, the diodes and the IMU to a recording, or to
a board that you move about now. No survey is needed. It prints the residuals and
each value's uncertainty, and writes a file for --calibration. If the motion was
too poor it says what to do, and leaves any old file as it was. If the daemon at
--listen has the port, the board is read through it.`,
		Example: `  trackd calibrate --port /dev/ttyACM0 --output cal.toml
  trackd calibrate room.trk.gz --output cal.toml
  trackd --calibration cal.toml`,
	}
	f := calibrateFlags{longest: seconds(2 * time.Minute)}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVarP(&f.output, "output", "o", "", "write the calibration to this `FILE`")
	flags.StringVar(&f.port, "port", "", "record from the board at `PATH` now, or auto to find a Teensy")
	flags.Var(&f.longest, "duration", "with --port, stop after this `TIME` even if the bar is not full")
	flags.StringVar(&f.record, "record", "", "with --port, also save the stream to a new `FILE`")
	flags.StringVar(&f.board, "board", "", "apply the board's part only to the board of this `NAME`; "+
		"in libsurvive's text, a device's name or serial number")
	settings := config.AddFlags(flags, config.BaudFlag, config.HardwareFlags, config.AddressFlags)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) > 1 || (len(args) == 1) == (f.port != ""):
			return errors.New("give one recording, or --port to make one now (see 'trackd calibrate --help')")
		case len(args) == 1 && isKind(args[0], fs.ModeCharDevice):
			return fmt.Errorf("%s is a device, not a recording: use --port", args[0])
		case f.output == "":
			return errors.New("say where to write the calibration, such as --output cal.toml")
		case f.port == "" && (flags.Changed("duration") || flags.Changed("record") || flags.Changed("baud")):
			return errors.New("--baud, --duration and --record are for --port")
		case f.longest == 0:
			return errors.New("--duration must be above zero, such as 60s")
		}
		c, err := settings.Load()
		if err != nil {
			return err
		}
		f.file = strings.Join(args, "")
		return f.calibrate(cmd, c)
	}
	return cmd
}

func (f *calibrateFlags) calibrate(cmd *cobra.Command, c *config.Config) error {
	if _, err := replaceable(f.output); err != nil { // before the user has waved a board for a minute
		return err
	}
	options := track.Options{Name: f.board, Fusion: fusion.DefaultOptions(), Describe: c.Describe(f.name())}
	source, err := f.source(cmd, c, options)
	if err != nil {
		return err
	}
	result, err := adjust.Calibrate(source, options)
	if err != nil {
		return err
	}
	old, err := replaceable(f.output)
	if err != nil {
		return err
	}
	result.File.Source = strings.ToValidUTF8(filepath.Base(f.file+f.port), "?")
	for _, other := range old.Boards {
		if mine := result.File.Boards[0]; other.Name != mine.Name || other.Profile != mine.Profile {
			result.File.Boards = append(result.File.Boards, other)
		}
	}
	if err := calibration.Format.Save(f.output, &result.File); err != nil {
		return err
	}
	fmt.Fprintln(cmd.OutOrStdout(), result.Report())
	return say(cmd, "Saved. Use it with --calibration %s", f.output)
}

// replaceable returns the calibration at path, which is empty if there is none.
// It refuses a path that cannot be written, or that holds something else.
func replaceable(path string) (*calibration.File, error) {
	if err := atomicfile.Check(path); err != nil {
		return nil, fmt.Errorf("%w (choose another --output)", err)
	}
	if info, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) || err == nil && info.Size() == 0 {
		return new(calibration.File), nil
	}
	old, err := calibration.Format.Load(path)
	if errors.Is(err, store.ErrCorrupt) {
		return nil, fmt.Errorf("%s exists and is not a valid calibration, so it is left alone "+
			"(remove it, or choose another --output)", path)
	}
	return old, err
}

// source returns a recording that plays as often as asked, and warns once of what it lost.
func (f *calibrateFlags) source(cmd *cobra.Command, c *config.Config, o track.Options) (_ adjust.Source, err error) {
	var text []byte
	open := func() (*recording.Reader, error) { return recording.NewReader(bytes.NewReader(text), f.file+f.port) }
	switch {
	case f.port != "":
		text, err = f.gather(cmd, c, o)
	case f.file == config.StdinPort || isKind(f.file, fs.ModeNamedPipe):
		text, err = readPipe(f.file)
	default:
		open = func() (*recording.Reader, error) { return recording.Open(f.file) }
	}
	var warned sync.Once
	return func(handle func(*device.Message) error) error {
		reader, err := open()
		if err != nil {
			return err
		}
		defer reader.Close()
		prepare(reader, o)
		if err := reader.Each(handle); err != nil {
			return err
		}
		warned.Do(func() { warn(cmd, reader.Warnings()...) })
		return nil
	}, err
}

func (f *calibrateFlags) name() string { return cmp.Or(f.board, config.DefaultName(0)) }

func readPipe(path string) ([]byte, error) {
	pipe, err := recording.OpenBytes(path)
	if err != nil {
		return nil, err
	}
	defer pipe.Close()
	text, err := io.ReadAll(io.LimitReader(pipe, mostPipedBytes+1))
	if len(text) > mostPipedBytes {
		return nil, fmt.Errorf("the input is longer than %d MB (a minute of motion is enough)", mostPipedBytes>>20)
	}
	return text, err
}

func (f *calibrateFlags) gather(cmd *cobra.Command, c *config.Config, options track.Options) (text []byte, err error) {
	bar := gather.Bar{Out: cmd.ErrOrStderr(), Terminal: term.IsTerminal(int(os.Stderr.Fd()))}
	o := gather.Options{Track: options, Longest: time.Duration(f.longest)}
	o.Show = func(share float64, advice string) { bar.Show(share, oneLine(advice)) }
	o.Port = sharedPort(cmd, c, config.Port{Name: f.name(), Path: f.port})
	if f.record != "" {
		if o.Copy, err = recording.Create(f.record); err != nil {
			return nil, err
		}
	}
	ctx, finish := context.WithCancel(cmd.Context())
	defer finish()
	cmd.PrintErrln(adjust.Prompt)
	if term.IsTerminal(int(os.Stdin.Fd())) {
		cmd.PrintErrln("Enter finishes early, and Ctrl-C gives up.")
		go func() { // It ends with the process: a read of the terminal cannot be cancelled.
			if _, err := bufio.NewReader(os.Stdin).ReadString('\n'); err == nil {
				finish()
			}
		}()
	}
	text, err = gather.Run(ctx, o)
	bar.End()
	if o.Copy != nil {
		if err := o.Copy.Close(); err != nil {
			warn(cmd, err.Error())
		}
	}
	if err == nil {
		cmd.PrintErrln("You can put the board down. Fitting...")
	}
	return text, err
}
