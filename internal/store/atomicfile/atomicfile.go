// Package atomicfile replaces a file so that a crash, a kill or a full disk
// leaves its old contents or its new ones, never a mixture.
//
// google/renameio would not do: on Windows it writes in place, and on FAT its chmod fails.
package atomicfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"
)

// abandonedAfter is longer than a living writer leaves its temporary file untouched.
const abandonedAfter = time.Minute

// Write stores data at path: it fills a temporary file in the same directory,
// flushes it to the disk and renames it into place. An existing file keeps its
// permissions, and a symbolic link is followed rather than replaced.
func Write(path string, data []byte) error {
	target, mode, err := resolve(path)
	if err != nil {
		return err
	}
	Tidy(target, abandonedAfter)
	temp, err := createBeside(target)
	if err != nil {
		return err
	}
	err = errors.Join(fill(temp, data, mode), temp.Close())
	if err == nil {
		err = os.Rename(temp.Name(), target)
	}
	if err != nil {
		return errors.Join(err, os.Remove(temp.Name()))
	}
	syncDirectory(filepath.Dir(target))
	return nil
}

// Check reports why Write would fail, as far as that can be told in advance.
// It changes nothing.
func Check(path string) error {
	target, _, err := resolve(path)
	if err != nil {
		return err
	}
	temp, err := createBeside(target)
	if err != nil {
		return err
	}
	return errors.Join(temp.Close(), os.Remove(temp.Name()))
}

// Tidy removes the temporary files of path that are at least that old, which a
// killed Write leaves. One that cannot be removed does no harm.
func Tidy(path string, age time.Duration) {
	target, _, err := resolve(path)
	if err != nil {
		return
	}
	dir := filepath.Dir(target)
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		number, ours := strings.CutPrefix(entry.Name(), "."+filepath.Base(target)+".")
		if !ours || strings.TrimLeft(number, "0123456789") != ".tmp" {
			continue
		}
		if info, err := entry.Info(); err == nil && time.Since(info.ModTime()).Abs() >= age {
			_ = os.Remove(filepath.Join(dir, entry.Name()))
		}
	}
}

// resolve returns the file that path stands for and the permissions it should have.
func resolve(path string) (target string, mode fs.FileMode, err error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return path, 0o644, nil
	case err != nil:
		return "", 0, err
	case !info.Mode().IsRegular():
		return "", 0, fmt.Errorf("%s is not a regular file", path)
	}
	target, err = filepath.EvalSymlinks(path)
	return target, info.Mode().Perm(), err
}

func createBeside(target string) (*os.File, error) {
	temp, err := os.CreateTemp(filepath.Dir(target), "."+filepath.Base(target)+".*.tmp")
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		// The temporary name means nothing to the user.
		return nil, &fs.PathError{Op: "create a file in", Path: filepath.Dir(target), Err: failure.Err}
	}
	return temp, err
}

func fill(file *os.File, data []byte, mode fs.FileMode) error {
	if _, err := file.Write(data); err != nil {
		return err
	}
	_ = file.Chmod(mode) // FAT and some network file systems have no permissions to set.
	return file.Sync()
}

// syncDirectory makes a rename outlast a power cut where the system can:
// Windows cannot flush a directory, and the file is whole either way.
func syncDirectory(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = dir.Sync()
		_ = dir.Close()
	}
}
