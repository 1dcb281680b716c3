//go:build linux

package deploy_test

import (
	"debug/elf"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

const (
	release      = "1.2.3"
	editedConfig = "version = 1\nfloor_height = 1.5\n"
)

// clone returns a fresh clone of what is committed, as a user would get it.
func clone(t *testing.T) string {
	t.Helper()
	if testing.Short() {
		t.Skip("this test builds trackd again")
	}
	if _, err := os.Stat(filepath.Join(testkit.Root(t), ".git")); err != nil {
		testkit.Missing(t, "a git checkout")
	}
	dir := filepath.Join(t.TempDir(), "trackd")
	run(t, "git", "clone", "--quiet", "--depth", "1", "file://"+testkit.Root(t), dir)
	return dir
}

func remove(t *testing.T, dir string) {
	t.Helper()
	if err := os.RemoveAll(dir); err != nil {
		t.Fatal(err)
	}
}

// files lists the files under dir, by their paths from it.
func files(t *testing.T, dir string) (names []string) {
	t.Helper()
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			names = append(names, name)
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return names
}

// checkInstalled runs the command line of the unit installed under root.
func checkInstalled(t *testing.T, root, prefix string) {
	t.Helper()
	commandLine := settings(t, root+prefix+"/lib/systemd/system/trackd.service", "ExecStart")[0]
	for i, word := range commandLine {
		if filepath.IsAbs(word) {
			commandLine[i] = root + word
		}
	}
	if want := root + prefix + "/bin/trackd"; commandLine[0] != want {
		t.Fatalf("the unit starts %s, want %s", commandLine[0], want)
	}
	if version := run(t, commandLine[0], "version"); !strings.HasPrefix(version, "trackd "+release+" ") {
		t.Errorf("version = %q, want release %s", version, release)
	}
	checkBundled(t, root+prefix+"/share/doc/trackd")
	checkStatic(t, commandLine[0])
	checkMainJob(t, commandLine...)
}

// checkBundled wants the manual, the clients and the firmware in dir, with all that the manual links to.
func checkBundled(t *testing.T, dir string) {
	t.Helper()
	have, link := files(t, dir), regexp.MustCompile(`\]\(([^)#:]+)[)#]`)
	for _, name := range []string{
		"README.md", "docs/getting-started.md", "clients/c/trackd.h", "clients/unity/package.json",
		"clients/godot/trackd_tracker.gd", "firmware/platformio.ini", "firmware/trackd_vrduino/trackd_vrduino.ino",
	} {
		if !slices.Contains(have, name) {
			t.Errorf("%s lacks %s", dir, name)
		}
	}
	for _, page := range slices.DeleteFunc(have, func(name string) bool { return filepath.Ext(name) != ".md" }) {
		for _, match := range link.FindAllSubmatch(testkit.ReadFile(t, filepath.Join(dir, page)), -1) {
			if _, err := os.Stat(filepath.Join(dir, filepath.Dir(page), string(match[1]))); err != nil {
				t.Errorf("%s links to what is not there: %v", page, err)
			}
		}
	}
}

func checkStatic(t *testing.T, path string) {
	t.Helper()
	binary, err := elf.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer binary.Close()
	if libraries, err := binary.ImportedLibraries(); err != nil || len(libraries) > 0 {
		t.Errorf("%s needs the libraries %v (%v), want none", path, libraries, err)
	}
}

func TestMakeInstall(t *testing.T) {
	const prefix = "/opt/trackd"
	source, root := clone(t), t.TempDir()
	config := root + prefix + "/etc/trackd/trackd.toml"
	build := func(target string) {
		run(t, "make", "-C", source, target, "DESTDIR="+root, "PREFIX="+prefix, "VERSION="+release, "SERIAL_GROUP=uucp")
	}

	build("install")
	checkInstalled(t, root, prefix)
	if groups := settings(t, root+prefix+"/lib/systemd/system/trackd.service",
		"SupplementaryGroups"); groups[0][0] != "uucp" {
		t.Errorf("the unit joins %v, want uucp", groups)
	}
	rules := string(testkit.ReadFile(t, root+prefix+"/lib/udev/rules.d/70-trackd.rules"))
	if strings.Contains(rules, `"dialout"`) ||
		!strings.Contains(rules, `GROUP="uucp"`) {
		t.Errorf("the rules do not give the port to uucp alone:\n%s", rules)
	}

	write(t, config, editedConfig)
	build("install")
	build("uninstall")
	if left := files(t, root); len(left) != 1 {
		t.Errorf("uninstall left %v, want only the config", left)
	}
	if got := string(testkit.ReadFile(t, config)); got != editedConfig {
		t.Errorf("the edited config became:\n%s", got)
	}
}

func TestDebianPackageAndArchive(t *testing.T) {
	nfpm := testkit.Tool(t, "nfpm") // from `make tools`
	source, dist, root := clone(t), t.TempDir(), t.TempDir()
	archive := filepath.Join(dist, "trackd_"+release+"_linux_"+runtime.GOARCH+".tar.gz")
	run(t, "make", "-C", source, "deb", archive, "NFPM="+nfpm, "DIST="+dist, "VERSION="+release)
	remove(t, source)
	run(t, "tar", "-C", dist, "-xf", archive)
	checkBundled(t, strings.TrimSuffix(archive, ".tar.gz"))

	// With its own root and database, dpkg leaves this machine's alone.
	dpkg := func(args ...string) {
		run(t, "dpkg", append([]string{
			"--root", root, "--log", filepath.Join(dist, "dpkg.log"), "--path-include", "*",
			"--force-script-chrootless", "--force-not-root", "--force-bad-path",
		}, args...)...)
	}
	deb := filepath.Join(dist, "trackd_"+release+"_"+runtime.GOARCH+".deb")
	dpkg("--install", deb)
	checkInstalled(t, root, "/usr")

	for name, want := range map[string]string{
		"usr/lib/udev/rules.d/70-trackd.rules":            "ID_MM_DEVICE_IGNORE",
		"usr/share/bash-completion/completions/trackd":    "__start_trackd",
		"usr/share/zsh/vendor-completions/_trackd":        "#compdef trackd",
		"usr/share/fish/vendor_completions.d/trackd.fish": "complete -c trackd",
		"usr/share/doc/trackd/copyright":                  "go.bug.st/serial",
		"usr/share/trackd/alerts.yml":                     "TrackdBoardGone",
	} {
		if !strings.Contains(string(testkit.ReadFile(t, filepath.Join(root, name))), want) {
			t.Errorf("%s lacks %q", name, want)
		}
	}
	page := run(t, "man", "--warnings", "--manpath", root+"/usr/share/man", "trackd")
	if !strings.Contains(page, "--port") || strings.Contains(page, "troff:") {
		t.Errorf("the man page lacks --port, or has warnings:\n%s", page)
	}

	config := root + "/etc/trackd/trackd.toml"
	write(t, config, editedConfig)
	dpkg("--install", deb)
	dpkg("--remove", "trackd")
	if got := string(testkit.ReadFile(t, config)); got != editedConfig {
		t.Errorf("the edited config became:\n%s", got)
	}
	dpkg("--purge", "trackd")
	ofDpkg := func(name string) bool { return strings.HasPrefix(name, "var/lib/dpkg/") }
	if left := slices.DeleteFunc(files(t, root), ofDpkg); len(left) > 0 {
		t.Errorf("purging left %v", left)
	}
}

// Go downloads another toolchain for a module that asks for a later patch than it has.
func TestTheModuleAsksForNoPatchRelease(t *testing.T) {
	if line := regexp.MustCompile(`(?m)^(go \d+\.\d+\.[1-9]|toolchain ).*`).
		Find(testkit.ReadFile(t, filepath.Join(testkit.Root(t), "go.mod"))); line != nil {
		t.Errorf("go.mod says %q, want the first release of a version", line)
	}
}
