package testkit

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"sync"
	"testing"
	"time"
)

var built struct {
	once sync.Once
	path string
	err  error
}

// Binary returns the path of trackd, built from this checkout once in each
// test process. TRACKD_BINARY names another one, such as an installed package's.
func Binary(tb testing.TB) string {
	tb.Helper()
	if path := os.Getenv("TRACKD_BINARY"); path != "" {
		return path
	}
	root := Root(tb)
	built.once.Do(func() { built.path, built.err = build(root) })
	Must(tb, built.err)
	return built.path
}

// build links under a name of its own and then renames, because the tests of
// other packages may be running the previous file.
func build(root string) (string, error) {
	// go test caches a result until a file that the test looked at changes.
	for _, dir := range []string{"cmd", "internal"} {
		look := func(_ string, _ fs.DirEntry, err error) error { return err }
		if err := filepath.WalkDir(filepath.Join(root, dir), look); err != nil {
			return "", err
		}
	}
	path := filepath.Join(root, "bin", "test", "trackd")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	fresh := fmt.Sprintf("%s.%d", path, os.Getpid())
	cmd := exec.Command("go", "build", "-o", fresh, "./cmd/trackd")
	cmd.Dir, cmd.Env = root, append(os.Environ(), "CGO_ENABLED=0")
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build trackd: %w\n%s", err, out)
	}
	return path, os.Rename(fresh, path)
}

// Command prepares the built trackd with an empty state directory of its own.
func Command(tb testing.TB, args ...string) *exec.Cmd {
	tb.Helper()
	cmd := exec.Command(Binary(tb), args...)
	cmd.Env = append(os.Environ(), "STATE_DIRECTORY="+tb.TempDir(), "NOTIFY_SOCKET=", "WATCHDOG_USEC=")
	return cmd
}

// Result is what a finished program left behind.
type Result struct {
	Stdout, Stderr string
	ExitCode       int
}

// Run runs the built trackd to its end.
func Run(tb testing.TB, args ...string) Result {
	tb.Helper()
	return RunCommand(tb, Command(tb, args...))
}

// RunCommand runs a program to its end, and fails the test if it has none.
func RunCommand(tb testing.TB, cmd *exec.Cmd) Result {
	tb.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	Must(tb, cmd.Start())
	overdue := time.AfterFunc(4*Patience, func() { _ = cmd.Process.Kill() })
	err := cmd.Wait()
	if !overdue.Stop() {
		tb.Fatalf("%v did not end; it said:\n%s", cmd.Args, &stderr)
	}
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		Must(tb, err)
	}
	return Result{Stdout: stdout.String(), Stderr: stderr.String(), ExitCode: cmd.ProcessState.ExitCode()}
}
