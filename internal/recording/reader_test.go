package recording

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"trackd/internal/device"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

func describe(m *device.Message) []string {
	var out []string
	if m.Held != nil {
		out = describe(m.Held)
	}
	return append(out, fmt.Sprint(m.Kind, m.At, m.Restart, m.Index, m.Width, m.Seen, m.Values[:8]))
}

// readAll returns a file's messages as text, and its warnings.
func readAll(source io.Reader) (messages []string, warnings string, err error) {
	r, err := NewReader(source, "file")
	for err == nil {
		var m *device.Message
		if m, err = r.Next(); err == nil {
			messages = append(messages, describe(m)...)
		}
	}
	if errors.Is(err, io.EOF) {
		return messages, strings.Join(r.Warnings(), "\n"), nil
	}
	return messages, "", err
}

func mustRead(t *testing.T, text string) (messages []string, warnings string) {
	t.Helper()
	messages, warnings, err := readAll(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return messages, warnings
}

func simulate(tb testing.TB, format sim.Format, duration time.Duration) string {
	tb.Helper()
	scene := sim.Seated(1)
	if format == sim.StockLines {
		scene = sim.StockSketch(1)
	}
	scene.Duration, scene.Wire.Format = duration, format
	text, err := io.ReadAll(sim.New(scene))
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

func zipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = io.WriteString(w, text) // a Buffer does not fail
	_ = w.Close()
	return out.String()
}

func encoded(e encoding.Encoding) func(string) string {
	return func(text string) string {
		out, _ := e.NewEncoder().String(text) // all of it is ASCII
		return out
	}
}

func replacing(pairs ...string) func(string) string { return strings.NewReplacer(pairs...).Replace }

func eachLine(template string) func(string) string {
	return func(text string) string { return regexp.MustCompile(`(?m)^.+$`).ReplaceAllString(text, template) }
}

func TestResavingChangesNothing(t *testing.T) {
	utf16 := encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))
	forms := map[string]func(string) string{
		"byte-order mark":    func(s string) string { return "\uFEFF" + s },
		"UTF-16":             utf16,
		"UTF-16, big-endian": encoded(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 unmarked":    encoded(unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
		"UTF-32":             encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
		"gzip":               zipped,
		"gzip of UTF-16":     func(s string) string { return zipped(utf16(s)) },
		"CRLF":               replacing("\n", "\r\n"),
		"CR":                 replacing("\n", "\r"),
		"empty rows":         replacing("\n", "\n\n \n"),
		"tabs":               replacing(" ", "\t", ",", "\t"),
		"commas":             replacing(" ", ","),
		"a German sheet":     replacing(" ", ";", ",", ";", ".", ","),
		"a title":            func(s string) string { return "Lab 6, run 2\n\n" + s },
		"no last ending":     func(s string) string { return strings.TrimRight(s, "\r\n") },
		"Arduino monitor":    eachLine("12:34:56.789 -> $0"),
	}
	for _, format := range []sim.Format{sim.PulseLines, sim.SweepLines, sim.StockLines, sim.TickTable,
		sim.CoordinateTable} {
		clean := strings.ReplaceAll(simulate(t, format, 300*time.Millisecond), "\r", "")
		want, _ := mustRead(t, clean)
		for name, resave := range forms {
			got, warnings, err := readAll(strings.NewReader(resave(clean)))
			if !slices.Equal(got, want) || warnings != "" || err != nil {
				t.Errorf(
					"format %d, %s: %d messages, want %d the same; warnings %q, error %v",
					format,
					name,
					len(got),
					len(want),
					warnings,
					err,
				)
			}
		}
	}
}

func TestACHeaderGivesItsRows(t *testing.T) {
	table := regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(simulate(t, sim.TickTable, 3*time.Second), "")
	want, _ := mustRead(t, table)
	const before = "#pragma once\n// 8 ticks a frame: data[i] = {h, v}\n" +
		"const int n = 2880;\nconst uint32_t ticks[n] PROGMEM =\n{"
	for name, layOut := range map[string]func(string) string{
		"a frame a line": eachLine("  $0, // 1, 2, 3"),
		"one line":       replacing("\n", ", /* 1,\n2 */"),
		"a value a line": replacing("\n", "UL,\n", ",", "UL,\n"),
		"inner braces":   eachLine("{$0},"),
	} {
		if got, warnings := mustRead(
			t,
			before+layOut(table)+"};\nconst double pitch = 1.5;\n",
		); !slices.Equal(got, want) ||
			warnings != "" {
			t.Errorf("%s: %d messages, want %d the same; warnings %q", name, len(got), len(want), warnings)
		}
	}
}

func TestACutFileGivesItsWholeLinesAndAWarning(t *testing.T) {
	raw, stock := simulate(t, sim.PulseLines, time.Second), simulate(t, sim.StockLines, time.Second)
	lastPD := strings.LastIndex(stock, " PD ")
	for name, c := range map[string]struct{ whole, cut, warning string }{
		"gzip": {raw, zipped(raw)[:9000], "gzip file is cut short"},
		"gzip without its trailer": {raw, strings.TrimSuffix(zipped(raw), zipped(raw)[len(zipped(raw))-4:]),
			"gzip file is cut short"},
		"trackd's own": {raw, versionComment + "1\n" + raw[:len(raw)-2], "dropped 1 broken line"},
		"in mid-number": {stock, stock[:lastPD+strings.IndexByte(stock[lastPD:], '\n')-3],
			"dropped 1 broken line"},
	} {
		want, _ := mustRead(t, c.whole)
		got, warnings := mustRead(t, c.cut)
		if len(got) < len(want)/4 || !slices.Equal(got, want[:len(got)]) || !strings.Contains(warnings, c.warning) {
			t.Errorf(
				"%s: %d of %d messages with warnings %q; want a true prefix and %q",
				name,
				len(got),
				len(want),
				warnings,
				c.warning,
			)
		}
	}
}

