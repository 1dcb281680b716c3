package table

import (
	"math"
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

// readFrames returns the frames among lines, and how many rows were broken.
func readFrames(lines ...string) (frames [][]float64, broken int) {
	var rows Frames
	for _, line := range lines {
		frame := make([]float64, FrameValues)
		switch kind, _ := rows.Read([]byte(line), frame); kind {
		case Ticks, Coordinates:
			frames = append(frames, frame)
		case Broken:
			broken++
		}
	}
	return frames, broken
}

func TestRowsAsSaved(t *testing.T) {
	for name, lines := range savedRows {
		frames, broken := readFrames(lines...)
		if len(frames) != 1 || broken > 0 ||
			!slices.Equal(frames[0], someTicks) && !slices.Equal(frames[0], someCoordinates) {
			t.Errorf("%s: frames %v and %d broken rows", name, frames, broken)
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
		if frames, n := readFrames(good, broken, good); len(frames) != 2 || n != 1 {
			t.Errorf("%s: %d frames and %d broken rows, want 2 and 1", name, len(frames), n)
		}
	}
}

func TestAZeroCoordinateIsNotTheColumnOfZeros(t *testing.T) {
	frames, _ := readFrames("0,"+coordinateRow, "0,"+replaced(coordinateRow, "1.250", "0.000"))
	if len(frames) != 2 || frames[1][0] != someCoordinates[0] || frames[1][7] != 0 {
		t.Errorf("frames = %v", frames)
	}
}

// FuzzTable checks that whatever passes as a frame is one that a station could give.
func FuzzTable(f *testing.F) {
	for _, lines := range savedRows {
		f.Add(strings.Join(lines, "\n"))
	}
	f.Fuzz(func(t *testing.T, text string) {
		frames, _ := readFrames(strings.Split(text, "\n")...)
		for _, frame := range frames {
			low, high := slices.Min(frame), slices.Max(frame)
			ticks := !slices.ContainsFunc(frame, func(v float64) bool { return v != 0 && !isTick(v) })
			if !ticks && (low < -MaxCoordinate || high > MaxCoordinate) || math.IsNaN(low) {
				t.Fatalf("%q gives the frame %v", text, frame)
			}
		}
	})
}
