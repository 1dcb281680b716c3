package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"trackd/internal/config"
	"trackd/internal/model/geom"
	"trackd/internal/publish/web"
)

func newRecenterCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "recenter",
		Aliases: []string{"recentre"},
		Short:   "Make the wearer's present pose the origin and straight ahead",
		Long: `Make the wearer's present pose the origin of the view, and their heading straight
ahead. With --level, also take out the tilt of a crooked mount, while the wearer
looks at the horizon. With --floor, take only the floor's height, from a board
that lies on it.

The daemon remembers the level for the board, and the rest for as long as the
stations stay. trackd forget undoes them.`,
		Example: `  trackd recenter
  trackd recenter --level
  trackd recenter --floor --board hand`,
		Args: cobra.NoArgs,
	}
	settings := config.AddFlags(cmd.Flags(), config.AddressFlags)
	board := cmd.Flags().String("board", "",
		"use the board of this `NAME`, not the daemon's first (for the floor, its lowest)")
	floor := cmd.Flags().Bool("floor", false, "take the floor from a board that lies on it")
	level := cmd.Flags().Bool("level", false, "also take the present gaze for level, and remember that for the board")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *floor && *level {
			return errors.New("--floor needs the board on the floor, and --level needs it worn: give one at a time")
		}
		_, remote, err := findDaemon(settings)
		if err != nil {
			return err
		}
		outcome, err := recenter(cmd.Context(), remote, *board, *floor, *level)
		if err != nil {
			return err
		}
		return say(cmd, "%s", outcome)
	}
	return cmd
}

// recenter asks the daemon, and says what it did.
func recenter(ctx context.Context, remote web.Remote, board string, floor, level bool) (outcome string, _ error) {
	switch {
	case floor:
		got, err := remote.SetFloor(ctx, board)
		return fmt.Sprintf("floor taken from %s: the world's origin is %.3f m above it", got.Board, got.HeightM), err
	case level:
		got, err := remote.Level(ctx, board)
		return fmt.Sprintf("recentred and levelled: %s is mounted %.1f degrees off", got.Board, got.TiltRad/geom.Degree), err
	default:
		return "recentred", remote.Recenter(ctx, board)
	}
}

// findDaemon returns the settings, and the control of the daemon that they describe.
func findDaemon(settings *config.CommandLine) (*config.Config, web.Remote, error) {
	c, err := loadWithOutputs(settings)
	if err != nil {
		return nil, web.Remote{}, err
	}
	err = c.ReadToken()
	return c, web.Remote{Address: c.Listen, Token: c.Token}, err
}
