package config

import (
	"fmt"
	"strings"

	"trackd/internal/model/geom"
	"trackd/internal/store/tomlfile"
)

// MountM returns where the eyes are in the frame of the board of that name.
func (c *Config) MountM(name string) geom.Vec {
	if own := c.Boards[name].MountOffsetM; len(own) > 0 {
		return geom.VecOf(own)
	}
	return geom.VecOf(c.MountOffsetM)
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
