package e2e

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"trackd/internal/testkit"
)

func TestEachMistakeGetsOneClearLine(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer taken.Close()
	dir := t.TempDir()
	missing, unused := filepath.Join(dir, "missing.trk"), filepath.Join(dir, "unused.trk")
	good := testkit.WriteFile(t, "good.trk", text(t, seated(time.Second)))
	prose := testkit.WriteFile(t, "prose.txt", []byte("Dear reader,\nthere is no data here.\n"))
	typo := testkit.WriteFile(t, "typo.toml", []byte("# settings\nestimater = 'lm'\n"))
	daemon := func(args ...string) []string {
		return append([]string{"--listen", "127.0.0.1:0", "--send", "json://" + testkit.ListenUDP(t).Addr}, args...)
	}
	for name, c := range map[string]struct {
		args []string
		want string
	}{
		"a missing file":               {[]string{"replay", missing}, "missing.trk"},
		"a missing file, in realtime":  {daemon("replay", "--realtime", missing), "missing.trk"},
		"a missing file as port":       {daemon("--port", missing), "missing.trk"},
		"a file name with controls":    {[]string{"replay", "a\x1b[2J\nb"}, `a\x1b[2J b`},
		"no file":                      {[]string{"replay"}, "trackd replay FILE"},
		"nothing usable":               {[]string{"replay", prose, "--format", "csv"}, "Dear reader"},
		"an unknown format":            {[]string{"replay", good, "--format", "xml"}, "[tum csv json]"},
		"an unknown estimator":         {[]string{"replay", good, "--estimator", "magic"}, "[homography lm pose sweep]"},
		"an output with no realtime":   {[]string{"replay", good, "--floor-height", "1"}, "--realtime"},
		"a missing calibration":        {[]string{"replay", good, "--calibration", missing}, "missing.trk"},
		"a bad calibration":            {daemon("--demo", "--calibration", prose), "not a valid calibration"},
		"an unknown flag":              {[]string{"--colour"}, "--colour"},
		"a time with no unit":          {[]string{"--predict", "20"}, "as in --predict 20ms"},
		"a decimal comma":              {[]string{"--floor-height", "1,9"}, "as in --floor-height 1.9"},
		"a word for a number":          {[]string{"simulate", "--seed", "one"}, "as in --seed 1"},
		"a port without its directory": {daemon("--port", "ttyACM0"), "as /dev/ttyACM0"},
		"the bootloader's rate":        {daemon("--demo", "--baud", "134"), "bootloader"},
		"an unknown command":           {[]string{"repaly"}, "replay"},
		"a missing config":             {daemon("--demo", "--config", missing), "missing.trk"},
		"an unknown key":               {daemon("--demo", "--config", typo), `line 2: unknown key "estimater"`},
		"an unknown key, checked":      {[]string{"config", "check", typo}, `line 2: unknown key "estimater"`},
		"an unknown output":            {daemon("--demo", "--send", "smoke://"), "opentrack"},
		"a taken address":              {daemon("--demo", "--record", unused, "--listen", taken.Addr().String()), "--listen"},
		"the demo on a port":           {daemon("--demo", "--port", good), "--demo"},
		"not a serial port":            {daemon("--port", os.DevNull, "--record", unused), "not a serial port"},
		"a directory as port":          {daemon("--port", dir), "directory"},
		"a recording that exists":      {daemon("--demo", "--record", prose), "never overwrites"},
		"no daemon to recentre":        {[]string{"recenter", "--listen", testkit.FreeAddress(t)}, "is trackd running"},
	} {
		t.Run(name, func(t *testing.T) { checkOneLine(t, testkit.Run(t, c.args...), c.want) })
	}
	if left := entries(t, dir); len(left) > 0 {
		t.Errorf("runs that never started left %v", left)
	}
	if got := string(testkit.ReadFile(t, prose)); !strings.HasPrefix(got, "Dear reader") {
		t.Errorf("the file that existed now holds %q", got)
	}
}

func checkOneLine(t *testing.T, got testkit.Result, want string) {
	t.Helper()
	if got.ExitCode != 1 || got.Stdout != "" || strings.Count(got.Stderr, "\n") != 1 ||
		!strings.Contains(got.Stderr, want) {
		t.Errorf("got %+v, want exit code 1 and one line with %q", got, want)
	}
}

func TestAFlagsPathMayStartAtHome(t *testing.T) {
	home := t.TempDir()
	cmd := testkit.Command(t, "simulate", "--duration", "0.1", "--output=~/run.trk")
	cmd.Dir, cmd.Env = t.TempDir(), append(cmd.Env, "HOME="+home)
	if result := testkit.RunCommand(t, cmd); result.ExitCode != 0 || len(entries(t, home)) != 1 {
		t.Errorf("got %+v and the files %v, want run.trk at home", result, entries(t, home))
	}
}

func TestTheCommandsForPackagers(t *testing.T) {
	for command, want := range map[string]string{
		"version":         "trackd ",
		"--version":       "trackd ",
		"man":             "\n.SS trackd replay FILE",
		"completion bash": "complete ",
		"config check " + filepath.Join("..", "..", "configs", "trackd.toml"): "is valid",
	} {
		if got := succeed(t, strings.Fields(command)...).Stdout; !strings.Contains(got, want) {
			t.Errorf("trackd %s printed %.200q, want %q in it", command, got, want)
		}
	}
}
