// Package compat holds today's trackd to what earlier releases stored, and to
// the names that programs written against them use.
package compat

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pelletier/go-toml/v2"

	"trackd/internal/offline/score"
	"trackd/internal/store"
	"trackd/internal/store/calibration"
	"trackd/internal/store/learned"
	"trackd/internal/store/viewsetup"
	"trackd/internal/testkit"
)

// eachRelease runs a test on the directory of every release, in testdata and
// among the reference files.
func eachRelease(t *testing.T, test func(t *testing.T, dir string)) {
	t.Helper()
	for name, parent := range map[string]func(*testing.T) string{
		"testdata": func(*testing.T) string { return "testdata" },
		"shared":   func(t *testing.T) string { return testkit.Shared(t, "released") },
	} {
		t.Run(name, func(t *testing.T) {
			for _, list := range matches(t, parent(t), "*/interface.txt") {
				t.Run(filepath.Base(filepath.Dir(list)), func(t *testing.T) { test(t, filepath.Dir(list)) })
			}
		})
	}
}

// matches returns the files that match a pattern, of which there must be some.
func matches(t *testing.T, dir, pattern string) []string {
	t.Helper()
	paths, _ := filepath.Glob(filepath.Join(dir, pattern))
	if len(paths) == 0 {
		t.Fatalf("%s has no %s", dir, pattern)
	}
	return paths
}

// quietly runs trackd, which must succeed and warn of nothing.
func quietly(t *testing.T, args ...string) string {
	t.Helper()
	result := testkit.Run(t, args...)
	if result.ExitCode != 0 || result.Stderr != "" {
		t.Fatalf("trackd %v exited with %d: %s", args, result.ExitCode, result.Stderr)
	}
	return result.Stdout
}

// checkReplay wants a recording of that directory to be tracked, within a limit.
func checkReplay(t *testing.T, dir, name, limit string, args ...string) (poses string) {
	t.Helper()
	poses = quietly(t, append([]string{"replay", filepath.Join(dir, name+".trk.gz")}, args...)...)
	path, err := score.ReadTUM(strings.NewReader(poses))
	if err != nil {
		t.Fatal(err)
	}
	truth, err := score.LoadTUM(matches(t, dir, name+".truth.tum*")[0])
	if err != nil {
		t.Fatal(err)
	}
	figures, err := score.Against(path, truth, 2*time.Second)
	if err == nil {
		err = figures.Check(limit, "coverage>=0.99")
	}
	t.Log(name, args, figures)
	if err != nil {
		t.Errorf("%s with %v: %v", name, args, err)
	}
	return poses
}

func TestStoredFilesStillServe(t *testing.T) {
	// These limits tell a file that is used from one that is misread. The first release
	// gets 36 mm unaided, before it hears the stations' info blocks, and 0.6 mm aided.
	const unaided, aided = "rms_mm<=50", "rms_mm<=3"
	eachRelease(t, func(t *testing.T, dir string) {
		config, stateDir := filepath.Join(dir, "trackd.toml"), t.TempDir()
		state := map[string][]byte{} // the files that this release had
		for _, name := range []string{"stations", "boards", "view"} {
			if data, err := os.ReadFile(filepath.Join(dir, name+".toml")); err == nil {
				state[name] = data
				testkit.Must(t, os.WriteFile(filepath.Join(stateDir, name+".toml"), data, 0o600))
			}
		}
		quietly(t, "config", "check", config)
		plain := checkReplay(t, dir, "recording", unaided)
		checkReplay(t, dir, "recording", unaided, "--config", config)
		aids := map[string]string{"--calibration": filepath.Join(dir, "calibration.toml"), "--state-dir": stateDir}
		for flag, value := range aids {
			if checkReplay(t, dir, "recording", aided, flag, value) == plain {
				t.Errorf("%s makes no difference", flag)
			}
		}
		if has(dir, "stock.trk.gz") {
			checkReplay(t, dir, "stock", unaided)
		}
		if has(dir, "four-stations.toml") {
			checkReplay(t, dir, "four-stations", aided, "--calibration", filepath.Join(dir, "four-stations.toml"))
		}
		for _, name := range []string{"boards.toml", "view.toml"} {
			if has(dir, name) {
				checkIsUsed(t, filepath.Join(dir, "recording.trk.gz"), stateDir, name)
			}
		}

		d := testkit.Start(t, "--port", testkit.NewTerminal(t).Path, "--state-dir", stateDir, "--log-level", "debug")
		d.Stop()
		for name, data := range state {
			if !strings.Contains(d.Log(), name+" remembered") {
				t.Errorf("the daemon did not take up %s.toml", name)
			}
			if !bytes.Equal(testkit.ReadFile(t, filepath.Join(stateDir, name+".toml")), data) {
				t.Errorf("a daemon that saw no station changed %s.toml", name)
			}
		}
	})
}

func has(dir, name string) bool {
	_, err := os.Stat(filepath.Join(dir, name))
	return err == nil
}

// checkIsUsed wants one file of a state directory to change a replay's view, with no warning that it does not apply.
func checkIsUsed(t *testing.T, recording, stateDir, name string) {
	t.Helper()
	without := t.TempDir()
	testkit.Must(t, os.CopyFS(without, os.DirFS(stateDir)))
	testkit.Must(t, os.Remove(filepath.Join(without, name)))
	view := func(dir string) string { return quietly(t, "replay", recording, "--view", "--state-dir", dir) }
	if view(stateDir) == view(without) {
		t.Errorf("%s makes no difference", name)
	}
}

// resave returns a function that reads a file of that format, and writes it again.
func resave[T any](format *store.Format[T]) func(data []byte) ([]byte, error) {
	return func(data []byte) ([]byte, error) {
		content, err := format.Parse(data)
		if err != nil {
			return nil, err
		}
		return format.Marshal(content)
	}
}

func TestEveryStoredValueIsRead(t *testing.T) {
	formats := map[string]func([]byte) ([]byte, error){
		"calibration.toml": resave(calibration.Format), "four-stations.toml": resave(calibration.Format),
		"stations.toml": resave(calibration.Format), "boards.toml": resave(learned.Format),
		"view.toml": resave(viewsetup.Format),
	}
	eachRelease(t, func(t *testing.T, dir string) {
		for _, path := range matches(t, dir, "*.toml") {
			name := filepath.Base(path)
			if name == "trackd.toml" {
				continue // trackd never writes one
			}
			stored := testkit.ReadFile(t, path)
			again, err := formats[name](stored)
			var before, after map[string]any
			testkit.Must(t, errors.Join(err, toml.Unmarshal(stored, &before), toml.Unmarshal(again, &after)))
			delete(before, "version")
			checkKept(t, name, before, after)
		}
	})
}

// checkKept wants every value of a TOML document in another, which may have more keys.
func checkKept(t *testing.T, key string, before, after any) {
	t.Helper()
	if reflect.TypeOf(before) != reflect.TypeOf(after) {
		t.Fatalf("%s was %v and is now %v", key, before, after)
	}
	kept := true
	switch before := before.(type) {
	case map[string]any:
		for name, value := range before {
			checkKept(t, key+"."+name, value, after.(map[string]any)[name])
		}
	case []any:
		kept = len(before) == len(after.([]any))
		for i := 0; kept && i < len(before); i++ {
			checkKept(t, key, before[i], after.([]any)[i])
		}
	case float64:
		kept = math.Abs(before-after.(float64)) < 1e-9
	default:
		kept = before == after
	}
	if !kept {
		t.Errorf("%s was %v and is now %v", key, before, after)
	}
}
