package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestForgetPointsToTheServicesState(t *testing.T) {
	installed, absent := filepath.Join(t.TempDir(), "trackd"), filepath.Join(t.TempDir(), "trackd")
	if err := os.Symlink("private/trackd", installed); err != nil { // as systemd leaves it, out of a user's reach
		t.Skip(err)
	}
	for name, c := range map[string]struct {
		dir, service string
		named, want  bool
	}{
		"the user's own":       {"mine", installed, false, true},
		"a named directory":    {"mine", installed, true, false},
		"the service's itself": {installed, installed, false, false},
		"with no service":      {"mine", absent, false, false},
	} {
		if got := serviceHint(c.dir, c.service, c.named); strings.HasSuffix(got, "--state-dir "+c.service) != c.want {
			t.Errorf("%s: the hint is %q, want one: %v", name, got, c.want)
		}
	}
}
