package recording

import (
	"fmt"
	"io"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/sim"
	"trackd/internal/testkit"
)

// imuRows writes 100 samples at 500 Hz by a format, whose arguments are the gyro
// (1 to 3), the accelerometer (4 to 6) and the time (7) in those units.
func imuRows(format string, perDegS, perMS2, perS float64) string {
	var text strings.Builder
	for i := range 100 {
		gx, ay := float64(i)/4, 9.5+float64(i)/1000
		fmt.Fprintf(
			&text,
			format+"\n",
			gx*perDegS,
			-12.345*perDegS,
			30*perDegS,
			0.5*perMS2,
			ay*perMS2,
			-1.25*perMS2,
			float64(i)*0.002*perS,
		)
	}
	return text.String()
}

func TestIMUTablesAreReadAsSamples(t *testing.T) {
	const (
		six      = "%[1]g,%[2]g,%[3]g,%[4]g,%[5]g,%[6]g"
		radians  = 0.017453292519943295
		untimed  = "500 a second is assumed"
		declared = "const float imu[] = {"
	)
	want, _ := mustRead(t, imuRows("IM %.0[7]f %.0[1]f %.0[2]f %.0[3]f %.0[4]f %.0[5]f %.0[6]f", 1000, 1000, 48e6))
	plain := imuRows(six, 1, 1, 1)
	for name, c := range map[string]struct {
		text  string
		timed bool
	}{
		"CSV":                     {plain, false},
		"a C array":               {declared + replacing("\n", "f,\n")(plain) + "};", false},
		"a C array on one line":   {declared + replacing("\n", ",")(plain) + "};", false},
		"spaces, decimal commas":  {replacing(",", " ", ".", ",")(plain), false},
		"the Arduino monitor":     {eachLine("12:34:56.789 -> $0")(plain), false},
		"the accelerometer first": {imuRows("%[4]g,%[5]g,%[6]g,%[1]g,%[2]g,%[3]g", 1, 1, 1), false},
		"typographic minus":       {replacing("-", "−")(plain), false},
		"a magnetometer":          {imuRows(six+",20,-31,44", 1, 1, 1), false},
		"row numbers":             {",0,1,2,3,4,5\n" + imuRows("%.0[7]f,"+six, 1, 1, 500), false},
		"seconds":                 {imuRows("%[7]g,"+six, 1, 1, 1), true},
		"microseconds":            {imuRows("%.0[7]f,"+six, 1, 1, 1e6), true},
		"a header in other units": {"Run 1\nAccel X (g),Accel Y (g),Accel Z (g),note," +
			"gyroX (rad/s),gyroY (rad/s),gyroZ (rad/s),millis\n" +
			imuRows("%[4]g,%[5]g,%[6]g,still,%[1]g,%[2]g,%[3]g,%[7]g", radians, 1/9.80665, 1e3), true},
		"numpy's header": {"# t gx gy gz ax ay az\n" + replacing(",", " ")(imuRows("%[7]g,"+six, 1, 1, 1)), true},
	} {
		got, warnings, err := readAll(strings.NewReader(c.text))
		if !slices.Equal(got, want) || !strings.Contains(warnings, "read as IMU samples") ||
			strings.Contains(warnings, untimed) == c.timed ||
			strings.Contains(warnings, "\n") {
			t.Errorf(
				"%s: %d messages %.2q, warnings %q, error %v; want %d %.2q",
				name,
				len(got),
				got[:min(2, len(got))],
				warnings,
				err,
				len(want),
				want[:2],
			)
		}
	}
}

func TestARowThatLacksItsFirstCellIsDropped(t *testing.T) {
	const frame = "201100,185058,193964,185206,193918,178867,204570,178693,200000\n"
	for _, text := range []string{
		"t,gx,gy,gz,ax,ay,az,celsius\n" + imuRows("%[7]g,%[1]g,%[2]g,%[3]g,%[4]g,%[5]g,%[6]g,21", 1, 1,
			1) + "CELL,1,2,3,0,9.8,0,21\n",
		"h0,v0,h1,v1,h2,v2,h3,v3,spare\n" + strings.Repeat(frame, 3) + "CELL" + frame[6:],
	} {
		for _, cell := range []string{"", "#DIV/0!"} {
			if _, warnings := mustRead(
				t,
				strings.Replace(text, "CELL", cell, 1),
			); !strings.Contains(
				warnings,
				"dropped 1 broken line",
			) {
				t.Errorf("%.20s with the cell %q: warnings %q, want one line dropped", text, cell, warnings)
			}
		}
	}
}

