package store

import (
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"trackd/internal/store/tomlfile"
	"trackd/internal/testkit"
)

type counter struct {
	Version int `toml:"version"`
	Count   int `toml:"count"`
}

func (doc *counter) Content(c *Checker) *counter {
	c.Number("count", float64(doc.Count), 0, 100)
	return doc
}

var counterFormat = &Format[counter]{
	Name: "count.toml", Version: 1,
	Document: func(c *counter) Document[counter] { return &counter{1, c.Count} },
}

func increment(c *counter) bool {
	c.Count++
	return true
}

func open(dir string) *File[counter] {
	file, _ := counterFormat.Open(Dir{Path: dir}, slog.New(slog.DiscardHandler))
	return file
}

func names(dir string) (names []string) {
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		if entry.Name() != ".lock" {
			names = append(names, entry.Name())
		}
	}
	return names
}

func TestAFileThatBecomesNewerIsLeftAlone(t *testing.T) {
	path := testkit.WriteFile(t, "count.toml", []byte("version = 1"))
	file := open(filepath.Dir(path))
	if err := os.WriteFile(path, []byte("version = 2"), 0o600); err != nil {
		t.Fatal(err)
	}
	err := file.Update(increment)
	if got := string(testkit.ReadFile(t, path)); !errors.Is(err, tomlfile.ErrTooNew) || got != "version = 2" {
		t.Errorf("Update = %v, and the file holds %q", err, got)
	}
}

func TestWhatAKilledSaveLeftIsRemoved(t *testing.T) {
	const others, leftover = ".count.toml.mine.tmp", ".count.toml.123.tmp"
	for name, c := range map[string]struct {
		age  time.Duration
		do   func(dir string)
		want []string
	}{
		"at the next start": {0, func(dir string) { open(dir) }, []string{others}},
		"by forgetting":     {0, func(dir string) { _, _ = Dir{Path: dir}.Remove("count.toml") }, []string{others}},
		"by a later save": {time.Hour, func(dir string) {
			_ = counterFormat.Save(filepath.Join(dir, "count.toml"), new(counter))
		}, []string{others, "count.toml"}},
		"but not while its writer may live": {0, func(dir string) {
			unlock, _ := Dir{Path: dir}.Lock(time.Minute)
			defer unlock()
			open(dir)
			_ = counterFormat.Save(filepath.Join(dir, "count.toml"), new(counter))
		}, []string{leftover, others, "count.toml"}},
	} {
		dir := filepath.Dir(testkit.WriteFile(t, others, nil))
		path, then := filepath.Join(dir, leftover), time.Now().Add(-c.age)
		if err := errors.Join(os.WriteFile(path, nil, 0o600), os.Chtimes(path, then, then)); err != nil {
			t.Fatal(err)
		}
		c.do(dir)
		if got := names(dir); !slices.Equal(got, c.want) {
			t.Errorf("%s: the directory holds %v, want %v", name, got, c.want)
		}
	}
}

func TestAReadOnlyDirectoryIsNeverChanged(t *testing.T) {
	dir := Dir{Path: filepath.Dir(testkit.WriteFile(t, "count.toml", []byte("corrupt"))), ReadOnly: true}
	file, _ := counterFormat.Open(dir, slog.New(slog.DiscardHandler))
	err := errors.Join(file.Update(increment), file.Remove())
	if got := names(dir.Path); err != nil || !slices.Equal(got, []string{"count.toml"}) {
		t.Errorf("the directory holds %v (%v)", got, err)
	}
}
