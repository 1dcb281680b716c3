package main

import (
	"cmp"
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/spf13/cobra"
)

// version is set by the linker: -ldflags "-X main.version=1.0.0".
var version string

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Print the release, commit and platform",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return say(cmd, "%s", describeBuild()) },
	}
}

// addVersionFlag stands in for cobra's own. That needs a template to print this
// line, and text/template keeps the linker from dropping unused methods: 4 MB.
func addVersionFlag(root *cobra.Command) {
	asked, run := root.Flags().BoolP("version", "v", false, "version for trackd"), root.RunE
	root.RunE = func(cmd *cobra.Command, args []string) error {
		if *asked {
			return say(cmd, "%s", describeBuild())
		}
		return run(cmd, args)
	}
}

// releaseName returns the linker's version, or else the module's.
func releaseName() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "(devel)" {
		return cmp.Or(version, info.Main.Version, "development")
	}
	return cmp.Or(version, "development")
}

// describeBuild returns a line such as "trackd 1.0.0 (commit 1f7eed1, go1.26.8, linux/amd64)".
func describeBuild() string {
	commit := ""
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, setting := range info.Settings {
			if setting.Key == "vcs.revision" {
				commit = fmt.Sprintf("commit %.7s, ", setting.Value)
			}
		}
	}
	return fmt.Sprintf("trackd %s (%s%s, %s/%s)", releaseName(), commit, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
