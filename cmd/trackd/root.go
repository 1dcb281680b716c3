package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

func newRootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "trackd",
		Short:         "Track a Lighthouse board in six degrees of freedom",
		Version:       describeBuild(),
		SilenceErrors: true, // main prints them, on one line
		SilenceUsage:  true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
	})
	root.AddCommand(newConfigCommand())
	root.AddCommand(newManCommand())
	root.AddCommand(newRecenterCommand())
	root.AddCommand(newSimulateCommand())
	root.AddCommand(newVersionCommand())
	return root
}

// untilSignal returns a context that ends at the first SIGINT or SIGTERM, for
// commands with something to finish. A second signal ends the process at once.
func untilSignal(cmd *cobra.Command) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// warn prints a warning on standard error.
func warn(cmd *cobra.Command, message string) {
	cmd.PrintErrln("trackd: warning:", oneLine(message))
}

// oneFile checks the arguments of a command that takes exactly one file.
func oneFile(cmd *cobra.Command, args []string) error {
	if len(args) != 1 {
		return fmt.Errorf("give one file, not %d: %s", len(args), cmd.UseLine())
	}
	return nil
}
