package config

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"

	"trackd/internal/store"
)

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
