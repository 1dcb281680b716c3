// Package docs holds the manual to the product: its links lead somewhere, the
// names in it exist, and its commands run and print what it shows.
//
// A page's fenced blocks are read by their language:
//
//	sh       commands
//	console  commands after "$ ", each followed by some of what it prints
//	toml     a file for later commands, if its first line is "# NAME.toml"
package docs

import (
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"trackd/internal/testkit"
)

// page is one Markdown file.
type page struct {
	name   string // from the top of the checkout, such as "docs/vr.md"
	prose  string // all that is not in a block
	blocks []block
}

// block is a fenced or indented block. An indented one has no language.
type block struct {
	language string
	lines    []string // with those that end in a backslash joined to the next
}

// manual returns the README and every page under docs.
func manual(t *testing.T) (pages []page) {
	paths, err := filepath.Glob(filepath.Join(testkit.Root(t), "docs", "*.md"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found no pages: %v", err)
	}
	for _, path := range paths {
		pages = append(pages, readPage(t, "docs/"+filepath.Base(path)))
	}
	return append(pages, readPage(t, "README.md"))
}

func readFile(t *testing.T, name string) string {
	return string(testkit.ReadFile(t, filepath.Join(testkit.Root(t), name)))
}

func readPage(t *testing.T, name string) page {
	p := page{name: name}
	var prose strings.Builder
	var open *block
	for line := range strings.SplitSeq(strings.ReplaceAll(readFile(t, name), "\\\n", " "), "\n") {
		language, fence := strings.CutPrefix(strings.TrimSpace(line), "```")
		switch {
		case fence && open == nil:
			open = &block{language: language}
		case fence:
			p.blocks, open = append(p.blocks, *open), nil
		case open != nil:
			open.lines = append(open.lines, line)
		case strings.HasPrefix(line, "    "):
			p.blocks = append(p.blocks, block{lines: []string{line}})
		default:
			prose.WriteString(line + "\n")
		}
	}
	if open != nil {
		t.Fatalf("%s: a fenced block never ends", name)
	}
	p.prose = prose.String()
	return p
}

var (
	codeSpan  = regexp.MustCompile("`([^`]+)`")
	shellWord = regexp.MustCompile(`'[^']*'|\S+`)
)

// code returns each line of a page's blocks, and each code span of its prose.
func (p page) code() (lines []string) {
	for _, b := range p.blocks {
		lines = append(lines, b.lines...)
	}
	return append(lines, captures(codeSpan, p.prose)...)
}

// captures returns the first group of every match.
func captures(pattern *regexp.Regexp, text string) (found []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, match[1])
	}
	return found
}

// commands splits a line of shell into the words of each command in it,
// without a prompt, sudo, quotes or a comment.
func commands(line string) (all [][]string) {
	line, _, _ = strings.Cut(line, " # ")
	var words []string
	for _, word := range append(shellWord.FindAllString(line, -1), "|") {
		switch {
		case word == "|" || word == "&&":
			if len(words) > 0 {
				all, words = append(all, words), nil
			}
		case len(words) == 0 && (word == "$" || word == "sudo"):
		case word == "bin/trackd":
			words = append(words, "trackd")
		default:
			words = append(words, strings.Trim(word, "'"))
		}
	}
	return all
}

// subcommand returns what follows trackd up to its arguments: "" for the daemon.
func subcommand(words []string) string {
	switch {
	case len(words) < 2 || strings.HasPrefix(words[1], "-"):
		return ""
	case words[1] == "config" && len(words) > 2:
		return "config " + words[2]
	default:
		return words[1]
	}
}
