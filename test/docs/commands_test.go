package docs

import (
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

// TestCommandsRun follows each page from top to bottom in an empty directory, so
// a command finds only the files that the page has made so far.
func TestCommandsRun(t *testing.T) {
	board := testkit.Run(t, "simulate", "--scene", "still", "--duration", "1m")
	if board.ExitCode != 0 {
		t.Fatal(board.Stderr)
	}
	for _, p := range manual(t) {
		if p.name == "docs/figures.md" || p.name == "docs/development.md" {
			continue // their commands need the reference recordings
		}
		t.Run(filepath.Base(p.name), func(t *testing.T) {
			t.Parallel()
			r := reader{t: t, dir: t.TempDir(), board: []byte(board.Stdout)}
			for _, b := range p.blocks {
				r.follow(b)
			}
		})
	}
}

// reader does what one page says.
type reader struct {
	t     *testing.T
	dir   string
	board []byte // a recording that stands in for every serial port
}

var fileComment = regexp.MustCompile(`^# (\S+\.toml)$`)

func (r reader) follow(b block) {
	switch b.language {
	case "toml":
		for _, name := range captures(fileComment, b.lines[0]) {
			if err := os.WriteFile(filepath.Join(r.dir, name), []byte(strings.Join(b.lines, "\n")), 0o600); err != nil {
				r.t.Fatal(err)
			}
		}
	case "sh":
		for _, line := range b.lines {
			r.run(line)
		}
	case "console":
		for _, step := range strings.Split("\n"+strings.Join(b.lines, "\n"), "\n$ ")[1:] {
			line, shown, _ := strings.Cut(step, "\n")
			if printed := r.run(line); !sameForm(shown, printed) {
				r.t.Errorf("%s\nprints\n%s\nbut the page shows\n%s", line, printed, shown)
			}
		}
	}
}

// run carries out a line, unless it needs hardware, root or another program, and returns what it printed.
func (r reader) run(line string) string {
	all := commands(line)
	if len(all) == 0 || strings.Contains(line, "sudo ") ||
		slices.ContainsFunc(all, func(words []string) bool { return words[0] != "trackd" }) {
		return ""
	}
	r.t.Log(line)
	args := all[0][1:]
	switch command := subcommand(all[0]); {
	case command == "" || slices.Contains(args, "--realtime"):
		r.start(args).Stop()
		return ""
	case command == "recenter" || command == "forget" || command == "record":
		r.control(args)
		return ""
	case slices.Contains(args, "--port") || slices.Contains(args, "--pty") || command == "doctor" && len(args) == 1:
		return "" // it takes its time on a live port; test/e2e covers those
	}

	const defineTrackd = `set -o pipefail; trackd() { "$0" "$@"; }; `
	shell := exec.Command(testkit.Tool(r.t, "bash"), "-c", defineTrackd+line, testkit.Binary(r.t))
	shell.Dir, shell.Env = r.dir, testkit.Command(r.t).Env
	result := testkit.RunCommand(r.t, shell)
	if result.ExitCode != 0 {
		r.t.Fatalf("%s\nexited with %d: %s", line, result.ExitCode, result.Stderr)
	}
	return result.Stdout + result.Stderr
}

// start runs the daemon until it tracks. Every port and address is replaced by one of the test's own.
func (r reader) start(args []string) *testkit.Daemon {
	args = slices.Clone(args)
	if !slices.Contains(args, "--port") && !slices.Contains(args, "--demo") && !slices.Contains(args, "--realtime") {
		args = append(args, "--port", "auto")
	}
	if !slices.Contains(args, "--send") {
		args = append(args, "--send", "trackd://")
	}
	for i, flag := range args {
		switch flag {
		case "--port":
			args[i+1] = args[i+1][:strings.Index(args[i+1], "=")+1] + r.port()
		case "--send":
			args[i+1] = r.redirect(args[i+1])
		}
	}
	cmd := testkit.Command(r.t, append(args, "--listen", "127.0.0.1:0")...)
	cmd.Dir = r.dir
	d := testkit.StartCommand(r.t, cmd)
	if slices.Contains(args, "--profile") { // the recording is of another board
		d.WaitLog("msg=connected")
	} else {
		d.WaitLog("msg=tracking")
	}
	if slices.Contains(args, "--record") { // a replay of it must last long enough to report that it tracks
		enough := d.Metric("trackd_poses_total") + 500
		testkit.Eventually(r.t, "another second of poses", func() bool { return d.Metric("trackd_poses_total") > enough })
	}
	return d
}

// port returns a new copy of the board's recording, since no two boards may have the same path.
func (r reader) port() string { return testkit.WriteFile(r.t, "board.trk", r.board) }

// redirect keeps an output's format and options, and gives it an address of the test's.
func (r reader) redirect(output string) string {
	u, err := url.Parse(output)
	if err != nil {
		r.t.Fatal(err)
	}
	switch u.Scheme {
	case "vrpn", "course":
		u.Host = testkit.FreeAddress(r.t)
	case "monado":
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			r.t.Fatal(err)
		}
		r.t.Cleanup(func() { _ = listener.Close() })
		u.Host = listener.Addr().String()
	default:
		u.Host = testkit.ListenUDP(r.t).Addr
	}
	return u.String()
}

// control gives a command to a running daemon. It may be refused until the board is seen to rest.
func (r reader) control(args []string) {
	d := r.start(nil)
	defer d.Stop()
	args = append(args, "--listen", strings.TrimPrefix(d.URL, "http://"))
	if args[0] == "record" {
		args = append(args, "--duration", "2")
	}
	testkit.Eventually(r.t, strings.Join(args, " "), func() bool {
		cmd := testkit.Command(r.t, args...)
		cmd.Dir = r.dir
		return testkit.RunCommand(r.t, cmd).ExitCode == 0
	})
}

var number = regexp.MustCompile(`-?\d+(\.\d+)?`)

// sameForm reports whether two texts differ only in their numbers and spacing.
// In the one shown, "..." stands for any text.
func sameForm(shown, printed string) bool {
	form := func(text string) string { return strings.Join(strings.Fields(number.ReplaceAllString(text, "0")), " ") }
	parts := strings.Split(shown, "...")
	for i, part := range parts {
		parts[i] = regexp.QuoteMeta(form(part))
	}
	return regexp.MustCompile("^" + strings.Join(parts, ".*") + "$").MatchString(form(printed))
}

func TestSameForm(t *testing.T) {
	const printed = "IMU    501 samples\nState  tracking for 7.5 s, coasting for 0.2 s\n"
	for shown, want := range map[string]bool{
		"IMU 1002 samples\nState tracking for 8.0 s, coasting for 1 s": true,
		"IMU 501 samples\n...":                      true,
		"IMU 501 samples\nState tracking for 7.5 s": false,
		"...\nLight 720 pulses\n...":                false,
	} {
		if got := sameForm(shown, printed); got != want {
			t.Errorf("sameForm(%q) = %t, want %t", shown, got, want)
		}
	}
}
