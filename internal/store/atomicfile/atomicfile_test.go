package atomicfile

import (
	"bytes"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestReaderSeesOldOrNew(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not rename over a file that is open")
	}
	dir := t.TempDir()
	path := filepath.Join(dir, "state")
	const size = 1 << 16
	must(t, Write(path, make([]byte, size)))
	done := make(chan error, 1)
	go func() {
		var err error
		for i := byte(1); i < 20 && err == nil; i++ {
			err = Write(path, bytes.Repeat([]byte{i}, size))
		}
		done <- err
	}()
	for len(done) == 0 {
		if data, err := os.ReadFile(path); err != nil || len(data) != size || data[0] != data[size-1] {
			t.Errorf("read %d of %d bytes (%v)", len(data), size, err)
			break
		}
	}
	must(t, <-done)
	must(t, Check(path))
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("the directory holds %v, want the one file", entries)
	}
}

func TestLinkAndPermissionsAreKept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs Unix permissions")
	}
	dir := t.TempDir()
	target, link := filepath.Join(dir, "target"), filepath.Join(dir, "link")
	must(t, os.WriteFile(target, []byte("old"), 0o600))
	must(t, os.Symlink(target, link))
	must(t, Write(link, []byte("new")))
	data, err := os.ReadFile(target)
	must(t, err)
	info, err := os.Stat(target)
	must(t, err)
	if string(data) != "new" || info.Mode().Perm() != 0o600 {
		t.Errorf("the target holds %q with mode %v, want \"new\" and 0600", data, info.Mode())
	}
}

func TestImpossiblePathsAreNamed(t *testing.T) {
	dir := t.TempDir()
	for path, want := range map[string]string{
		dir:                                   "not a regular file",
		filepath.Join(dir, "absent", "state"): "create a file in " + filepath.Join(dir, "absent"),
	} {
		for _, err := range []error{Check(path), Write(path, nil)} {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %q", path, err, want)
			}
		}
	}
}
