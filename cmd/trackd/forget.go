package main

import (
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"trackd/internal/config"
	"trackd/internal/daemon"
	"trackd/internal/publish/web"
)

func newForgetCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "forget",
		Short: "Forget the view, the floor, the stations and the boards, and start afresh",
		Long: `Forget all that the daemon remembers: the centre, the measured floor, where the
stations stand, and what was learned of each board. Calibrations and settings stay.

A running daemon starts afresh at once. If none answers, the files are deleted from
the state directory.`,
		Example: `  trackd forget
  sudo trackd forget --state-dir /var/lib/trackd`,
		Args: cobra.NoArgs,
	}
	settings := config.AddFlags(cmd.Flags(), config.AddressFlags, func(flags *pflag.FlagSet, c *config.Config) {
		flags.StringVar(&c.StateDir, "state-dir", c.StateDir, "forget only what is kept in this `DIR`")
	})
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, remote, err := findDaemon(settings)
		if err != nil {
			return err
		}
		outcome, err := forget(cmd, c, remote)
		if err != nil {
			return err
		}
		return say(cmd, "%s", outcome)
	}
	return cmd
}

// forget asks the daemon, and deletes the files itself where no daemon keeps them.
func forget(cmd *cobra.Command, c *config.Config, remote web.Remote) (outcome string, err error) {
	var named string
	if c.NamedState().Path != "" {
		if named, err = filepath.Abs(c.StateDir); err != nil {
			return "", err
		}
	}
	forgotten, err := remote.Forget(cmd.Context(), named)
	here := remote.IsLocal() || !cmd.Flags().Changed("listen") // A config's address is this machine's own.
	switch {
	case err == nil && forgotten.StateDir != "":
		return "the daemon has started afresh, and forgotten what was in " + forgotten.StateDir, nil
	case err == nil:
		outcome = "the daemon has started afresh"
	case here && errors.Is(err, web.ErrNoDaemon):
		outcome = "no daemon answers"
	case here && errors.Is(err, web.ErrOtherState):
		outcome = "the running daemon keeps its state elsewhere, and goes on"
	default:
		return "", err
	}
	if !here || c.State().Path == "" {
		return outcome, nil
	}
	found, err := daemon.Forget(c.State())
	did := "; nothing was remembered in "
	if found {
		did = "; forgot what was in "
	}
	return outcome + did + c.State().Path + serviceHint(c.State().Path, config.ServiceStateDir, named != ""), err
}

// serviceHint points to the service's state, if there is any and the user may have meant it.
// That directory is a link into one that only root can enter.
func serviceHint(dir, serviceDir string, named bool) string {
	if _, err := os.Lstat(serviceDir); err != nil || named || dir == serviceDir {
		return ""
	}
	return "; the service keeps its own, which takes: sudo trackd forget --state-dir " + serviceDir
}