func TestTheSplicedCaptureLosesOnlyItsBrokenLines(t *testing.T) {
	messages, warnings := mustRead(t, string(testkit.ReadFile(t, testkit.Shared(t, "data/vrduino/capture-spliced.txt"))))
	if want := "file: dropped 3 broken lines of 2865 (malformed 3), starting with line 1:"; len(messages) != 2862 ||
		!strings.HasPrefix(warnings, want) {
		t.Errorf("%d messages and warnings %q, want 2862 and %q", len(messages), warnings, want)
	}
}

func TestWarnings(t *testing.T) {
	const row = "-0.041,0.026,0.043,0.026,0.043,-0.024,-0.041,-0.024\n"
	for name, c := range map[string]struct{ text, want string }{
		"text among the rows": {row + "hello\x1b[2J\n" + row,
			`passed over 1 line of other text, starting with line 2: "hello\x1b[2J"`},
		"a column is missing": {"h0,v0,h1,v1,h2,v2,h3,v3\n" + strings.Repeat("0"+row[6:], 40),
			"coordinate 1 of 8 is 0 in every frame"},
		"more after the gzip": {zipped(row) + "some other bytes", "other data follows"},
	} {
		if _, warnings := mustRead(t, c.text); !strings.Contains(warnings, c.want) {
			t.Errorf("%s: warnings %q, want %q", name, warnings, c.want)
		}
	}
}

func TestAnUnusableFileSaysWhatWasFound(t *testing.T) {
	for text, want := range map[string]string{
		"":                                     "the file is empty",
		"\nDear diary\n":                       `1 line of other text, starting with line 2: "Dear diary"`,
		"PK\x03\x04 and so on":                 "save it as CSV",
		"\x1F\x8B":                             "gzip header is damaged",
		"1.5,2.5,3.5\n":                        "a row needs eight numbers",
		"501,502,503,504,505,506,507,600\n":    "neither ticks",
		"HI 1 48000000 vrduino\n":              "1 line from a board, none with light",
		"GYR: 1 2 3\n":                         "orientation-only sketch",
		"HM 1 2 3\n":                           "2017 firmware",
		"NP 1 1 0 0 1 1 1 1\n":                 "withheld every PD",
		"HI 2 48000000 vrduino\nPU 1 2 3\n":    "protocol version 2, and this trackd reads up to 1",
		versionComment + "2\nIM 0 0 0 0 0 0 0": "version 2, and this trackd reads up to 1",
	} {
		if messages, _, err := readAll(strings.NewReader(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %d messages and error %v, want %q", text, len(messages), err, want)
		}
	}
}

func TestOpenAndReadErrorsNameTheFile(t *testing.T) {
	for _, path := range []string{filepath.Join(t.TempDir(), "absent.trk"), t.TempDir()} {
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), path) {
			t.Errorf("Open(%s) = %v", path, err)
		}
	}
	failing := errors.New("the disk failed")
	if _, _, err := readAll(
		io.MultiReader(strings.NewReader("QC 1 0 0 0\n"), iotest.ErrReader(failing)),
	); !errors.Is(
		err,
		failing,
	) {
		t.Errorf("error = %v, want %v", err, failing)
	}
}

// endless repeats its text for ever.
type endless struct {
	text string
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.at:])
	e.at = (e.at + n) % len(e.text)
	return n, nil
}

func TestEndlessInputIsRefusedInLittleMemory(t *testing.T) {
	megabyte := func(unit string) string { return strings.Repeat(unit, 1<<20/len(unit)) }
	for name, source := range map[string]io.Reader{
		"an endless line":    &endless{text: megabyte("7")},
		"a gzip bomb":        &endless{text: zipped(megabyte("\x00"))},
		"an endless comment": io.MultiReader(strings.NewReader("int a[] = {/*"), &endless{text: megabyte("x")}),
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, _, err := readAll(source)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil ||
			!strings.Contains(err.Error(), "stopped after 32 MiB") ||
			used > 1<<20 {
			t.Errorf("%s: error %v after allocating %d bytes", name, err, used)
		}
	}
}

// FuzzFile checks that any file ends, and that nothing in it reaches a
// terminal unquoted.
func FuzzFile(f *testing.F) {
	const row = "201100,185058,193964,185206,193918,178867,204570,178693\n"
	for _, seed := range []string{row, zipped(row), "int a[] = {/* */" + row + "};", "\xFF\xFEQ\x00C\x00",
		"\"PU 1 2 3\"\n\x1b[2J", "@1;QC;1,0;0;0;0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		messages, warnings, err := readAll(strings.NewReader(text))
		if said := fmt.Sprint(warnings, err); strings.ContainsAny(said, "\x1b\r\x00") || err == nil && len(messages) == 0 {
			t.Errorf("%d messages, and it said %q", len(messages), said)
		}
	})
}
