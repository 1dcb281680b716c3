package config

import (
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"trackd/internal/testkit"
)

func TestMountAxesForEachBoard(t *testing.T) {
	file := testkit.WriteFile(t, "trackd.toml", []byte("port = ['a=x', 'b=y']\n[board.a]\nmount_axes = '-x,z'"))
	for args, want := range map[string]string{
		"":                                    "-x,z ,",
		"--mount-axes y,z":                    "y,z y,z",
		"--mount-axes b=x,y":                  "-x,z x,y",
		"--mount-axes a=x,y --mount-axes y,z": "x,y y,z",
		"--mount-axes c=y,z":                  "no board has that name",
		"--mount-axes y":                      "give FORWARD,UP",
	} {
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		line := AddFlags(flags, OutputFlags, func(flags *pflag.FlagSet, c *Config) { listVar(flags, &c.Port, "port", "") })
		var c *Config
		err := flags.Parse(append(strings.Fields(args), "--config", file))
		if err == nil {
			c, err = line.Load()
		}
		if err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error = %v, want %q", args, err, want)
		} else if err == nil && c.Mount("a").Axes.String()+" "+c.Mount("b").Axes.String() != want {
			t.Errorf("%s: mounts %v and %v, want %s", args, c.Mount("a"), c.Mount("b"), want)
		}
	}
}
