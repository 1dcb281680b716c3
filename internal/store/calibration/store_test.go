package calibration

import (
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"trackd/internal/decode"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/store"
	"trackd/internal/store/tomlfile"
)

// fixture was written by the first release. It is never edited: it must always open.
const fixture = "testdata/version-1.toml"

// inFixture returns what the fixture holds.
func inFixture() *File {
	factory := lighthouse.Optics{Rotors: [2]lighthouse.Rotor{
		{PhaseRad: 0.0228, TiltRad: -0.0094, CurvePerRad: 0.0023, GibPhaseRad: 1.81, GibMagRad: 0.0206},
		{PhaseRad: 0.0291, TiltRad: -0.0078, CurvePerRad: 0.002, GibPhaseRad: -1.17, GibMagRad: -0.0122},
	}}
	return &File{
		Source: "room.trk",
		Stations: []Station{
			{
				Info: lighthouse.Info{
					ID: 4152238579, Firmware: 436, Protocol: 6, Hardware: 9, Mode: 1, Unlocks: 2, Faults: 4,
					Gravity: [3]int8{10, 127, -7}, Optics: factory,
				},
				HasInfo:          true,
				WorldFromStation: geom.Pose{Rotation: geom.Quat{Y: 0.6, W: 0.8}, Position: geom.Vec{X: 1.5, Y: 2, Z: -0.25}},
				Placed:           true, SigmaM: 0.002, SigmaRad: 0.001,
			},
			{
				Index:     1,
				HasOptics: true,
				Optics: lighthouse.Optics{
					Rotors: [2]lighthouse.Rotor{{Focal: 0.01, Centre: -0.02}, {Focal: -0.03, Centre: 0.04}},
				},
			},
		},
		Boards: []Board{{
			Name: "headset", Profile: board.VRduino,
			DiodesM: []geom.Vec{{X: -0.042, Y: 0.025}, {X: 0.042, Y: 0.025}, {X: 0.042, Y: -0.025, Z: 0.0001}},
			IMU: board.IMU{
				BoardFromIMU: geom.Pose{Rotation: geom.Quat{Z: 0.8, W: 0.6}, Position: geom.Vec{X: 0.01, Y: -0.005}},
				GyroScale:    geom.Vec{X: 0.01, Y: -0.02, Z: 0.003}, AccelScale: geom.Vec{X: -0.004, Y: 0.005, Z: 0.006},
				GyroDelay: 2900 * time.Microsecond, AccelDelay: 1880 * time.Microsecond,
			},
		}},
	}
}

func fixtureText(tb testing.TB) string {
	tb.Helper()
	data, err := os.ReadFile(fixture)
	if err != nil {
		tb.Fatal(err)
	}
	return strings.ReplaceAll(string(data), "\r\n", "\n")
}

