package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"trackd/internal/fusion"
	"trackd/internal/model/board"
)

// maxMountM catches an offset written in millimetres.
const maxMountM = 2

// Validate says which setting is wrong and what is allowed, if any is. It
// opens no file, port or socket. What only the outputs can judge is left to them.
func (c *Config) Validate() error {
	if c.Version != Version {
		return fmt.Errorf("version: there is no version %d: use %d", c.Version, Version)
	}
	_, portErr := c.Ports()
	return cmp.Or(
		portErr,
		oneOf("station_mode", strings.ToUpper(cmp.Or(c.StationMode, "A")), "A", "B", "C"),
		oneOf("estimator", c.Fusion().Method, fusion.Methods()...),
		oneOf("motion", c.Fusion().Motion, fusion.Motions()...),
		about("lm_min_iterations, lm_max_iterations, lm_lambda", c.Fusion().Solver.Validate()),
		oneOf("log_level", c.LogLevel, "debug", "info", "warn", "error"),
		oneOf("log_format", c.LogFormat, "text", "json"),
		c.validateBoards(), c.checkToken(), about("predict", c.Predict.unreadable),
	)
}

func (c *Config) checkToken() error {
	if c.Token != "" && c.TokenFile != "" {
		return errors.New("token and token_file are both set: keep one")
	}
	return nil
}

func (c *Config) validateBoards() error {
	const mount = "mount_offset, in metres"
	err := cmp.Or(c.checkHardware(), checkBaud(c.Baud), checkMountAxes(c.MountAxes),
		about(mount, checkPoint(c.MountOffsetM, maxMountM)))
	for _, name := range slices.Sorted(maps.Keys(c.Boards)) {
		own := c.Boards[name]
		err = cmp.Or(err, about("board."+name, cmp.Or(checkBoardName(name), own.checkHardware(), checkBaud(own.Baud),
			checkMountAxes(own.MountAxes), about(mount, checkOptionalPoint(own.MountOffsetM, maxMountM)))))
	}
	return err
}

func checkMountAxes(text string) error {
	if _, err := board.ParseMountAxes(text); text != "" {
		return about("mount_axes", err)
	}
	return nil
}

func oneOf[T ~string](key string, value T, allowed ...T) error {
	if !slices.Contains(allowed, value) {
		return fmt.Errorf("%s: %q is unknown: use one of %v", key, value, allowed)
	}
	return nil
}

// about names the setting that an error concerns.
func about(key string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return nil
}