func TestTheCoursesIMUArray(t *testing.T) {
	read := func(name string) []string {
		messages, _ := mustRead(t, string(testkit.ReadFile(t, testkit.Shared(t, "data/vrduino/"+name))))
		return messages
	}
	if got, want := read("imu-array.h"), read("imu-only.trk")[1:]; !slices.Equal(got, want) {
		t.Errorf("%d messages, want the %d of the same samples as IM lines", len(got), len(want))
	}
}

func TestATableOfSomethingElseYieldsNoFrame(t *testing.T) {
	rows := regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(simulate(t, sim.CoordinateTable, 2*time.Second), "")
	rows = strings.ReplaceAll(rows, " ", ",")
	reordered := func(order string) string {
		return regexp.MustCompile(`(?m)^`+strings.Repeat(`(.*),`, 7)+`(.*)$`).ReplaceAllString(rows, order)
	}
	random, noise := rand.New(rand.NewPCG(1, 1)), ""
	for i := range 1600 {
		noise += fmt.Sprintf("%.3f%c", random.NormFloat64()*0.2, ",,,,,,,\n"[i%8])
	}
	const noImage = "cannot be an image of the board's diodes, starting with line 1"
	for name, c := range map[string]struct{ text, want string }{
		"every h, then every v": {reordered("$1,$3,$5,$7,$2,$4,$6,$8"), noImage},
		"v before h":            {reordered("$2,$1,$4,$3,$6,$5,$8,$7"), noImage},
		"two diodes exchanged":  {reordered("$1,$2,$3,$4,$7,$8,$5,$6"), noImage},
		"a trajectory":          {imuRows("%[7]g 0.1 0.2 -1.5 0 0.6 0 0.8", 1, 1, 1), noImage},
		"noise":                 {noise, noImage},
		"noise in a C array":    {"float a[] = {" + replacing("\n", ",")(noise) + "};", "found a C array that is neither"},
		"mostly short rows": {eachLine("$0\n0.1,0.2,0.3,0.4,0.5\n0.1,0.2,0.3,0.4,0.5")(rows),
			"found rows of 5 cells, and only"},
		"an IMU's, a column short": {"t,gx,gy,gz,ax,ay\n" + imuRows("%[7]g,%[1]g,%[2]g,%[3]g,%[4]g,%[5]g", 1, 1, 1),
			"found rows of 6 cells"},
		"six, but no gravity": {imuRows("%[1]g,%[2]g,%[3]g,%[4]g,%[5]g,%[6]g", 1, 100, 1), "found rows of 6 cells"},
	} {
		if messages, _, err := readAll(
			strings.NewReader(c.text),
		); len(messages) > 0 || err == nil ||
			!strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %d messages and error %v; want none, and %q", name, len(messages), err, c.want)
		}
	}
	if _, _, err := readAll(
		strings.NewReader(rows + strings.Repeat("0.1,0.2,0.3\n", 300)),
	); err == nil ||
		!strings.Contains(err.Error(), "most rows are not like the first") {
		t.Errorf("a table that goes wrong later: error %v", err)
	}

	want, _ := mustRead(t, rows)
	if got, _ := mustRead(t, "h0,h1,h2,h3,v0,v1,v2,v3\n"+reordered("$1,$3,$5,$7,$2,$4,$6,$8")); !slices.Equal(got, want) {
		t.Error("a header does not mend the order")
	}
	r, _ := NewReader(strings.NewReader(reordered("$1,$2,$3,$4,$7,$8,$5,$6")), "file")
	r.Describe = func(b *board.Board) { b.DiodesM[2], b.DiodesM[3] = b.DiodesM[3], b.DiodesM[2] }
	if _, err := r.Next(); err != nil {
		t.Errorf("a board whose diodes are in that order: %v", err)
	}
}

func TestASurveyDoesNotWaitForTheEndOfAPipe(t *testing.T) {
	for name, text := range map[string]string{
		"a board's line": "QC 1 0 0 0\n",
		"frames":         simulate(t, sim.TickTable, time.Second),
		"samples":        imuRows("%[1]g,%[2]g,%[3]g,%[4]g,%[5]g,%[6]g", 1, 1, 1),
	} {
		waiting := readerFunc(func([]byte) (int, error) {
			t.Errorf("%s: the reader waits for more", name)
			return 0, io.EOF
		})
		r, _ := NewReader(io.MultiReader(strings.NewReader(text), waiting), "pipe")
		if _, err := r.Next(); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
