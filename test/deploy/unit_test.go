//go:build linux

package deploy_test

import (
	"maps"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

func TestUnitVerifies(t *testing.T) {
	// verify wants the program to exist. It only warns of a misspelt key.
	unit := string(testkit.ReadFile(t, deployed(t, "trackd.service")))
	path := testkit.WriteFile(t, "trackd.service", []byte(strings.Replace(unit, "/usr/bin/trackd", testkit.Binary(t), 1)))
	if said := run(t, "systemd-analyze", "verify", "--man=no", path); strings.Contains(said, "trackd.service") {
		t.Errorf("systemd-analyze verify said:\n%s", said)
	}
}

func TestUnitIsHardened(t *testing.T) {
	// The threshold is in tenths of the exposure, which is 9.6 with no hardening.
	report := run(t, "systemd-analyze", "security", "--offline=true", "--threshold=20", deployed(t, "trackd.service"))
	for _, want := range []string{
		"char-ttyACM:rw", "potentially has access to hardware devices", "runs with supplementary groups",
	} {
		if !strings.Contains(report, want) {
			t.Errorf("the serial port is shut out: no %q in\n%s", want, report)
		}
	}
}

// A device class is resolved when the service starts, from the drivers loaded then.
func TestUnitLoadsTheDriverOfEachDeviceItAllows(t *testing.T) {
	unit, drivers := deployed(t, "trackd.service"), map[string]string{"char-ttyACM": "cdc_acm", "char-ttyUSB": "usbserial"}
	for _, allowed := range settings(t, unit, "DeviceAllow") {
		for _, key := range []string{"Wants", "After"} {
			if loader := "modprobe@" + drivers[allowed[0]] + ".service"; !slices.Contains(settings(t, unit, key)[0], loader) {
				t.Errorf("%s lacks %s, so a %s plugged in later is denied", key, loader, allowed[0])
			}
		}
	}
}

// No udev runs here, so the rule's command is run on a terminal that echoes.
func TestTheRuleStopsAPortsEcho(t *testing.T) {
	rule := regexp.MustCompile(`(?m)^ACTION=="add", SUBSYSTEM=="tty",.* RUN\+="(.*)"$`).
		FindSubmatch(testkit.ReadFile(t, deployed(t, "70-trackd.rules")))
	if rule == nil {
		t.Fatal("no rule runs when a port appears")
	}
	port := testkit.NewTerminal(t)
	port.Stty("sane")
	command := strings.Fields(strings.ReplaceAll(string(rule[1]), "$devnode", port.Path))
	run(t, command[0], command[1:]...)
	if now := strings.Fields(run(t, "stty", "-F", port.Path, "-a")); !slices.Contains(now, "-echo") ||
		!slices.Contains(now, "-icanon") {
		t.Errorf("the port is left as %v, want it raw with no echo", now)
	}
}

// No systemd runs here to enforce the filter, so the calls are traced instead.
func TestUnitAllowsTheDaemonsSystemCalls(t *testing.T) {
	allowed := map[string]bool{}
	for _, words := range settings(t, deployed(t, "trackd.service"), "SystemCallFilter") {
		list, denies := strings.CutPrefix(strings.Join(words, " "), "~")
		for call := range expandCalls(t, strings.Fields(list)) {
			allowed[call] = !denies
		}
	}
	families := strings.Join(settings(t, deployed(t, "trackd.service"), "RestrictAddressFamilies")[0], " ") + " "

	path := filepath.Join(t.TempDir(), "trace")
	checkMainJob(t, testkit.Tool(t, "strace"), "--daemonize", "--follow-forks", "--output", path, testkit.Binary(t),
		"--record", "run.trk")
	trace := string(testkit.ReadFile(t, path))
	used := map[string]bool{}
	for _, match := range regexp.MustCompile(`(?m)^\d+ +(\w+)\((AF_\w+)?`).FindAllStringSubmatch(trace, -1) {
		call, family := match[1], match[2]
		if !used[call] && !allowed[call] {
			t.Errorf("the daemon calls %s, which the unit forbids", call)
		}
		if family != "" && !strings.Contains(families, family+" ") {
			t.Errorf("the daemon opens a socket of %s, which the unit forbids", family)
		}
		used[call] = true
	}
	if !used["ioctl"] || !used["socket"] {
		t.Errorf("the trace shows no port or no socket, only %v", used)
	}
}

// expandCalls resolves groups such as @system-service into their system calls.
func expandCalls(t *testing.T, names []string) map[string]bool {
	calls := map[string]bool{}
	for _, name := range names {
		if !strings.HasPrefix(name, "@") {
			calls[name] = true
			continue
		}
		listing := run(t, "systemd-analyze", "syscall-filter", name)
		members := strings.Fields(regexp.MustCompile(`#.*`).ReplaceAllString(listing, ""))[1:]
		maps.Copy(calls, expandCalls(t, members))
	}
	return calls
}
