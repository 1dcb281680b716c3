package tomlfile

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

type document struct {
	Version int
	Name    string
	Size    float64
	On      bool
	List    []string
}

func TestAResavedFileReadsTheSame(t *testing.T) {
	const clean = "# 5 µs\nversion = 1\nname = 'head'\n"
	encode := func(to encoding.Encoding) string {
		encoded, err := to.NewEncoder().String(clean)
		if err != nil {
			t.Fatal(err)
		}
		return encoded
	}
	for name, text := range map[string]string{
		"clean":                  clean,
		"byte-order mark":        "\uFEFF" + clean,
		"CRLF":                   strings.ReplaceAll(clean, "\n", "\r\n"),
		"CR":                     strings.ReplaceAll(clean, "\n", "\r"),
		"DOS end of file":        clean + "\x1A",
		"UTF-16":                 encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
		"UTF-16, big-endian":     encode(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 with no mark":    encode(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"code page in a comment": encode(charmap.Windows1252),
	} {
		got := document{Size: 7}
		if _, err := Decode([]byte(text), 1, &got); err != nil || got.Name != "head" || got.Size != 7 {
			t.Errorf("%s: got %+v, %v, want the name set and the size left alone", name, got, err)
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"\n\ncolour = 1":                `line 3: unknown key "colour"`,
		"name = 5":                      `line 1: name: expected text in "quotes", found a TOML integer`,
		"size = 'big'":                  "size: expected a number",
		"version = 1.5":                 "version: expected a whole number",
		"on = 'yes'":                    "on: expected true or false",
		"list = 1":                      "list: expected a list in [brackets]",
		"on = True":                     "(write true or false)",
		"name = head":                   `(put text in "quotes")`,
		"name = “head”":                 "made the quotes curly",
		"name\u00A0= 'head'":            "no-break",
		"size = −1":                     "plain hyphen",
		"size = 0,5":                    "decimal point",
		`name = "C:\Users\me"`:          "Windows path",
		"```toml":                       "remove the fence",
		"; comment":                     "a comment starts with #",
		"name: head":                    "write key = value",
		"name = 'k\xF6pf'":              `the value of "name" is not UTF-8`,
		"PK\x03\x04\x00\x00":            "not plain text",
		`{\rtf1\ansi name = 1}`:         "not plain text",
		strings.Repeat("#", MaxBytes+1): "larger than",
	} {
		if _, err := Decode([]byte(text), 1, new(document)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q\n got %v\nwant %s", text, err, want)
		}
	}
}

func TestANewerVersionIsRefusedWhateverItsKeys(t *testing.T) {
	if _, err := Decode([]byte("name = 5\nfuture = true\nversion = 2"), 1, new(document)); !errors.Is(err, ErrTooNew) {
		t.Errorf("got %v, want ErrTooNew", err)
	}
}

func TestACostlyDocumentIsRefusedBeforeItIsDecoded(t *testing.T) {
	numbered := func(format string) string {
		var text strings.Builder
		for i := range 25_000 {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	for name, c := range map[string]struct{ text, want string }{
		"keys":            {numbered("k%d = 1\n"), "more than 5000 keys"},
		"tables":          {numbered("[k%d]\n"), "more than 5000 keys"},
		"listed tables":   {numbered("[[k%d]]\n"), "more than 5000 keys"},
		"an inline table": {"a = [{\n" + numbered("k%d = 1,\n") + "}]", "more than 5000 keys"},
		"a deep key":      {strings.Repeat("a.", 6000) + "a = 1", "more than 5000 keys"},
		"a long key":      {"\n" + strings.Repeat("a.", 400_000) + "a = 1", "line 2 is longer"},
		"a long header":   {"[" + strings.Repeat("a.", 400_000) + "a]", "line 1 is longer"},
		"deep lists":      {"a = " + strings.Repeat("[\n", 400_000), "nested"},
	} {
		if _, err := Decode([]byte(c.text), 1, new(document)); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %q", name, err, c.want)
		}
	}
}
