package config

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
)

// NoStateDir as the state directory makes the daemon remember nothing.
const NoStateDir = "none"

// StateFile returns the file in which stations are remembered, or "" if there
// is no place for it.
func (c *Config) StateFile() string {
	dir := cmp.Or(c.StateDir, defaultStateDir())
	if dir == "" || dir == NoStateDir {
		return ""
	}
	return filepath.Join(dir, "stations.toml")
}

// NamedStateFile is StateFile if the settings name a directory, and else "".
func (c *Config) NamedStateFile() string {
	if c.StateDir == "" {
		return ""
	}
	return c.StateFile()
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
