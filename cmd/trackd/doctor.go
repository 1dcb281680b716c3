package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"trackd/internal/config"
	"trackd/internal/doctor/checkup"
	"trackd/internal/track"
)

// watchFor lets a station's info block, which takes up to 6 s, arrive.
const watchFor = 8 * time.Second

var errUnhealthy = errors.New("the doctor found a fault: see above for what to do")

func newDoctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor [FILE]",
		Short: "Say what a board or a recording shows, and what to do about it",
		Long: `Watch a board for a few seconds, or read a recording, and describe its lines,
stations, diodes and IMU. Each fault comes with what to do. Turn the board about
meanwhile, so that the IMU's axes can be checked. No key is sent to a sketch.
If the daemon at --listen has the port, the board is read through it.

The exit status is 1 if there is a fault that keeps the board from being tracked.`,
		Example: `  trackd doctor
  trackd doctor --port /dev/ttyACM0
  trackd doctor run.trk.gz`,
		Args: cobra.MaximumNArgs(1),
	}
	var length seconds
	cmd.Flags().Var(&length, "duration", "watch for this `TIME` (default 8s, or all of a file)")
	var board string
	boardFlag(cmd.Flags(), &board)
	portFlag := func(flags *pflag.FlagSet, c *config.Config) {
		flags.StringArrayVar((*[]string)(&c.Port), "port", c.Port,
			"a board's `[NAME=]PATH`, or auto to find a Teensy; repeatable")
	}
	settings := config.AddFlags(cmd.Flags(), portFlag, config.BaudFlag, config.HardwareFlags, config.TrackingFlags,
		config.AddressFlags)

	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := settings.Load()
		if err != nil {
			return err
		}
		ctx, stop := untilSignal(cmd)
		defer stop()
		if len(args) == 0 && cmd.Flags().Changed("board") {
			return errors.New("--board is for a file: name a port's board with --port NAME=PATH")
		}
		if len(args) == 0 {
			return examinePorts(ctx, cmd, c, time.Duration(length))
		}
		if cmd.Flags().Changed("port") {
			return errors.New("give a file or --port, not both")
		}
		examine := examineFile
		if isKind(args[0], fs.ModeCharDevice) {
			examine = examinePort
		}
		return examine(ctx, cmd, c, config.Port{Name: board, Path: args[0]}, time.Duration(length))
	}
	return cmd
}

func examinePorts(ctx context.Context, cmd *cobra.Command, c *config.Config, length time.Duration) error {
	ports, err := c.Ports()
	for _, port := range ports {
		if len(ports) > 1 {
			fmt.Fprintf(cmd.OutOrStdout(), "== %s ==\n", port.Name)
		}
		examine := examinePort
		if info, err := os.Stat(port.Path); port.Path == config.StdinPort || err == nil && info.Mode().IsRegular() {
			examine = examineFile
		}
		err = cmp.Or(err, examine(ctx, cmd, c, port, length))
	}
	return err
}

// isKind reports whether there is a file of that kind at a path, such as a serial port in the place of a recording.
func isKind(path string, kind fs.FileMode) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode()&kind != 0
}

func examineFile(ctx context.Context, cmd *cobra.Command, c *config.Config, at config.Port, limit time.Duration) error {
	reader, options, err := openRecording(cmd, c, at.Name, at.Path)
	if err != nil {
		return err
	}
	defer reader.Close()
	result, err := checkup.File(ctx, reader, withNotices(cmd, options), limit)
	if err != nil && result.Window == 0 {
		return err
	}
	return cmp.Or(err, printCheckup(cmd, result))
}

func examinePort(ctx context.Context, cmd *cobra.Command, c *config.Config, at config.Port, limit time.Duration) error {
	options, err := trackOptions(cmd, c, at.Name)
	if err != nil {
		return err
	}
	limit = cmp.Or(limit, watchFor)
	cmd.PrintErrf("Watching for %v. Hold the board still for a second, then turn it about, facing the station.\n", limit)
	return printCheckup(cmd, checkup.Port(ctx, sharedPort(cmd, c, at), withNotices(cmd, options), limit))
}

func withNotices(cmd *cobra.Command, options track.Options) track.Options {
	options.OnNotice = func(notice string) { fmt.Fprintln(cmd.OutOrStdout(), "Notice    ", oneLine(notice)) }
	return options
}

func printCheckup(cmd *cobra.Command, result *checkup.Result) error {
	warn(cmd, result.Warnings...)
	if _, err := fmt.Fprint(cmd.OutOrStdout(), result.Text()); err != nil || result.Healthy() {
		return err
	}
	return errUnhealthy
}
