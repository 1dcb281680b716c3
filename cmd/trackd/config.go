package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"trackd/internal/config"
	"trackd/internal/daemon"
	"trackd/internal/device"
)

func newConfigCommand() *cobra.Command {
	parent := &cobra.Command{
		Use:   "config",
		Short: "Work with a config file",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	parent.AddCommand(newConfigCheckCommand())
	return parent
}

func newConfigCheckCommand() *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:     "check FILE",
		Short:   "Validate a config file, without opening any port or socket",
		Example: "  trackd config check /etc/trackd/trackd.toml",
		RunE: func(cmd *cobra.Command, paths []string) error {
			if path != "" {
				paths = append(paths, path)
			}
			if err := oneFile(cmd, paths); err != nil {
				return err
			}
			c, err := config.Load(paths[0])
			if err != nil {
				return err
			}
			if err := daemon.CheckOutputs(c); err != nil {
				return fmt.Errorf("config %s: %w", paths[0], err)
			}
			ports, _ := c.Ports() // they are valid
			for _, port := range ports {
				if err := device.CheckPath(port.Path); err != nil { // the file may be meant for another machine
					warn(cmd, err.Error())
				}
			}
			return say(cmd, "%s is valid", paths[0])
		},
	}
	cmd.Flags().StringVar(&path, "config", "", "the `FILE`, given as the daemon takes it")
	return cmd
}
