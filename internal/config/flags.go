package config

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"trackd/internal/fusion"
	"trackd/internal/model/board"
)

// A Group declares related flags, each stored in its field of c.
type Group func(flags *pflag.FlagSet, c *Config)

// InputFlags say where the daemon's bytes come from.
func InputFlags(flags *pflag.FlagSet, c *Config) {
	listVar(flags, &c.Port, "port", "a board's `[NAME=]PATH`: a serial port, a recording, - for standard input, or auto to find a Teensy; repeat for more boards")
	BaudFlag(flags, c)
	flags.StringVar(&c.StationMode, "station-mode", c.StationMode, "tell a stock pose sketch to listen to the station in `MODE` A, B or C")
	flags.StringVar(&c.Record, "record", c.Record, "also save the stream to a new `FILE` (.gz compresses it), or under a dated name in a directory")
}

// HardwareFlags correct what a board says about itself.
func HardwareFlags(flags *pflag.FlagSet, c *Config) {
	flags.StringVar(&c.Profile, "profile", c.Profile, fmt.Sprintf("use the board profile `NAME`, whatever the board says: %v", board.Profiles()))
	flags.StringVar(&c.IMUAxes, "imu-axes", c.IMUAxes, "the board `AXES` along which the IMU's x, y and z point, such as -x,y,-z")
}

// TrackingFlags choose the estimator and what it knows beforehand.
func TrackingFlags(flags *pflag.FlagSet, c *Config) {
	flags.StringVar(&c.Estimator, "estimator", c.Estimator, fmt.Sprintf("the estimator's `NAME`: %v", fusion.Methods()))
	flags.StringVar(&c.Motion, "motion", c.Motion, fmt.Sprintf("the motion `MODEL` where there is no IMU: %v", fusion.Motions()))
	flags.IntVar(&c.LMMinIterations, "lm-min-iterations", c.LMMinIterations, "at least `N` Levenberg-Marquardt iterations a frame")
	flags.IntVar(&c.LMMaxIterations, "lm-max-iterations", c.LMMaxIterations, "at most `N` Levenberg-Marquardt iterations a frame")
	flags.Float64Var(&c.LMLambda, "lm-lambda", c.LMLambda, "the `DAMPING` that Levenberg-Marquardt starts with")
	flags.BoolVar(&c.Hold, "hold", c.Hold, "steady the pose while the board rests; --hold=false shows the filter's own jitter")
	flags.StringVar(&c.Calibration, "calibration", c.Calibration, "apply a `FILE` from trackd calibrate")
	flags.StringVar(&c.StateDir, "state-dir", c.StateDir, "the `DIR` of the remembered stations, boards and view, or none (the daemon's default is $STATE_DIRECTORY, else the user's)")
}

// AddressFlags say where the daemon serves HTTP, and the token it asks for.
func AddressFlags(flags *pflag.FlagSet, c *Config) {
	flags.StringVar(&c.Listen, "listen", c.Listen, "the `HOST:PORT` of the live page, /ws, /metrics and /healthz")
	flags.StringVar(&c.Token, "token", c.Token, "the `SECRET` that control needs beyond loopback")
	flags.StringVar(&c.TokenFile, "token-file", c.TokenFile, "read the token from a `FILE`, which keeps it out of the process list")
}

// OutputFlags say what the daemon sends, who may read it, and how it logs.
func OutputFlags(flags *pflag.FlagSet, c *Config) {
	listVar(flags, &c.Send, "send", "send poses to `FORMAT://HOST:PORT`, where FORMAT is trackd, json, opentrack, vmt, vmc, freed, vrpn, monado or course; repeatable")
	flags.DurationVar(&c.Predict.value, "predict", c.Predict.value, "extrapolate each pose by `TIME`, such as 20ms")
	mountAxesFlag(flags, c)
	flags.Var((*point)(&c.MountOffsetM), "mount-offset", "where the eyes are in the board frame: `X,Y,Z` in metres")
	flags.Float64Var(&c.FloorHeightM, "floor-height", c.FloorHeightM, "the first station's height above the floor, in `METRES`")
	listVar(flags, &c.AllowOrigin, "allow-origin", "let pages from this `ORIGIN` read poses, such as http://localhost:5173; repeatable")
	listVar(flags, &c.AllowHost, "allow-host", "answer to this host `NAME` too; repeatable")
	flags.IntVar(&c.MaxClients, "max-clients", c.MaxClients, "serve at most `N` streaming clients")
	flags.BoolVar(&c.Pprof, "pprof", c.Pprof, "serve Go's profiler at /debug/pprof/")
	flags.StringVar(&c.LogLevel, "log-level", c.LogLevel, "the least `LEVEL` logged: debug, info, warn or error")
	flags.StringVar(&c.LogFormat, "log-format", c.LogFormat, "the log's `FORMAT`: text or json")
}

func listVar(flags *pflag.FlagSet, list *List, name, usage string) {
	flags.StringArrayVar((*[]string)(list), name, *list, usage)
}

// point is a flag written as X,Y,Z.
type point []float64

func (p *point) Type() string { return "point" }

func (p *point) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint([]float64(*p)), "[]"), " ", ",")
}

func (p *point) Set(text string) error {
	*p = nil
	for word := range strings.SplitSeq(text, ",") {
		value, err := strconv.ParseFloat(strings.TrimSpace(word), 64)
		if err != nil {
			return fmt.Errorf("%q is not a number: write a point as 0,0,-0.08", word)
		}
		*p = append(*p, value)
	}
	return nil
}
