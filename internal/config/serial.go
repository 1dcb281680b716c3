package config

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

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

func checkBaud(baud int) error {
	if baud == 0 {
		return nil
	}
	return about("baud", device.CheckBaud(baud))
}
