package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"trackd/internal/config"
	"trackd/internal/publish/web"
)

func newRecenterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "recenter",
		Aliases: []string{"recentre"},
		Short:   "Make the wearer's present pose the origin and straight ahead",
		Args:    cobra.NoArgs,
	}
	settings := config.AddFlags(cmd.Flags(), config.AddressFlags)
	board := cmd.Flags().String("board", "", "recentre on the board of this `NAME`, not the daemon's first")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		c, err := settings.Load()
		if err != nil {
			return err
		}
		if err := c.ReadToken(); err != nil {
			return err
		}
		if err := web.Recenter(cmd.Context(), c.Listen, c.Token, *board); err != nil {
			return err
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), "recentred")
		return err
	}
	return cmd
}
