package main

import (
	"cmp"
	"errors"
	"fmt"
	"runtime/debug"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"trackd/internal/config"
	"trackd/internal/daemon"
	"trackd/internal/fusion"
	"trackd/internal/offline/replay"
	"trackd/internal/publish/view"
	"trackd/internal/recording"
	"trackd/internal/store/viewsetup"
	"trackd/internal/track"
)

func newReplayCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replay FILE",
		Short: "Print the trajectory in a recording",
		Long: `Print the board's pose in the world frame, for each IMU sample or else each
sweep, as fast as it can. FILE is a recording, trackd's or libsurvive's, or a
table, or - for standard input.

A replay is repeatable, and causal unless --smooth is given. It reads no stored
state unless it is given --calibration or --state-dir, and writes none.`,
		Example: `  trackd replay run.trk.gz > run.tum
  trackd replay run.trk.gz --smooth --calibration cal.toml > best.tum
  trackd replay run.trk.gz --view --floor-height 1.9 --format csv
  trackd replay ticks.csv --estimator lm --format csv --euler
  trackd replay run.trk.gz --realtime --send opentrack://`,
		Args: oneFile,
	}
	var layout replay.Layout
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&layout.Format, "format", replay.FormatTUM, fmt.Sprint("print in this `FORMAT`: ", replay.Formats()))
	flags.BoolVar(&layout.Euler, "euler", false, "add the course's yaw, pitch and roll (R = Rz Rx Ry) to csv or json")
	boardFlag(flags, &layout.Board)
	inView := flags.Bool("view", false, "print the view, as the daemon sends it to engines, in place of the raw pose")
	smooth := flags.Bool("smooth", false, "fit the whole recording at once, using the future too: slower, but better")
	realtime := flags.Bool("realtime", false, "play at the recorded pace through the daemon's outputs, not printing")
	settings := config.AddFlags(flags, config.TrackingFlags, config.HardwareFlags, config.OutputFlags, config.AddressFlags)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := loadWithOutputs(settings)
		if err := cmp.Or(err, checkReplayFlags(flags, *realtime, *smooth, *inView)); err != nil {
			return err
		}
		if *realtime {
			return playRealtime(cmd, c, layout.Board, args[0])
		}
		if flags.Changed("predict") { // a config's prediction is meant for the display
			layout.Predict = c.Predict.Value()
		}
		if *inView {
			if layout.Eyes, err = replayEyes(c, layout.Board); err != nil {
				return err
			}
		}
		if *smooth { // whatever the config chooses for the daemon, the best estimator gives the start
			c.Estimator = string(fusion.MethodSweep)
			return printReplay(cmd, c, layout, args[0], replay.Smooth)
		}
		debug.SetGCPercent(800) // Tracking makes no garbage, and this spares the collections while its filters are made.
		return printReplay(cmd, c, layout, args[0], replay.Run)
	}
	return cmd
}

// checkReplayFlags refuses a flag that would have no effect.
func checkReplayFlags(flags *pflag.FlagSet, realtime, smooth, inView bool) (err error) {
	live := new(pflag.FlagSet)
	config.AddFlags(live, config.OutputFlags, config.AddressFlags)
	flags.Visit(func(flag *pflag.Flag) {
		switch name := flag.Name; {
		case realtime && (name == "format" || name == "euler" || name == "view" && inView):
			err = fmt.Errorf("--realtime prints nothing, so --%s does not apply: choose a format with --send", name)
		case smooth && realtime:
			err = errors.New("--smooth needs the future, so it cannot play in --realtime")
		case smooth && name == "estimator" && flag.Value.String() != string(fusion.MethodSweep):
			err = errors.New("--smooth is an estimator of its own: leave out --estimator")
		case name == "mount-axes" || name == "mount-offset" || name == "floor-height":
			if !realtime && !inView {
				err = fmt.Errorf("--%s changes only the view: add --view or --realtime", name)
			}
		case !realtime && live.Lookup(name) != nil && name != "predict" && name != "config":
			err = fmt.Errorf("--%s is for the daemon's outputs: add --realtime", name)
		}
	})
	return err
}

// replayEyes returns the board's view, with the setup in a state directory that the settings name.
func replayEyes(c *config.Config, board string) (*view.Eyes, error) {
	frame := view.NewFrame(c.FloorHeightM)
	stored, err := viewsetup.Format.Read(c.NamedState())
	if stored != nil {
		frame.Restore(stored)
	}
	return frame.Eyes(0, board, c.Mount(board)), err
}

func playRealtime(cmd *cobra.Command, c *config.Config, board, path string) error {
	input, err := daemon.FileInput(board, path, c.Describe(board))
	if err != nil {
		return err
	}
	c.Record = ""
	return rehearse(cmd, c, input)
}

func printReplay(cmd *cobra.Command, c *config.Config, layout replay.Layout, path string,
	run func(*recording.Reader, track.Options, *replay.Writer) error,
) error {
	out, err := replay.NewWriter(cmd.OutOrStdout(), layout)
	if err != nil {
		return err
	}
	reader, options, err := openRecording(cmd, c, layout.Board, path)
	if err != nil {
		return err
	}
	defer reader.Close()
	return run(reader, options, out)
}

// openRecording returns a recording of that board, and the options to track it with.
func openRecording(cmd *cobra.Command, c *config.Config, board, path string) (*recording.Reader, track.Options, error) {
	options, err := trackOptions(cmd, c, board)
	if err != nil {
		return nil, options, err
	}
	reader, err := recording.Open(path)
	if err == nil {
		prepare(reader, options)
	}
	return reader, options, err
}

func boardFlag(flags *pflag.FlagSet, name *string) {
	flags.StringVar(name, "board", config.DefaultName(0),
		"the board's `NAME` in the config and the calibration; in libsurvive's text, a device's name or serial number")
}

// prepare tells a reader which board it is to read.
func prepare(reader *recording.Reader, options track.Options) {
	reader.Describe = options.Describe
	if options.Name != config.DefaultName(0) {
		reader.Device = options.Name
	}
}

// trackOptions returns the tracker's options for a command that works on a
// file. It reads stored state only where the settings name it.
func trackOptions(cmd *cobra.Command, c *config.Config, board string) (options track.Options, err error) {
	options = track.Options{
		Name: board, Fusion: c.Fusion(), Describe: c.Describe(board),
		OnNotice: func(notice string) { warn(cmd, notice) },
	}
	options.Calibration, err = loadCalibration(c)
	if err != nil || c.NamedState().Path == "" {
		return options, err
	}
	options.Room, err = daemon.ReadRoom(c.NamedState())
	if options.Room == nil && err == nil {
		warn(cmd, "no stations are remembered in "+c.StateDir)
	}
	return options, err
}
