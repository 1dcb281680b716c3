package config

import (
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"
	"github.com/spf13/pflag"

	"trackd/internal/testkit"
)

func samplePath(tb testing.TB) string {
	return filepath.Join(testkit.Root(tb), "configs", "trackd.toml")
}

func TestTheSampleHoldsTheDefaults(t *testing.T) {
	sample, err := Load(samplePath(t))
	if err != nil {
		t.Fatal(err)
	}
	// Their TOML forms are compared, so that an empty list equals none.
	got, _ := toml.Marshal(sample)
	want, _ := toml.Marshal(Default())
	if len(want) == 0 || string(got) != string(want) || sample.Predict != Default().Predict {
		t.Errorf("the sample gives\n%s\nbut the defaults are\n%s", got, want)
	}
}

func TestEverySettingIsInTheSampleAndTheManual(t *testing.T) {
	sample := string(testkit.ReadFile(t, samplePath(t)))
	manual := string(testkit.ReadFile(t, filepath.Join(testkit.Root(t), "docs", "configuration.md")))
	for _, field := range reflect.VisibleFields(reflect.TypeFor[Config]()) {
		key := field.Tag.Get("toml")
		if key == "" || key == "board" {
			continue
		}
		if !strings.Contains(sample, "\n"+key+" = ") && !strings.Contains(sample, "\n# "+key+" = ") {
			t.Errorf("the sample lacks %s", key)
		}
		if !strings.Contains(manual, "`"+key+"`") {
			t.Errorf("the manual lacks %s", key)
		}
	}
	allFlags(new(pflag.FlagSet)).given.VisitAll(func(flag *pflag.Flag) {
		if !isKey(strings.ReplaceAll(flag.Name, "-", "_")) {
			t.Errorf("--%s has no key of the same name", flag.Name)
		}
	})
}

func TestABadFileIsExplained(t *testing.T) {
	for text, want := range map[string]string{
		`colour = "red"`:               `line 1: unknown key "colour" (the sample`,
		`log-level = "warn"`:           `unknown key "log-level" (write it as log_level)`,
		"[board.head]\nlisten = ':80'": `line 2: unknown key "board.head.listen" (move it above the first [table])`,
		"version = 2\nfuture = 1":      "it is version 2 and this trackd reads up to 1 (upgrade trackd)",
		"version = 0":                  "version: there is no version 0: use 1",
		`port = 8080`:                  `port: "8080" is not a serial port's path`,
		`station_mode = "D"`:           `station_mode: "D" is unknown: use one of [A B C]`,
		`estimator = "magic"`:          `estimator: "magic" is unknown: use one of [homography lm pose sweep]`,
		`motion = "jerk"`:              `motion: "jerk" is unknown`,
		`lm_min_iterations = 30`:       "iterations from 30 to 25",
		`lm_lambda = nan`:              "lambda NaN",
		`predict = 20`:                 `predict: "20" is not a time: give its unit, as in "20ms"`,
		`mount_offset = [0, 0, -80]`:   "mount_offset, in metres: [0 0 -80] is out of range: use -2 to 2",
		`mount_axes = "y,-y"`:          "mount_axes: \"y,-y\" is not two axes",
		`mount_offset = []`:            "is not three numbers",
		"token = 'a'\ntoken_file='b'":  "token and token_file are both set",
		`log_level = "loud"`:           `log_level: "loud" is unknown`,
		`log_format = "xml"`:           `log_format: "xml" is unknown`,
		`profile = "quest"`:            `profile: unknown profile "quest"`,
		`imu_axes = "x,y,-z"`:          `imu_axes: "x,y,-z" is a mirror image`,
		`imu_axes = "x,x,z"`:           "is not three different axes",
		`imu_delay = "1s"`:             "imu_delay: 1s is out of range",
		`imu_position_mm = [1, 2]`:     "imu_position_mm: [1 2] is not three numbers",
		`baud = 134`:                   "baud: 134 starts a Teensy's bootloader",
		"[board.head]\nbaud = -1":      "board.head: baud: -1 is out of range",
		`gyro_noise = -1`:              "gyro_noise: -1 is out of range",

		`diodes_mm = [[0, 0, 0], [9, 0, 0]]`:                  "there are 2 diodes: give 3 to 32",
		`diodes_mm = [[0, 0, 0], [9, 0, 0], [0, inf, 0]]`:     "diode 2: [0 +Inf 0] is out of range",
		`diodes_mm = [[0, 0, 0], [9, 0, 0], [9, 0, 0]]`:       "diodes 1 and 2 are in the same place",
		`diodes_mm = [[0, 0, 0], [9, 9, 0], [20, 20, 0]]`:     "within 1 mm of one line",
		`diodes_mm = [[0, 0, 0], [0.08, 0, 0], [0, 0.05, 0]]`: "check that the unit is millimetres",
		"[board.head]\nhit_noise = 7":                         "board.head: hit_noise: 7 is out of range",
		"[board.head]\nmount_offset = [1]":                    "board.head: mount_offset",
		`[board."my head"]`:                                   `"my head" cannot name a board`,
	} {
		if _, err := parse([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\n got %v\nwant %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(testkit.ReadFile(f, samplePath(f)))
	f.Add(
		[]byte(
			"port = ['a=x', 'b=y']\n[board.a]\nimu_axes = 'y,z,x'\ndiodes_mm = [[0,0,0],[9,0,0],[0,9,0]]\nimu_delay = '1ms'",
		),
	)
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := parse(data)
		if err != nil {
			return
		}
		ports, _ := c.Ports()
		for _, port := range ports {
			if b := described(c, port.Name); !b.IMU.BoardFromIMU.Finite() || !c.Mount(port.Name).EyesM.Finite() {
				t.Errorf("%q was accepted, and gives %+v", data, b)
			}
		}
	})
}

func TestPathsStartAsAShellWouldHaveThem(t *testing.T) {
	t.Setenv("HOME", "/home/ada")
	t.Setenv("USERPROFILE", "/home/ada")
	t.Setenv("LAB", "/lab")
	for path, want := range map[string]string{
		"~": "/home/ada", "~/x": "/home/ada/x", "$HOME/x": "/home/ada/x", "${LAB}/x": "/lab/x", "%LAB%/x": "/lab/x",
		"./~/x": "./~/x", "x/$LAB": "x/$LAB", "~run.trk": "~run.trk",
	} {
		text := strings.ReplaceAll("state_dir = 'P'\nrecord = 'P'\ncalibration = 'P'\ntoken_file = 'P'\nport = 'head=P'", "P",
			path)
		c, err := parse([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		ports, _ := c.Ports()
		if got := [...]string{
			c.StateDir,
			c.Record,
			c.Calibration,
			c.TokenFile,
			ports[0].Path,
		}; got != [...]string{
			want,
			want,
			want,
			want,
			want,
		} {
			t.Errorf("%s became %q, want %s", path, got, want)
		}
	}
	for _, path := range []string{"$NOT_SET/x", "~nobody-at-all/x"} {
		if _, err := parse([]byte("state_dir = '" + path + "'")); err == nil ||
			!strings.Contains(err.Error(), "stands for nothing") {
			t.Errorf("%s: got %v, want it refused", path, err)
		}
	}
}
