package config

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/pflag"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/store/tomlfile"
)

// Mount returns how the board of that name is worn. The Config must be valid.
func (c *Config) Mount(name string) board.Mount {
	own, eyesM := c.Boards[name], c.MountOffsetM
	if len(own.MountOffsetM) > 0 {
		eyesM = own.MountOffsetM
	}
	axes, _ := board.ParseMountAxes(cmp.Or(own.MountAxes, c.MountAxes)) // If none are given, these are none.
	return board.Mount{EyesM: geom.VecOf(eyesM), Axes: axes}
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

// ReadToken replaces a token file by the token in it.
func (c *Config) ReadToken() error {
	if c.TokenFile == "" {
		return nil
	}
	data, err := tomlfile.Read(c.TokenFile)
	if err != nil {
		return about("token_file", err)
	}
	text, err := tomlfile.Text(data)
	c.Token = strings.TrimSpace(text)
	if err != nil || c.Token == "" {
		return fmt.Errorf("token_file: %s holds no token: write one line of random letters to it", c.TokenFile)
	}
	c.TokenFile = ""
	return nil
}