func written(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "cal.toml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestVersionOneOpensHoweverItWasSaved(t *testing.T) {
	text := fixtureText(t)
	utf16 := func(order unicode.Endianness) string {
		encoded, err := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, saved := range map[string]string{
		"as written":          text,
		"byte-order mark":     "\ufeff" + text,
		"CRLF":                strings.ReplaceAll(text, "\n", "\r\n"),
		"CR":                  strings.ReplaceAll(text, "\n", "\r"),
		"UTF-16 LE":           utf16(unicode.LittleEndian),
		"UTF-16 BE":           utf16(unicode.BigEndian),
		"Latin-1 in comment":  "# caf\xe9\n" + text,
		"integers for floats": strings.ReplaceAll(text, "0.0]", "0]"),
	} {
		got, err := Format.Load(written(t, saved))
		if want := inFixture(); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestSaveKeepsEveryBit(t *testing.T) {
	want := inFixture()
	want.Source = "a \"name\"\nversion = 9 \x1b[0m"
	want.Stations[0].WorldFromStation = geom.Origin().Nudge(geom.Vec{X: math.Pi, Y: 1e-17}, geom.Vec{X: 1, Y: 2, Z: 0.3})
	path := written(t, "an older file")
	if err := Format.Save(path, want); err != nil {
		t.Fatal(err)
	}
	if got, err := Format.Load(path); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestOnlyRotorOffsetsNeedVersionTwo(t *testing.T) {
	for version, offsetM := range map[string]geom.Vec{"version = 1": {}, "version = 2": {Y: -0.014, Z: 0.003}} {
		want := inFixture()
		want.Stations[1].Optics.Rotors[1].OffsetM = offsetM
		data, err := Format.Marshal(want)
		if text := string(data); err != nil || !strings.Contains(text, version) ||
			strings.Contains(text, "offset_m") != (offsetM != geom.Vec{}) {
			t.Errorf("offset %v: want %s, got %v:\n%s", offsetM, version, err, text)
		}
		if got, err := Format.Parse(data); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", version, got, err, want)
		}
	}
}

func TestLighthouse2StationsNeedVersionTwo(t *testing.T) {
	want := inFixture()
	for i := range want.Stations {
		s := &want.Stations[i]
		s.Info.Channel, s.Info.Optics.Generation = 16-i, lighthouse.V2
	}
	want.Stations[0].Info.Optics.Rotors[1].OgeeMag = -0.3
	want.Stations[1].Optics = lighthouse.Optics{
		Generation: lighthouse.V2,
		Rotors:     [2]lighthouse.Rotor{{OgeePhaseRad: 2, CurvePerRad: 1.2}},
	}
	data, err := Format.Marshal(want)
	if err != nil || !strings.Contains(string(data), "version = 2") {
		t.Fatalf("want version 2, got %v:\n%s", err, data)
	}
	if got, err := Format.Parse(data); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	for channel, known := range map[int]bool{0: false, 3: false, 15: true} {
		if _, found := want.Find(0, &decode.Station{Info: lighthouse.Info{Channel: channel}}); found != known {
			t.Errorf("a station with no id on channel %d: found = %v, want %v", channel, found, known)
		}
	}
}

func TestLoadNamesTheFault(t *testing.T) {
	text := fixtureText(t)
	beforeRotation, _, _ := strings.Cut(text, "rotation =")
	_, stations, _ := strings.Cut(text, "[[station]]")
	edit := func(old, replacement string) string { return strings.Replace(text, old, replacement, 1) }
	for name, c := range map[string]struct {
		text string
		kind error
		says string
	}{
		"empty":        {"", store.ErrCorrupt, "no line `version = 1`"},
		"a recording":  {"HI 1 48000000 vrduino\n", store.ErrCorrupt, "line 1"},
		"zeroed":       {strings.Repeat("\x00", 100), store.ErrCorrupt, "not plain text"},
		"huge":         {text + strings.Repeat("#\n", tomlfile.MaxBytes), store.ErrCorrupt, "larger than"},
		"cut short":    {beforeRotation, store.ErrCorrupt, "pose.rotation needs 4 entries, not 0"},
		"newer":        {"version = 99\nstation = 'elsewhere'\n", tomlfile.ErrTooNew, "version 99"},
		"unknown key":  {edit("sigma_m", "sigma_mm"), store.ErrCorrupt, `unknown key "station.pose.sigma_mm"`},
		"not a number": {edit("1.5", "nan"), store.ErrCorrupt, "[[station]] number 1: pose.position_m is NaN"},
		"millimetres":  {edit("-0.042", "-42"), store.ErrCorrupt, "diodes_m is -42"},
		"milliseconds": {edit("0.0029", "2.9"), store.ErrCorrupt, "imu.gyro_delay_s is 2.9"},
		"one offset": {edit("focal =", "offset_m = [[0, 0, 0]]\nfocal ="), store.ErrCorrupt,
			"offset_m needs 2 entries, not 1"},
		"an offset in mm": {edit("focal =", "offset_m = [[14, 0, 0], [0, 0, 0]]\nfocal ="), store.ErrCorrupt,
			"offset_m is 14"},
		"decimal commas":   {edit("1.5", "1,5"), store.ErrCorrupt, "needs 3 entries, not 4"},
		"not a rotation":   {edit("0.6, 0.0, 0.8", "0.6, 0.0, 0.1"), store.ErrCorrupt, "unit quaternion"},
		"negative sigma":   {edit("sigma_m = ", "sigma_m = -"), store.ErrCorrupt, "pose.sigma_m"},
		"a third index":    {edit("index = 1", "index = 2"), store.ErrCorrupt, "[[station]] number 2: index"},
		"no id":            {edit("id = 4152238579", ""), store.ErrCorrupt, "needs an id"},
		"a station twice":  {text + "[[station]]" + stations, store.ErrCorrupt, "earlier station's"},
		"too few diodes":   {edit("[-0.042, 0.025, 0.0],", ""), store.ErrCorrupt, "number of diodes_m is 2"},
		"escape in a name": {text + `"\u001b[2J" = 1`, store.ErrCorrupt, `\x1b[2J`},
	} {
		_, err := Format.Load(written(t, c.text))
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%s: got %v, want %v saying %q", name, err, c.kind, c.says)
		}
	}
	if _, err := Format.Load(filepath.Join(t.TempDir(), "absent.toml")); !errors.Is(err, fs.ErrNotExist) ||
		errors.Is(err, store.ErrCorrupt) {
		t.Errorf("absent: got %v, want only fs.ErrNotExist", err)
	}
}

func TestRefusedSaveLeavesTheOldFile(t *testing.T) {
	broken, path := inFixture(), written(t, fixtureText(t))
	broken.Stations[0].SigmaM = math.NaN()
	if err := Format.Save(path, broken); !errors.Is(err, store.ErrCorrupt) {
		t.Errorf("got %v, want it refused", err)
	}
	if kept, err := os.ReadFile(path); err != nil || string(kept) != fixtureText(t) {
		t.Errorf("the file now holds %q (%v)", kept, err)
	}
}

// FuzzParse checks that any bytes give a classified error, or a calibration
// that survives being saved.
func FuzzParse(f *testing.F) {
	f.Add([]byte(fixtureText(f)))
	f.Add([]byte("version = 1\n[[station]]\npose = {position_m = [0, 0, 0], rotation = [0, 0, 0, 1.001]}"))
	f.Add([]byte("\xff\xfev\x00=\x002\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		first, err := Format.Parse(data)
		if err != nil {
			if !errors.Is(err, store.ErrCorrupt) && !errors.Is(err, tomlfile.ErrTooNew) {
				t.Fatalf("unclassified error: %v", err)
			}
			return
		}
		saved, err := Format.Marshal(first)
		if err != nil {
			t.Fatalf("what opened cannot be saved: %v", err)
		}
		if second, err := Format.Parse(saved); err != nil || !reflect.DeepEqual(first, second) {
			t.Fatalf("got %+v, %v; want %+v", second, err, first)
		}
	})
}
