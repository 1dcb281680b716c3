package main

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"

	"trackd/internal/config"
	"trackd/internal/config/logging"
	"trackd/internal/daemon"
	"trackd/internal/store/calibration"
)

// addDaemon makes a command run the daemon.
func addDaemon(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.SortFlags = false
	demo := flags.Bool("demo", false, "track a built-in simulated board, with no hardware and no files")
	settings := config.AddFlags(flags, config.InputFlags, config.OutputFlags, config.AddressFlags,
		config.TrackingFlags, config.HardwareFlags)

	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := loadWithOutputs(settings)
		switch {
		case err != nil:
			return err
		case *demo && flags.Changed("port"):
			return errors.New("--demo brings its own board: leave out --port")
		case *demo:
			return rehearse(cmd, c, daemon.DemoInput())
		}
		inputs, err := daemon.Inputs(c)
		if err != nil {
			return err
		}
		return runDaemon(cmd, daemon.Options{Config: c, Inputs: inputs, State: c.State()})
	}
}

// loadWithOutputs returns the settings, with those of the outputs checked too.
func loadWithOutputs(settings *config.CommandLine) (*config.Config, error) {
	c, err := settings.Load()
	if err != nil {
		return nil, err
	}
	return c, daemon.CheckOutputs(c)
}

// rehearse runs the daemon on a board that is not in this room, and so must not
// change what is remembered of it.
func rehearse(cmd *cobra.Command, c *config.Config, input daemon.Input) error {
	invite := func(url string) {
		if url != "" {
			fmt.Fprintf(cmd.OutOrStdout(), "To watch, open %s in a browser. Ctrl+C stops trackd.\n", url)
		}
	}
	return runDaemon(cmd, daemon.Options{Config: c, Inputs: []daemon.Input{input}, State: c.NamedState(), OnReady: invite})
}

func runDaemon(cmd *cobra.Command, options daemon.Options) (err error) {
	if options.Calibration, err = loadCalibration(options.Config); err != nil {
		return err
	}
	if err := options.Config.ReadToken(); err != nil {
		return err
	}
	if os.Getenv("GOGC") == "" {
		// Tracking makes no garbage, so collecting sooner costs little and keeps the daemon small.
		debug.SetGCPercent(10)
	}
	if !options.Config.Pprof {
		runtime.MemProfileRate = 0 // No one could read that profile, and its table grows to a megabyte.
	}
	signal.Ignore(syscall.SIGPIPE) // losing the log's reader is no reason to stop tracking
	ctx, stop := untilSignal(cmd)
	defer stop()
	log, flush := logging.New(cmd.ErrOrStderr(), options.Config.Logging())
	defer flush()

	options.Version, options.Log = releaseName(), log
	return daemon.Run(ctx, options)
}

// loadCalibration returns the calibration that the settings name, or nil.
func loadCalibration(c *config.Config) (*calibration.File, error) {
	if c.Calibration == "" {
		return nil, nil
	}
	file, err := calibration.Format.Load(c.Calibration)
	if err != nil {
		return nil, fmt.Errorf("calibration: %w", err)
	}
	worlds := map[int]bool{}
	for _, s := range file.Stations {
		if s.Placed {
			worlds[s.World] = true
		}
	}
	if len(worlds) > 1 {
		return nil, fmt.Errorf("calibration: %s is a state file with stations in %d worlds "+
			"(give its directory as --state-dir instead)", c.Calibration, len(worlds))
	}
	return file, nil
}
