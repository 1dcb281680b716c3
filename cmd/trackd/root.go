package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:   "trackd",
		Short: "Track a Lighthouse board in six degrees of freedom",
		Long: `trackd turns a VRduino, or another board with Lighthouse photodiodes, into a
tracker for game engines. With no command it runs the daemon: it finds the board,
fuses its light and IMU, and sends the pose until it is stopped.`,
		Example: `  trackd --demo
  trackd --port /dev/ttyACM0 --send opentrack://
  trackd --port head=/dev/ttyACM0 --port hand=/dev/ttyACM1 --record run.trk.gz`,
		SilenceErrors: true, // main prints them, on one line
		SilenceUsage:  true,
	}
	root.SetFlagErrorFunc(explainFlagError)
	root.PersistentPreRunE = expandPathFlags
	addDaemon(root)
	addVersionFlag(root)
	root.AddCommand(newCalibrateCommand(), newConfigCommand(), newDoctorCommand(), newEvalCommand(), newForgetCommand(),
		newManCommand(), newRecenterCommand(), newRecordCommand(), newReplayCommand(), newSimulateCommand(),
		newVersionCommand())
	return root
}

// untilSignal returns a context that ends at Ctrl+C, SIGTERM or the closing of
// the terminal, for commands with something to finish. Its cause names the
// signal. A second one ends the process at once.
func untilSignal(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as under nohup
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := context.WithCancelCause(cmd.Context())
	caught := make(chan os.Signal, 1)
	signal.Notify(caught, signals...)
	go func() {
		defer signal.Stop(caught)
		select {
		case got := <-caught:
			stop(errors.New(signalMeanings[got]))
		case <-ctx.Done():
		}
	}()
	return ctx, func() { stop(nil) }
}

var signalMeanings = map[os.Signal]string{
	os.Interrupt:    "SIGINT (Ctrl+C)",
	syscall.SIGTERM: "SIGTERM",
	syscall.SIGHUP: "SIGHUP: the terminal was closed, or a reload was asked for " +
		"(use nohup or the service to outlast a terminal; restart to change settings)",
}

// say prints one line on standard output.
func say(cmd *cobra.Command, format string, args ...any) error {
	_, err := fmt.Fprintln(cmd.OutOrStdout(), oneLine(fmt.Sprintf(format, args...)))
	return err
}

// warn prints warnings on standard error.
func warn(cmd *cobra.Command, messages ...string) {
	for _, message := range messages {
		cmd.PrintErrln("trackd: warning:", oneLine(message))
	}
}

// oneFile checks the arguments of a command that takes exactly one file.
func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("give one file, not %d: %s", len(args), cmd.UseLine())
	}
	return nil
}
