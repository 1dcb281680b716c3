// Package testkit finds what tests need from outside their own package: the
// reference recordings, other programs, and the built daemon.
package testkit

import (
	"bytes"
	"compress/gzip"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Must fails the test if there is an error.
func Must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Root returns the top directory of the checkout.
func Root(tb testing.TB) string {
	tb.Helper()
	dir, err := os.Getwd()
	Must(tb, err)
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	tb.Fatal("no go.mod above the working directory")
	return ""
}

// Shared returns the path of a reference file, such as "data/vrduino/ticks.csv",
// in the directory named shared beside the checkout.
func Shared(tb testing.TB, name string) string {
	tb.Helper()
	path := filepath.Join(Root(tb), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "../shared/"+name)
	}
	return path
}

// Tool returns the path of a program on PATH.
func Tool(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, name)
	}
	return path
}

// Missing skips the test for want of something, or fails it under CI=true,
// where everything is meant to be installed.
func Missing(tb testing.TB, what string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatalf("this test needs %s, which CI must provide", what)
	}
	tb.Skipf("this test needs %s", what)
}

// ReadFile returns the contents of a file, unpacked if its name ends in .gz.
func ReadFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	Must(tb, err)
	if filepath.Ext(path) != ".gz" {
		return data
	}
	unpacked, err := gzip.NewReader(bytes.NewReader(data))
	Must(tb, err)
	data, err = io.ReadAll(unpacked)
	Must(tb, err)
	return data
}

// WriteFile puts a file of that name in a new scratch directory, and returns its path.
func WriteFile(tb testing.TB, name string, data []byte) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	Must(tb, os.WriteFile(path, data, 0o600))
	return path
}
