//go:build unix

package e2e

import (
	"errors"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"trackd/internal/testkit"
)

func TestAPortWithoutPermissionGetsOneClearLine(t *testing.T) {
	device, err := filepath.EvalSymlinks(testkit.NewTerminal(t).Path)
	if err != nil {
		t.Fatal(err)
	}
	if err := os.Chmod(device, 0); err != nil {
		t.Fatal(err)
	}
	cmd := testkit.Command(t, "--port", device, "--state-dir", "none", "--listen", "127.0.0.1:0",
		"--send", "json://"+testkit.ListenUDP(t).Addr)
	if os.Geteuid() == 0 {
		// Root is refused nothing, so an ordinary user runs a copy that it can reach.
		const nobody = 65534
		dir := t.TempDir()
		program := testkit.ReadFile(t, cmd.Path)
		cmd.Path, cmd.Dir = filepath.Join(dir, "trackd"), dir
		if err := errors.Join(os.Chmod(filepath.Dir(dir), 0o711), os.Chmod(dir, 0o711),
			os.WriteFile(cmd.Path, program, 0o755)); err != nil {
			t.Fatal(err)
		}
		cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	}
	checkOneLine(t, testkit.RunCommand(t, cmd), "dialout")
}
