package config

import (
	"cmp"

	"github.com/spf13/pflag"
)

// CommandLine is one command's share of the settings.
type CommandLine struct {
	path   string
	groups []Group
	given  *pflag.FlagSet
}

// AddFlags adds --config and those groups to a command's flags.
func AddFlags(flags *pflag.FlagSet, groups ...Group) *CommandLine {
	line := &CommandLine{groups: groups}
	line.given = line.bind(Default())
	flags.StringVar(&line.path, "config", "", "read settings from a TOML `FILE`; flags win")
	flags.AddFlagSet(line.given)
	return line
}

func (l *CommandLine) bind(c *Config) *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SortFlags = false
	for _, group := range l.groups {
		group(flags, c)
	}
	return flags
}

// Load returns the checked settings, once the flags have been parsed: the
// defaults, changed by the file, changed by the flags that were given.
func (l *CommandLine) Load() (c *Config, err error) {
	c = Default()
	if l.path != "" {
		if c, err = Load(l.path); err != nil {
			return nil, err
		}
	}
	l.bind(c).VisitAll(func(flag *pflag.Flag) {
		if given := l.given.Lookup(flag.Name); given.Changed && err == nil {
			c.makeWayFor(flag.Name, l.given)
			err = copyValue(flag.Value, given.Value)
		}
	})
	if err != nil {
		return nil, err
	}
	return c, cmp.Or(c.Validate(), l.checkNames(c))
}

// checkNames catches a flag for a board that the command does not open.
func (l *CommandLine) checkNames(c *Config) error {
	if l.given.Lookup("port") == nil {
		return nil
	}
	ports, err := c.Ports()
	l.given.VisitAll(func(flag *pflag.Flag) {
		if given, ok := flag.Value.(perBoard); ok {
			err = cmp.Or(err, given.checkNames(flag.Name, ports))
		}
	})
	return err
}

func copyValue(to, from pflag.Value) error {
	if list, ok := from.(pflag.SliceValue); ok {
		return to.(pflag.SliceValue).Replace(list.GetSlice())
	}
	return to.Set(from.String())
}

// makeWayFor clears what else in the file would outrank a flag.
func (c *Config) makeWayFor(flag string, given *pflag.FlagSet) {
	switch {
	case flag == "token" && !given.Changed("token-file"):
		c.TokenFile = ""
	case flag == "token-file" && !given.Changed("token"):
		c.Token = ""
	}
	for name, own := range c.Boards {
		switch flag {
		case "profile":
			own.Profile = ""
		case "imu-axes":
			own.IMUAxes = ""
		case "mount-offset":
			own.MountOffsetM = nil
		}
		c.Boards[name] = own
	}
}
