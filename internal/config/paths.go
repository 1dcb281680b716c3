package config

import (
	"cmp"
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"trackd/internal/store"
)

// pathStart matches the start of a path that a shell would replace: ~, ~name,
// $NAME, ${NAME} or %NAME%.
const pathStart = `^(?:~([\w.-]*)|\$(\w+)|\$\{(\w+)\}|%(\w+)%)([/\\]|$)`

// ExpandPath replaces a home directory or a variable at the start of a path. No
// shell does that in a file, or after the = of a flag.
func ExpandPath(path string) (string, error) {
	if !strings.ContainsAny(path, "~$%") {
		return path, nil
	}
	match := regexp.MustCompile(pathStart).FindStringSubmatch(path)
	if match == nil {
		return path, nil
	}
	rest := path[len(match[0])-len(match[5]):]
	var start string
	switch name, variable := match[1], cmp.Or(match[2], match[3], match[4]); {
	case variable != "":
		start = os.Getenv(variable)
	case name == "":
		start, _ = os.UserHomeDir() // empty if there is none
	default:
		account, err := user.Lookup(name)
		if err != nil && rest == "" {
			return path, nil // a file such as ~run.trk
		} else if err == nil {
			start = account.HomeDir
		}
	}
	if start == "" {
		const refusal = "%q starts with %s, which stands for nothing here: write the path in full"
		return "", fmt.Errorf(refusal, path, strings.TrimSuffix(path, rest))
	}
	return start + rest, nil
}

func (c *Config) expandPaths() (err error) {
	for _, setting := range []struct {
		key  string
		path *string
	}{{"record", &c.Record}, {"calibration", &c.Calibration}, {"state_dir", &c.StateDir}, {"token_file", &c.TokenFile}} {
		if *setting.path, err = ExpandPath(*setting.path); err != nil {
			return about(setting.key, err)
		}
	}
	return nil
}

// NoStateDir as the state directory makes the daemon remember nothing.
const NoStateDir = "none"

// ServiceStateDir is where the packaged service keeps its state.
const ServiceStateDir = "/var/lib/trackd"

// State returns the daemon's state directory, which is none if there is no place for it.
func (c *Config) State() store.Dir {
	if c.StateDir == NoStateDir {
		return store.Dir{}
	}
	return store.Dir{Path: cmp.Or(c.StateDir, defaultStateDir())}
}

// NamedState is the directory that the settings name, if any, to be read only.
func (c *Config) NamedState() store.Dir {
	if c.StateDir == "" {
		return store.Dir{}
	}
	return store.Dir{Path: c.State().Path, ReadOnly: true}
}

// defaultStateDir is the directory that systemd made, or else the user's.
func defaultStateDir() string {
	if dirs := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	if dir := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "trackd")
	}
	base, below := os.UserHomeDir, ".local/state"
	if runtime.GOOS == "windows" || runtime.GOOS == "darwin" {
		base, below = os.UserConfigDir, ""
	}
	dir, err := base()
	if err != nil {
		return ""
	}
	return filepath.Join(dir, below, "trackd")
}
