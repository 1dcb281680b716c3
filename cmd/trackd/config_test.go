package main

import (
	"io"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

func TestEveryCommandWithOutputsChecksThem(t *testing.T) {
	for text, want := range map[string]string{
		`predict = "20s"`:       "prediction of 20s",
		`send = "smoke://"`:     `send "smoke://"`,
		`send = "json://24901"`: "json://:24901",
		`listen = "8080"`:       `listen address "8080"`,
		`floor_height = 180`:    "floor height of 180",
	} {
		path := testkit.WriteFile(t, "trackd.toml", []byte(text))
		for _, args := range [][]string{{"config", "check"}, {"replay", "absent.trk"}, {"--port", t.TempDir()}} {
			root := newRootCommand()
			root.SetOut(io.Discard)
			root.SetArgs(append(args, "--config", path))
			if err := root.ExecuteContext(t.Context()); err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%v with %s\n got %v\nwant %s", args, text, err, want)
			}
		}
	}
}
