package config

import (
	"cmp"
	"fmt"
	"strings"

	"trackd/internal/device"
	"trackd/internal/device/survive"
	"trackd/internal/model/board"
)

// The two ports that are not paths.
const (
	AutoPort  = "auto" // whichever Teensy is plugged in
	StdinPort = "-"
)

// Port is where one board's bytes come from, and what that board is called.
type Port struct {
	Name string
	Path string // a serial port, a file, AutoPort or StdinPort
}

func checkBoardName(name string) error {
	if !board.IsName(name) {
		return fmt.Errorf("%q cannot name a board: use up to 31 letters, digits, - and _", name)
	}
	return nil
}

// DefaultName names a board after its place among the ports, which unlike a
// device's path survives a replug.
func DefaultName(place int) string { return fmt.Sprint("board", place) }

// Ports returns the boards in the order given.
func (c *Config) Ports() ([]Port, error) {
	specs := c.Port
	if len(specs) == 0 {
		specs = List{AutoPort}
	}
	ports := make([]Port, len(specs))
	for i, spec := range specs {
		port, err := parsePort(spec, DefaultName(i))
		for _, earlier := range ports[:i] {
			err = cmp.Or(err, port.clash(earlier))
		}
		if err != nil {
			return nil, fmt.Errorf("port: %w", err)
		}
		ports[i] = port
	}
	return ports, nil
}

// parsePort reads PATH or NAME=PATH. An = after a slash is part of the path.
func parsePort(spec, defaultName string) (Port, error) {
	name, path, named := strings.Cut(spec, "=")
	if !named || strings.ContainsAny(name, `/\`) {
		name, path = defaultName, spec
	}
	if strings.Trim(path, "0123456789") == "" {
		return Port{}, fmt.Errorf("%q is not a serial port's path: give one such as /dev/ttyACM0, or %s", spec, AutoPort)
	}
	path, err := ExpandPath(path)
	return Port{Name: name, Path: path}, cmp.Or(err, checkBoardName(name))
}

func (p Port) clash(other Port) error {
	switch {
	case strings.EqualFold(p.Name, other.Name):
		return fmt.Errorf("two boards are called %q: give each its own name, as in head=/dev/ttyACM0", p.Name)
	case p.Path == AutoPort || other.Path == AutoPort:
		return fmt.Errorf("%s cannot tell several boards apart: give each its path under /dev/serial/by-id", AutoPort)
	case p.Path == other.Path && survive.NamesDevice(p.Name) && survive.NamesDevice(other.Name):
		return nil // libsurvive's text holds both
	case device.Resolve(p.Path) == device.Resolve(other.Path):
		return fmt.Errorf("%s and %s are both on %q: give each its own port", other.Name, p.Name, p.Path)
	}
	return nil
}

// Serial returns how to open a board's port.
func (c *Config) Serial(port Port) device.Port {
	own := c.Boards[port.Name]
	if port.Path == AutoPort {
		port.Path = ""
	}
	return device.Port{Path: port.Path, Baud: cmp.Or(own.Baud, c.Baud), Profile: cmp.Or(own.Profile, c.Profile)}
}
