package main

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"trackd/internal/config"
)

// explainFlagError puts an example in place of Go's own words for a number or a
// time that it cannot read.
func explainFlagError(cmd *cobra.Command, err error) error {
	if invalid, ok := errors.AsType[*pflag.InvalidValueError](err); ok {
		flag := invalid.GetFlag()
		if kind, example := exampleFor(flag, invalid.GetValue()); kind != "" {
			err = fmt.Errorf("--%s needs %s, not %q: write it as in --%[1]s%[4]s", flag.Name, kind, invalid.GetValue(), example)
		}
	}
	return fmt.Errorf("%w (see '%s --help')", err, cmd.CommandPath())
}

// exampleFor returns what a flag of a built-in type takes, and an example.
func exampleFor(flag *pflag.Flag, given string) (kind, example string) {
	number := strings.Replace(given, ",", ".", 1)
	_, err := strconv.ParseFloat(number, 64)
	switch kind := flag.Value.Type(); {
	case kind == "duration":
		return "a time with its unit", " 20ms"
	case kind == "float64" && err == nil:
		return "a number with a decimal point", " " + number
	case kind == "float64":
		return "a number with no unit", " 1.9"
	case strings.HasPrefix(kind, "int"), strings.HasPrefix(kind, "uint"):
		return "a whole number", " " + flag.DefValue
	case kind == "bool":
		return "true or false", "=false"
	default:
		return "", ""
	}
}

// expandPathFlags expands each flag whose help calls its value a FILE, a DIR or a PATH.
func expandPathFlags(cmd *cobra.Command, _ []string) (err error) {
	cmd.Flags().Visit(func(flag *pflag.Flag) {
		if name, _ := pflag.UnquoteUsage(flag); err != nil || !slices.Contains([]string{"FILE", "DIR", "PATH"}, name) {
			return
		}
		var path string
		if path, err = config.ExpandPath(flag.Value.String()); err == nil {
			err = flag.Value.Set(path)
		}
		if err != nil {
			err = fmt.Errorf("--%s: %w", flag.Name, err)
		}
	})
	return err
}

// seconds is a flag for a length of time, written as 8, 1.5s or 2m.
type seconds time.Duration

func (*seconds) Type() string { return "time" }

func (s *seconds) String() string {
	if *s == 0 {
		return "0"
	}
	return time.Duration(*s).String()
}

func (s *seconds) Set(text string) error {
	length, err := time.ParseDuration(text)
	if err != nil {
		length, err = time.ParseDuration(text + "s")
	}
	if err != nil || length < 0 {
		return errors.New("give a time such as 8, 1.5s or 2m")
	}
	*s = seconds(length)
	return nil
}
