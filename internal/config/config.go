// Package config holds every setting of trackd: its default, its key in the
// TOML file, its flag and its limits. A flag wins over the file. A key is
// spelled as its flag is, with _ for -.
package config

import (
	"cmp"
	"fmt"
	"strings"

	"trackd/internal/config/logging"
	"trackd/internal/fusion"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/solver"
	"trackd/internal/store/tomlfile"
)

// Version is the newest format of the file.
const Version = 1

// Config is all the settings. configs/trackd.toml explains each of them.
type Config struct {
	Version int `toml:"version"`

	Port        List   `toml:"port"`
	StationMode string `toml:"station_mode"`
	Record      string `toml:"record"`

	Estimator       string  `toml:"estimator"`
	Motion          string  `toml:"motion"`
	LMMinIterations int     `toml:"lm_min_iterations"`
	LMMaxIterations int     `toml:"lm_max_iterations"`
	LMLambda        float64 `toml:"lm_lambda"`
	Hold            bool    `toml:"hold"`
	Calibration     string  `toml:"calibration"`
	StateDir        string  `toml:"state_dir"`

	Send         List     `toml:"send"`
	Predict      Duration `toml:"predict"`
	FloorHeightM float64  `toml:"floor_height"`

	Listen      string `toml:"listen"`
	Token       string `toml:"token"`
	TokenFile   string `toml:"token_file"`
	AllowOrigin List   `toml:"allow_origin"`
	AllowHost   List   `toml:"allow_host"`
	MaxClients  int    `toml:"max_clients"`
	Pprof       bool   `toml:"pprof"`

	LogLevel  string `toml:"log_level"`
	LogFormat string `toml:"log_format"`

	// Board holds for all boards, and Boards for the one of each name.
	Board
	Boards map[string]Board `toml:"board"`
}

// Board is the settings that may differ from one board to the next.
type Board struct {
	Hardware
	Baud         int       `toml:"baud"` // 0 for the profile's
	MountOffsetM []float64 `toml:"mount_offset"`
	MountAxes    string    `toml:"mount_axes"`
}

// Default returns the settings that need no file and no flag.
func Default() *Config {
	estimator := fusion.DefaultOptions()
	return &Config{
		Version:         Version,
		Port:            List{AutoPort},
		Estimator:       string(estimator.Method),
		Motion:          string(estimator.Motion),
		LMMinIterations: estimator.Solver.MinIterations,
		LMMaxIterations: estimator.Solver.MaxIterations,
		LMLambda:        estimator.Solver.Lambda,
		Hold:            true,
		Send:            List{"trackd://127.0.0.1:9267"},
		Listen:          "127.0.0.1:8267",
		MaxClients:      256,
		LogLevel:        "info",
		LogFormat:       "text",
		Board:           Board{MountOffsetM: []float64{0, 0, 0}},
	}
}

// Fusion returns the estimator's options.
func (c *Config) Fusion() fusion.Options {
	tuning := fusion.DefaultTuning()
	if !c.Hold {
		tuning.Output.LeashM, tuning.Output.LeashRad = 0, 0
	}
	return fusion.Options{
		Tuning: tuning,
		Method: fusion.Method(c.Estimator),
		Motion: fusion.Motion(c.Motion),
		Solver: solver.Options{MinIterations: c.LMMinIterations, MaxIterations: c.LMMaxIterations, Lambda: c.LMLambda},
	}
}

// Logging returns the log's options.
func (c *Config) Logging() logging.Options {
	options := logging.Options{JSON: c.LogFormat == "json"}
	_ = options.Level.UnmarshalText([]byte(c.LogLevel)) // Validate has checked it.
	return options
}

// Mount returns how the board of that name is worn. The Config must be valid.
func (c *Config) Mount(name string) board.Mount {
	own, eyesM := c.Boards[name], c.MountOffsetM
	if len(own.MountOffsetM) > 0 {
		eyesM = own.MountOffsetM
	}
	axes, _ := board.ParseMountAxes(cmp.Or(own.MountAxes, c.MountAxes)) // If none are given, these are none.
	return board.Mount{EyesM: geom.VecOf(eyesM), Axes: axes}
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
