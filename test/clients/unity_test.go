package clients

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

// A package from a git URL is read-only, and Unity ignores what has no .meta file in it.
func TestEveryUnityAssetHasAMetaFileOfItsOwn(t *testing.T) {
	dir, owners := filepath.Join("..", "..", "clients", "unity"), map[string]string{}
	start := regexp.MustCompile(`^fileFormatVersion: 2\r?\nguid: ([0-9a-f]{32})\r?\n`)
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		if asset, isMeta := strings.CutSuffix(name, ".meta"); isMeta {
			_, err := os.Stat(filepath.Join(dir, asset))
			return err
		}
		match := start.FindStringSubmatch(string(testkit.ReadFile(t, filepath.Join(dir, name+".meta"))))
		if match == nil || owners[match[1]] != "" {
			t.Fatalf("%s.meta has no guid of its own", name)
		}
		owners[match[1]] = name
		return nil
	})
	if err != nil || len(owners) == 0 {
		t.Errorf("found %d assets, and %v", len(owners), err)
	}
}
