package config

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"trackd/internal/device"
	"trackd/internal/model/board"
)

// perBoard is a flag that may name boards.
type perBoard interface {
	checkNames(flag string, ports []Port) error
}

// boardFlag is a pflag.SliceValue of [NAME=]VALUE, which stores each value in its place in a Config.
type boardFlag[T any] struct {
	config *Config
	field  func(*Board) *T
	parse  func(string) (T, error)
	specs  []string
}

func (*boardFlag[T]) Type() string               { return "value" }
func (f *boardFlag[T]) String() string           { return strings.Join(f.specs, " ") }
func (f *boardFlag[T]) GetSlice() []string       { return f.specs }
func (f *boardFlag[T]) Set(spec string) error    { return f.Append(spec) }
func (f *boardFlag[T]) Append(spec string) error { return f.Replace(append(f.specs, spec)) }

// Replace lets a value for all boards win over the file's tables, and a named
// board's over that, in whatever order they come.
func (f *boardFlag[T]) Replace(specs []string) error {
	c, values := f.config, map[string]T{}
	for _, spec := range specs {
		name, text, named := strings.Cut(spec, "=")
		if !named {
			name, text = "", spec
		} else if err := checkBoardName(name); err != nil {
			return err
		}
		value, err := f.parse(text)
		if err != nil {
			return err
		}
		values[name] = value
	}
	set := func(name string, value T) {
		own := c.Boards[name]
		*f.field(&own) = value
		if c.Boards == nil {
			c.Boards = map[string]Board{}
		}
		c.Boards[name] = own
	}
	if value, forAll := values[""]; forAll {
		*f.field(&c.Board) = value
		delete(values, "")
		for name := range c.Boards {
			set(name, value)
		}
	}
	for name, value := range values {
		set(name, value)
	}
	f.specs = specs
	return nil
}

// checkNames refuses a value for a board that is not among the ports.
func (f *boardFlag[T]) checkNames(flag string, ports []Port) error {
	for _, spec := range f.specs {
		name, _, named := strings.Cut(spec, "=")
		if named && !slices.ContainsFunc(ports, func(p Port) bool { return p.Name == name }) {
			return fmt.Errorf("--%s %s: no board has that name: give it one with --port %s=PATH", flag, spec, name)
		}
	}
	return nil
}

// BaudFlag sets the rate of serial ports.
func BaudFlag(flags *pflag.FlagSet, c *Config) {
	rates := &boardFlag[int]{config: c, field: func(b *Board) *int { return &b.Baud }, parse: parseBaud}
	flags.Var(rates, "baud", fmt.Sprintf("a serial port's `[NAME=]RATE`, for every board or the one of that name; "+
		"repeatable (default %d, or the profile's)", device.DefaultBaud))
}

func parseBaud(text string) (baud int, err error) {
	if baud, err = strconv.Atoi(text); err != nil {
		return 0, errors.New("give a whole number, such as 500000 or head=500000")
	}
	return baud, device.CheckBaud(baud)
}

func mountAxesFlag(flags *pflag.FlagSet, c *Config) {
	axes := &boardFlag[string]{config: c, field: func(b *Board) *string { return &b.MountAxes }}
	axes.parse = func(text string) (string, error) {
		_, err := board.ParseMountAxes(text)
		return text, err
	}
	flags.Var(axes, "mount-axes", "the board's axes that point `[NAME=]FORWARD,UP`, for every board or the one of "+
		"that name: y,z for one that lies face up; repeatable (default z,y)")
}
