package docs

import (
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

var (
	link       = regexp.MustCompile(`\]\(([^)\s]+)\)`)
	heading    = regexp.MustCompile(`(?m)^#+ (.*)$`)
	notInSlug  = regexp.MustCompile(`[^\pL\pN _-]`)
	flagName   = regexp.MustCompile(`^--[a-z][a-z-]*`)
	helpFlag   = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[a-z-]+)`)
	helpEntry  = regexp.MustCompile(`(?m)^  ([a-z][a-z-]+)  +\S`)
	makeTarget = regexp.MustCompile(`^[a-z][a-z-]*$`)
)

// anchors returns the names that GitHub gives to a page's headings.
func (p page) anchors() (names []string) {
	for _, title := range captures(heading, p.prose) {
		names = append(names, strings.ReplaceAll(notInSlug.ReplaceAllString(strings.ToLower(title), ""), " ", "-"))
	}
	return names
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages, linked := manual(t), map[string]bool{"README.md": true}
	for _, p := range pages {
		for _, target := range captures(link, codeSpan.ReplaceAllString(p.prose, "code")) {
			if strings.Contains(target, "://") {
				continue
			}
			file, anchor, _ := strings.Cut(target, "#")
			name := p.name
			if file != "" {
				name = path.Join(path.Dir(p.name), file)
				linked[name] = true
			}
			if _, err := os.Stat(filepath.Join(testkit.Root(t), name)); err != nil {
				t.Errorf("%s links to %s: %v", p.name, target, err)
			} else if anchor != "" && !slices.Contains(readPage(t, name).anchors(), anchor) {
				t.Errorf("%s links to %s, and there is no such heading", p.name, target)
			}
		}
	}
	for _, p := range pages {
		if !linked[p.name] {
			t.Errorf("no page links to %s", p.name)
		}
	}
}

func help(t *testing.T, command string) string {
	return testkit.Run(t, append(strings.Fields(command), "--help")...).Stdout
}

// A flag after trackd must be that command's. One named alone may be any command's.
func TestCommandsAndFlagsExist(t *testing.T) {
	flags, anyFlag := map[string][]string{}, []string{}
	for _, command := range append(captures(helpEntry, help(t, "")), "", "config check", "man") {
		flags[command] = captures(helpFlag, help(t, command))
		anyFlag = append(anyFlag, flags[command]...)
	}
	for _, p := range manual(t) {
		for _, line := range p.code() {
			for _, words := range commands(line) {
				known, exists := anyFlag, true
				if words[0] == "trackd" {
					known, exists = flags[subcommand(words)]
				} else if !flagName.MatchString(words[0]) {
					continue
				}
				if !exists {
					t.Errorf("%s: no such command: %s", p.name, line)
				}
				for _, word := range words {
					if flag := flagName.FindString(word); flag != "" && !slices.Contains(known, flag) {
						t.Errorf("%s: no flag %s: %s", p.name, flag, line)
					}
				}
			}
		}
	}
}

func TestMakeTargetsExist(t *testing.T) {
	rules := readFile(t, "Makefile") + readFile(t, "deploy/install.mk") + readFile(t, "deploy/dist.mk")
	targets := strings.Fields(strings.Join(captures(regexp.MustCompile(`(?m)^([a-z][a-z -]*):`), rules), " "))
	for _, p := range manual(t) {
		for _, line := range p.code() {
			for _, words := range commands(line) {
				if words[0] == "make" && len(words) > 1 && makeTarget.MatchString(words[1]) && !slices.Contains(targets, words[1]) {
					t.Errorf("%s: no such target: %s", p.name, line)
				}
			}
		}
	}
}

func TestEverySceneAndFaultIsDescribed(t *testing.T) {
	for name, listed := range map[string][]string{
		"docs/evaluation.md":      captures(helpEntry, help(t, "simulate")),
		"docs/troubleshooting.md": captures(regexp.MustCompile(`Fault = "(.+)"`), readFile(t, "internal/doctor/finding.go")),
	} {
		if len(listed) == 0 {
			t.Errorf("found nothing to look for in %s", name)
		}
		described := readPage(t, name).code()
		for _, entry := range listed {
			if !slices.Contains(described, entry) {
				t.Errorf("%s lacks %s", name, entry)
			}
		}
	}
}
