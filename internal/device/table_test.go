package device

import (
	"slices"
	"strings"
	"testing"
)

var (
	someTicks       = []float64{201100, 185058, 93964, 185206, 193918, 178867, 204570, 178693}
	someCoordinates = []float64{-0.046, -0.07, 0.032, -0.072, 0.031, -0.119, -0.048, 1.25}
)

const (
	tickRow       = "201100,185058,93964,185206,193918,178867,204570,178693"
	coordinateRow = "-0.046,-0.070,0.032,-0.072,0.031,-0.119,-0.048,1.250"
)

func replaced(row string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(row) }

// savedRows are tables whose last row is someTicks or someCoordinates, and
// whose other lines are no frames.
var savedRows = map[string][]string{
	"ticks":                     {tickRow},
	"coordinates":               {coordinateRow},
	"spaces":                    {replaced(coordinateRow, ",", "   ")},
	"tabs":                      {replaced(tickRow, ",", "\t")},
	"comma and space":           {replaced(coordinateRow, ",", ", ")},
	"spaces around commas":      {replaced(tickRow, ",", " , ")},
	"semicolons":                {replaced(coordinateRow, ",", ";", ".", ",")},
	"spaces and decimal commas": {replaced(coordinateRow, ",", " ", ".", ",")},
	"quoted decimal commas":     {`"` + replaced(coordinateRow, ",", `","`, ".", ",") + `"`},
	"exponents":                 {"-4.599999999999999922e-02,-7E-2,+3.2e-02,-.072,0.031,-0.119,-0.048,1.25e+00"},
	"typographic minus":         {replaced(coordinateRow, "-", "−")},
	"negatives in brackets":     {"(0.046),(0.070),0.032,(0.072),0.031,(0.119),(0.048),1.250"},
	"grouped by points":         {"201.1;185.058;93.964;185.206;193.918;178.867;204.570;178.693"},
	"grouped by commas":         {`"201,100","185,058","93,964","185,206","193,918","178,867","204,570","178,693"`},
	"grouped by spaces":         {"201\u00A0100;185 058;93 964,00;185'206;193.918,0;178 867;204 570;178 693"},
	"a Python list":             {"[" + tickRow + "],"},
	"a Python tuple":            {"(" + coordinateRow + ")"},
	"a line of C":               {"  " + tickRow + ", // frame 1"},
	"zeros before":              {"\x02\x020.000," + coordinateRow + "\r"},
	"zeros after":               {coordinateRow + ",0.0e+00"},
	"empty columns around":      {",," + tickRow + ",,,"},
	"a column of seconds":       {"0.25," + tickRow},
	"a column of notes":         {"2024-05-01 12:00:01," + tickRow + ",moving"},
	"title and header":          {"Run 3, 12 May 2018", "sep=,", ",,,,,,,", "a,b,c,d,e,f,g,h", tickRow},
	"pandas":                    {",0,1,2,3,4,5,6,7,8", "0," + coordinateRow + ",0.0"},
	"R":                         {`"h0","v0","h1","v1","h2","v2","h3","v3"`, `"1",` + tickRow},
	"columns in another order": {
		"time,Y_1,Y_2,Y_3,Y_4,X_1,X_2,X_3,X_4,note", "3.5,-0.070,-0.072,-0.119,1.250,-0.046,0.032,0.031,-0.048,",
	},
}

func TestRowsAsSaved(t *testing.T) {
	for name, lines := range savedRows {
		p := NewParser()
		messages := parseAll(p, lines...)
		if len(messages) != 1 || p.Counts().Drops.Total() > 0 || p.Dialect() != DialectTable {
			t.Errorf("%s: %d messages, counts %+v", name, len(messages), p.Counts())
			continue
		}
		want := map[Kind][]float64{KindTicks: someTicks, KindCoordinates: someCoordinates}[messages[0].Kind]
		if got := messages[0].Values[:FrameValues]; !slices.Equal(got, want) || messages[0].At != 0 {
			t.Errorf("%s: %v at %v, want %v at 0", name, got, messages[0].At, want)
		}
	}
}

func TestBrokenRowsAreDroppedAlone(t *testing.T) {
	const good = "0.000," + coordinateRow
	for name, broken := range map[string]string{
		"spliced":           "0.000,-0.030.000," + coordinateRow,
		"two rows as one":   good + "," + good,
		"cut":               good[:30],
		"a scrap":           "17",
		"a cell short":      strings.TrimSuffix(good, ",1.250"),
		"an empty cell":     replaced(good, "0.032", ""),
		"a formula's error": replaced(good, "0.032", "#DIV/0!"),
		"not a number":      replaced(good, "0.032", "nan"),
		"absurd":            replaced(good, "0.032", "1e30"),
		"a lost point":      replaced(good, "0.032", "032"),
	} {
		p := NewParser()
		if messages := parseAll(p, good, broken, good); len(messages) != 2 || p.Counts().Drops.Total() != 1 {
			t.Errorf("%s: %d messages, counts %+v; want two, and one drop", name, len(messages), p.Counts())
		}
	}
}

func TestAZeroCoordinateIsNotTheColumnOfZeros(t *testing.T) {
	messages := parseAll(NewParser(), "0,"+coordinateRow, "0,"+replaced(coordinateRow, "1.250", "0.000"))
	if len(messages) != 2 || messages[1].Values[0] != someCoordinates[0] || messages[1].Values[7] != 0 {
		t.Errorf("messages = %+v", messages)
	}
}

func TestAZeroTickIsUnseen(t *testing.T) {
	if messages := parseAll(NewParser(), replaced(tickRow, "93964", "0")); len(messages) != 1 || messages[0].Seen != 0b11111011 {
		t.Errorf("messages = %+v", messages)
	}
}

// FuzzTable checks that whatever passes as a frame is one that a station could give.
func FuzzTable(f *testing.F) {
	for _, lines := range savedRows {
		f.Add(strings.Join(lines, "\n"))
	}
	f.Fuzz(func(t *testing.T, text string) {
		var rows table
		var m Message
		for line := range strings.Lines(text) {
			if dialect, fault := rows.read([]byte(line), &m); dialect != DialectTable || fault != keep {
				continue
			}
			for i, v := range m.Values[:FrameValues] {
				sound := m.Kind == KindTicks && isTick(v) || m.Kind == KindCoordinates && v >= -maxCoordinate && v <= maxCoordinate
				if m.Seen&(1<<i) != 0 && !sound {
					t.Fatalf("%q gives value %d = %v", line, i, v)
				}
			}
		}
	})
}
