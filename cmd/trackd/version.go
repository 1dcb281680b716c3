package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/spf13/cobra"
)

// version is set by the linker: -ldflags "-X main.version=1.0.0".
var version string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the release, commit and platform",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), describeBuild())
			return err
		},
	}
}

// describeBuild returns a line such as "trackd 1.0.0 (commit 1f7eed1, go1.26.8, linux/amd64)".
func describeBuild() string {
	name := version
	details := []string{runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
	if info, ok := debug.ReadBuildInfo(); ok {
		if info.Main.Version != "(devel)" {
			name = cmp.Or(name, info.Main.Version)
		}
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				details = append([]string{fmt.Sprintf("commit %.7s", setting.Value)}, details...)
			}
		}
	}
	return fmt.Sprintf("trackd %s (%s)", cmp.Or(name, "development"), strings.Join(details, ", "))
}
