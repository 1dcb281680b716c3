package config

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"

	"trackd/internal/model/geom"
	"trackd/internal/testkit"
)

func allFlags(flags *pflag.FlagSet) *CommandLine {
	return AddFlags(flags, InputFlags, HardwareFlags, TrackingFlags, AddressFlags, OutputFlags)
}

func load(t *testing.T, file string, args ...string) (*Config, error) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	line := allFlags(flags)
	if err := flags.Parse(append(args, "--config", testkit.WriteFile(t, "trackd.toml", []byte(file)))); err != nil {
		return nil, err
	}
	return line.Load()
}

func TestFlagsWinOverTheFile(t *testing.T) {
	const file = `
		port = "head=/dev/a"
		send = ["json://", "freed://"]
		estimator = "lm"
		motion = "zero-velocity"
		predict = "5ms"
		pprof = true
		token_file = "secret"
		[board.head]
		mount_offset = [0, 0, 1]
		imu_axes = "y,z,x"
		hit_noise = 0.5`
	c, err := load(t, file, "--send", "vmt://?kind=left", "--send", "vmc://", "--estimator", "sweep", "--pprof=false",
		"--hold=false", "--token", "0123456789abcdef", "--mount-offset", "0,0.02,-0.08", "--imu-axes", "x,y,z")
	if err != nil {
		t.Fatal(err)
	}
	for name, values := range map[string][2]any{
		"a repeated flag replaces the list": {c.Send, List{"vmt://?kind=left", "vmc://"}},
		"a flag that gives the default":     {c.Estimator, "sweep"},
		"a flag that switches off":          {c.Pprof, false},
		"no hold, so no leash":              {c.Fusion().Tuning.Output.LeashM + c.Fusion().Tuning.Output.LeashRad, 0.0},
		"a token over a token file":         {c.TokenFile, ""},
		"a mount over a board's own":        {c.Mount("head").EyesM, geom.Vec{Y: 0.02, Z: -0.08}},
		"axes over a board's own":           {described(c, "head").IMU.BoardFromIMU.Rotation, geom.Identity()},
		"the board's other keys stay":       {described(c, "head").Noise.HitRad, 0.5},
		"a list of one from the file":       {c.Port, List{"head=/dev/a"}},
		"text from the file":                {c.Motion, "zero-velocity"},
		"a time from the file":              {c.Predict.Value(), 5 * time.Millisecond},
		"a default":                         {c.LMMaxIterations, 25},
	} {
		if !reflect.DeepEqual(values[0], values[1]) {
			t.Errorf("%s: got %v, want %v", name, values[0], values[1])
		}
	}
}

func TestEachBoardGetsItsRate(t *testing.T) {
	const file = "port = ['a=/dev/a', 'b=/dev/b', 'c=/dev/c']\nbaud = 9600\n[board.b]\nbaud = 57600"
	for flags, want := range map[string][3]int{
		"":                               {9600, 57600, 9600},
		"--baud 500000":                  {500000, 500000, 500000},
		"--baud c=230400":                {9600, 57600, 230400},
		"--baud b=230400 --baud 1000000": {1000000, 230400, 1000000},
	} {
		c, err := load(t, file, strings.Fields(flags)...)
		if err != nil {
			t.Fatal(err)
		}
		for i, name := range []string{"a", "b", "c"} {
			if got := c.Serial(Port{Name: name}).Baud; got != want[i] {
				t.Errorf("%q: %s runs at %d, want %d", flags, name, got, want[i])
			}
		}
	}
	for spec, want := range map[string]string{
		"134": "bootloader", "a=134": "bootloader", "0": "out of range", "fast": "such as 500000",
		"d=9600": "no board has that name",
	} {
		if _, err := load(t, file, "--baud", spec); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("--baud %s: got %v, want %q", spec, err, want)
		}
	}
}

func TestPorts(t *testing.T) {
	for specs, want := range map[string][]Port{
		"":                           {{"board0", AutoPort}},
		"head=auto":                  {{"head", AutoPort}},
		"COM3":                       {{"board0", "COM3"}},
		"/dev/a left=/dev/b -":       {{"board0", "/dev/a"}, {"left", "/dev/b"}, {"board2", StdinPort}},
		"./take=2.trk a=./take=3.gz": {{"board0", "./take=2.trk"}, {"a", "./take=3.gz"}},
	} {
		if got, err := (&Config{Port: strings.Fields(specs)}).Ports(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q: got %v, %v, want %v", specs, got, err, want)
		}
	}
	for specs, want := range map[string]string{
		"head=":             "is not a serial port's path",
		"=/dev/a":           "cannot name a board",
		`a"b=/dev/a`:        "cannot name a board",
		"a=/dev/a A=/dev/b": "two boards are called",
		"/dev/a /dev/a":     "board0 and board1 are both on",
		"auto /dev/a":       "cannot tell several boards apart",
	} {
		if _, err := (&Config{Port: strings.Fields(specs)}).Ports(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", specs, err, want)
		}
	}
}

func TestStateDir(t *testing.T) {
	xdg := t.TempDir()
	for name, c := range map[string]struct{ setting, systemd, want string }{
		"the setting":       {"mine", "unit", "mine"},
		"none":              {NoStateDir, "unit", ""},
		"systemd's first":   {"", "unit" + string(filepath.ListSeparator) + "other", "unit"},
		"the user's by XDG": {"", "", filepath.Join(xdg, "trackd")},
	} {
		t.Setenv("STATE_DIRECTORY", c.systemd)
		t.Setenv("XDG_STATE_HOME", xdg)
		if got := (&Config{StateDir: c.setting}).State().Path; got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
