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
	listVar(flags, &c.Port, "port",
		"a board's `[NAME=]PATH`: a serial port, a recording, - for standard input, or auto to find a Teensy; repeatable")
	BaudFlag(flags, c)
	add(flags.StringVar, &c.StationMode, "station-mode",
		"tell a stock pose sketch to listen to the station in `MODE` A, B or C")
	add(flags.StringVar, &c.Record, "record",
		"also save the stream to a new `FILE` (.gz compresses it), or under a dated name in a directory")
}

// HardwareFlags correct what a board says about itself.
func HardwareFlags(flags *pflag.FlagSet, c *Config) {
	add(flags.StringVar, &c.Profile, "profile",
		fmt.Sprintf("use the board profile `NAME`, whatever the board says: %v", board.Profiles()))
	add(flags.StringVar, &c.IMUAxes, "imu-axes",
		"the board `AXES` along which the IMU's x, y and z point, such as -x,y,-z")
}

// TrackingFlags choose the estimator and what it knows beforehand.
func TrackingFlags(flags *pflag.FlagSet, c *Config) {
	add(flags.StringVar, &c.Estimator, "estimator", fmt.Sprintf("the estimator's `NAME`: %v", fusion.Methods()))
	add(flags.StringVar, &c.Motion, "motion",
		fmt.Sprintf("the motion `MODEL` where there is no IMU: %v", fusion.Motions()))
	add(flags.IntVar, &c.LMMinIterations, "lm-min-iterations", "at least `N` Levenberg-Marquardt iterations a frame")
	add(flags.IntVar, &c.LMMaxIterations, "lm-max-iterations", "at most `N` Levenberg-Marquardt iterations a frame")
	add(flags.Float64Var, &c.LMLambda, "lm-lambda", "the `DAMPING` that Levenberg-Marquardt starts with")
	add(flags.BoolVar, &c.Hold, "hold",
		"steady the pose while the board rests; --hold=false shows the filter's own jitter")
	add(flags.StringVar, &c.Calibration, "calibration", "apply a `FILE` from trackd calibrate")
	add(flags.StringVar, &c.StateDir, "state-dir", "the `DIR` of the remembered stations, boards and view, or none "+
		"(the daemon's default is $STATE_DIRECTORY, else the user's)")
}

// AddressFlags say where the daemon serves HTTP, and the token it asks for.
func AddressFlags(flags *pflag.FlagSet, c *Config) {
	add(flags.StringVar, &c.Listen, "listen", "the `HOST:PORT` of the live page, /ws, /metrics and /healthz")
	add(flags.StringVar, &c.Token, "token", "the `SECRET` that control needs beyond loopback")
	add(flags.StringVar, &c.TokenFile, "token-file",
		"read the token from a `FILE`, which keeps it out of the process list")
}

// OutputFlags say what the daemon sends, who may read it, and how it logs.
func OutputFlags(flags *pflag.FlagSet, c *Config) {
	listVar(flags, &c.Send, "send", "send poses to `FORMAT://HOST:PORT`, where FORMAT is "+
		"trackd, json, opentrack, vmt, vmc, freed, mavlink, vrpn, monado or course; repeatable")
	add(flags.DurationVar, &c.Predict.value, "predict", "extrapolate each pose by `TIME`, such as 20ms")
	mountAxesFlag(flags, c)
	flags.Var((*point)(&c.MountOffsetM), "mount-offset", "where the eyes are in the board frame: `X,Y,Z` in metres")
	add(flags.Float64Var, &c.FloorHeightM, "floor-height", "the first station's height above the floor, in `METRES`")
	listVar(flags, &c.AllowOrigin, "allow-origin",
		"let pages from this `ORIGIN` read poses, such as http://localhost:5173; repeatable")
	listVar(flags, &c.AllowHost, "allow-host", "answer to this host `NAME` too; repeatable")
	add(flags.IntVar, &c.MaxClients, "max-clients", "serve at most `N` streaming clients")
	add(flags.BoolVar, &c.Pprof, "pprof", "serve Go's profiler at /debug/pprof/")
	add(flags.StringVar, &c.LogLevel, "log-level", "the least `LEVEL` logged: debug, info, warn or error")
	add(flags.StringVar, &c.LogFormat, "log-format", "the log's `FORMAT`: text or json")
}

// add declares a flag whose default is what its field holds.
func add[T any](declare func(*T, string, T, string), field *T, name, usage string) {
	declare(field, name, *field, usage)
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
