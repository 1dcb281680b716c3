package firmware

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

const (
	sketchDir = "../../firmware/trackd_vrduino"
	boardDir  = "teensy"
)

// flaw is an edit that takes one precaution out of the sketch.
type flaw struct{ sound, flawed string }

// bench links the sketch with the simulated board at one bus clock.
type bench struct {
	hz     int64
	board  string  // object file
	sketch program // without flaws
}

// Benches are built once, and their files last until the last test has run.
var (
	benches  = map[int64]bench{}
	buildDir string
)

func TestMain(m *testing.M) {
	var err error
	if buildDir, err = os.MkdirTemp("", "trackd-firmware"); err != nil {
		panic(err)
	}
	defer func() { _ = os.RemoveAll(buildDir) }()
	m.Run()
}

func buildBench(t *testing.T, hz int64) bench {
	if b, ok := benches[hz]; ok {
		return b
	}
	b := bench{hz: hz, board: filepath.Join(buildDir, fmt.Sprintf("board-%d.o", hz))}
	var unit strings.Builder
	for name := range sources(t, boardDir) {
		if filepath.Ext(name) == ".cpp" {
			fmt.Fprintf(&unit, "#include %q\n", name)
		}
	}
	b.compile(t, unit.String(), "-std=c++17", "-c", "-o", b.board)
	b.sketch = b.link(t, filepath.Join(buildDir, fmt.Sprint("sketch-", hz)))
	benches[hz] = b
	return b
}

// link builds the sketch at that path, with any flaws put into it.
func (b bench) link(t *testing.T, path string, flaws ...flaw) program {
	var unit strings.Builder
	for _, source := range copySketch(t, t.TempDir(), flaws) {
		fmt.Fprintf(&unit, "#include %q\n", source)
	}
	b.compile(
		t,
		unit.String(),
		"-std=c++14",
		"-fsanitize=undefined",
		"-fsanitize-undefined-trap-on-error",
		b.board,
		"-o",
		path,
	)
	return program(path)
}

func (b bench) compile(t *testing.T, source string, args ...string) {
	args = append(
		[]string{"-O1", fmt.Sprintf("-DF_BUS=%d", b.hz), "-I" + boardDir, "-x", "c++", "-", "-x", "none"},
		args...)
	cmd := exec.Command(testkit.Tool(t, "g++"), args...)
	cmd.Stdin = strings.NewReader(source)
	succeed(t, cmd)
}

// succeed returns a program's output, and fails the test unless it exits with 0.
func succeed(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	result := testkit.RunCommand(t, cmd)
	if result.ExitCode != 0 {
		t.Fatalf("%s: exit code %d\n%s", cmd.Path, result.ExitCode, result.Stderr)
	}
	return result.Stdout
}

// sources reads a directory, which also tells go test's cache what was used.
func sources(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	texts := map[string]string{}
	for _, entry := range entries {
		text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		texts[entry.Name()] = string(text)
	}
	return texts
}

// copySketch writes the sketch into dir and returns the files to compile.
func copySketch(t *testing.T, dir string, flaws []flaw) (units []string) {
	edits := 0
	for name, text := range sources(t, sketchDir) {
		for _, f := range flaws {
			edits += strings.Count(text, f.sound)
			text = strings.ReplaceAll(text, f.sound, f.flawed)
		}
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if filepath.Ext(name) != ".h" {
			units = append(units, path)
		}
	}
	if edits != len(flaws) {
		t.Fatalf("the flaws %q matched the sketch %d times, want once each", flaws, edits)
	}
	return units
}

func TestCompilesForCortexM4(t *testing.T) {
	dir := t.TempDir()
	object := filepath.Join(dir, "sketch.o")
	args := []string{
		"-mcpu=cortex-m4", "-mthumb", "-O2", "-std=gnu++14", "-fno-exceptions", "-fno-rtti",
		"-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror",
		"-I" + boardDir, "-nostdlib", "-r", "-o", object, "-x", "c++",
	}
	sources(t, boardDir)
	succeed(t, exec.Command(testkit.Tool(t, "arm-none-eabi-g++"), append(args, copySketch(t, dir, nil)...)...))

	symbols := succeed(t, exec.Command(testkit.Tool(t, "arm-none-eabi-nm"), object))
	for _, name := range []string{"setup", "loop", "ftm0_isr"} {
		if !strings.Contains(symbols, " T "+name+"\n") {
			t.Errorf("%s is not defined under the name that the core calls", name)
		}
	}
	if found := regexp.MustCompile(`U (__aeabi_([fd]|u?[il]2[fd])|malloc|_Zn[wa]|\w*printf)\w*`).
		FindString(symbols); found != "" {
		t.Errorf("the sketch needs %q, want no floating point, heap or printf", found)
	}

	var text, data, bss int
	_, sizes, _ := strings.Cut(succeed(t, exec.Command(testkit.Tool(t, "arm-none-eabi-size"), object)), "\n")
	if _, err := fmt.Sscan(sizes, &text, &data, &bss); err != nil {
		t.Fatal(err)
	}
	t.Logf("%d bytes of code and %d of RAM, without the core", text, data+bss)
	if limit := 32 << 10; data+bss > limit {
		t.Errorf("RAM = %d bytes, want at most %d, half of the chip's", data+bss, limit)
	}
}
