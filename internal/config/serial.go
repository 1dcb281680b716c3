package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"trackd/internal/device"
)

// Serial returns how to open a board's port.
func (c *Config) Serial(port Port) device.Port {
	own := c.Boards[port.Name]
	if port.Path == AutoPort {
		port.Path = ""
	}
	return device.Port{Path: port.Path, Baud: cmp.Or(own.Baud, c.Baud), Profile: cmp.Or(own.Profile, c.Profile)}
}

// BaudFlag sets the rate of serial ports.
func BaudFlag(flags *pflag.FlagSet, c *Config) {
	flags.Var(&baudFlag{config: c}, "baud", fmt.Sprintf(
		"a serial port's `[NAME=]RATE`, for every board or the one of that name; repeatable (default %d, or the profile's)", device.DefaultBaud))
}

// baudFlag is a pflag.SliceValue that stores each rate in its place in a Config.
type baudFlag struct {
	config *Config
	specs  []string
}

func (*baudFlag) Type() string               { return "rate" }
func (f *baudFlag) String() string           { return strings.Join(f.specs, ",") }
func (f *baudFlag) GetSlice() []string       { return f.specs }
func (f *baudFlag) Set(spec string) error    { return f.Append(spec) }
func (f *baudFlag) Append(spec string) error { return f.Replace(append(f.specs, spec)) }

// Replace lets a rate for all boards win over the file's tables, and a named
// board's over that, in whatever order they come.
func (f *baudFlag) Replace(specs []string) error {
	c, named := f.config, map[string]int{}
	for _, spec := range specs {
		name, baud, err := parseBaud(spec)
		if err != nil {
			return err
		}
		named[name] = baud
	}
	if baud, forAll := named[""]; forAll {
		c.Baud = baud
		delete(named, "")
		for name := range c.Boards {
			named[name] = cmp.Or(named[name], baud)
		}
	}
	for name, baud := range named {
		own := c.Boards[name]
		own.Baud = baud
		if c.Boards == nil {
			c.Boards = map[string]Board{}
		}
		c.Boards[name] = own
	}
	f.specs = specs
	return nil
}

// checkNames refuses a rate for a board that is not among the ports.
func (f *baudFlag) checkNames(ports []Port) error {
	for _, spec := range f.specs {
		if name, _, _ := parseBaud(spec); name != "" && !slices.ContainsFunc(ports, func(p Port) bool { return p.Name == name }) {
			return fmt.Errorf("--baud %s: no board has that name: give it one with --port %s=PATH", spec, name)
		}
	}
	return nil
}

func parseBaud(spec string) (name string, baud int, err error) {
	name, rate, named := strings.Cut(spec, "=")
	if !named {
		name, rate = "", spec
	} else if err := checkBoardName(name); err != nil {
		return "", 0, err
	}
	if baud, err = strconv.Atoi(rate); err != nil {
		return "", 0, errors.New("give a whole number, such as 500000 or head=500000")
	}
	return name, baud, device.CheckBaud(baud)
}

func checkBaud(baud int) error {
	if baud == 0 {
		return nil
	}
	return about("baud", device.CheckBaud(baud))
}
