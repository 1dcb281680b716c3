package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestTruthAsPeopleSaveIt(t *testing.T) {
	const line = "1.5 0.25 0 0 0 0 0 1\r\n"
	for name, c := range map[string]struct{ text, refusal string }{
		"plain":  {line, ""},
		"UTF-16": {"\xFF\xFE" + strings.Join(strings.Split(line, ""), "\x00") + "\x00", ""},
		"empty":  {"", "holds no poses"},
	} {
		path := filepath.Join(t.TempDir(), "truth.tum")
		if err := os.WriteFile(path, []byte(c.text), 0o600); err != nil {
			t.Fatal(err)
		}
		switch truth, err := loadTruth(path); {
		case c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)):
			t.Errorf("%s: got %v, want an error with %q", name, err, c.refusal)
		case c.refusal == "" && (len(truth) != 1 || truth[0].Pose.Position.X != 0.25):
			t.Errorf("%s: got %v, %v, want the one pose", name, truth, err)
		}
	}
}
