package recording

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"

	"trackd/internal/device"
	"trackd/internal/device/text/plaintext"
	"trackd/internal/device/text/table"
	"trackd/internal/model/board"
	"trackd/internal/solver"
)

// A table does not say what it holds, so its first rows are surveyed before any
// is used. A board's tagged lines need no survey, and end it at once.
const (
	surveyBytes = 128 << 10
	// convincingRows, if they are most of those seen, end a survey early, since
	// a pipe may be a live board.
	convincingRows = 64
)

// arrayWidths are the rows that a C array is tried in: frames, IMU samples, and
// either with a time, a column of zeros or a magnetometer beside it.
var arrayWidths = []int{8, 6, 9, 7, 10}

// survey decides what the file holds.
func (r *Reader) survey() error {
	if r.devices != nil {
		r.text = r.devices.Select(r.Device)
		return nil
	}
	b, _ := board.Profile(board.VRduino)
	if r.Describe != nil {
		r.Describe(&b)
	}
	head := bufio.NewReaderSize(r.text, surveyBytes)
	if !r.isArray {
		seen := tallyRows(&preview{in: head}, &b)
		r.text, r.samples.rows, r.report.width = head, seen.samples, seen.usualWidth()
		return seen.verdict()
	}
	for _, width := range arrayWidths {
		seen := tallyRows(table.ArrayRows(&preview{in: head}, width), &b)
		if seen.rows == 0 || seen.samples != nil || seen.mostlyImages() {
			r.text, r.samples.rows = table.ArrayRows(head, width), seen.samples
			return nil
		}
	}
	return errors.New("found a C array that is neither light nor motion (trackd reads eight ticks or " +
		"coordinates a frame, in the order h0 v0 ... h3 v3, or six values a sample: gyro in deg/s, " +
		"then acceleration in m/s²)")
}

// tally is what the first rows of a file showed.
type tally struct {
	rows     int // of numbers
	frames   int // the rows that are eight ticks or coordinates
	misfits  int // the frames that are no image of the board
	example  sample
	widths   map[int]int
	samples  *table.Samples // if the rows are an IMU's
	lines    [][]byte
	notTable bool
}

func tallyRows(text io.Reader, b *board.Board) *tally {
	t := &tally{widths: map[int]int{}}
	var lines device.Splitter
	var row table.Row
	parser, chunk := device.NewParser(), make([]byte, 4096)
	for ended := false; ; {
		line, ok := lines.Next()
		switch {
		case !ok && ended:
			t.findSamples()
			return t
		case !ok:
			n, err := text.Read(chunk)
			ended = err != nil
			if errors.Is(err, io.EOF) && n < len(chunk) {
				chunk[n] = '\n'
				n++
			}
			lines.Feed(chunk[:n])
			continue
		}
		m := parser.Parse(line, device.NoArrival)
		// trackd's own recording replays as the live run went, whatever it holds.
		t.notTable = m != nil && parser.Dialect() != device.DialectTable || bytes.HasPrefix(line, []byte(versionComment))
		if t.notTable {
			return t
		}
		body := plaintext.Unwrap(line)
		t.lines = append(t.lines, bytes.Clone(body))
		row.Split(body)
		if m == nil && !row.IsData() {
			continue
		}
		t.rows++
		t.widths[row.Len()]++
		if m != nil {
			t.frames++
			if !parser.NamedColumns() && !isImage(m, b) {
				t.misfits++
				if t.misfits == 1 {
					t.example = sampleOf(line, lines.Number())
				}
			}
		}
		if t.rows%convincingRows == 0 && (t.mostlyImages() || t.findSamples()) {
			return t
		}
	}
}

func (t *tally) mostlyImages() bool { return 2*(t.frames-t.misfits) >= t.rows }

func (t *tally) findSamples() bool {
	if !t.mostlyImages() {
		t.samples = table.FindSamples(t.lines)
	}
	return t.samples != nil
}

func (t *tally) usualWidth() (usual int) {
	for width, n := range t.widths {
		if n > t.widths[usual] || n == t.widths[usual] && width > usual {
			usual = width
		}
	}
	return usual
}

// verdict refuses a table that would yield poses by accident. One with no frame
// at all yields none, and is explained at its end.
func (t *tally) verdict() error {
	switch {
	case t.notTable || t.samples != nil || t.frames == 0 || t.mostlyImages():
		return nil
	case 2*t.frames < t.rows:
		return fmt.Errorf("found rows of %d cells, and only %d of %d rows are frames (%s)",
			t.usualWidth(), t.frames, t.rows, rowAdvice)
	default:
		return fmt.Errorf("found rows of eight numbers, but in %d of %d the four points cannot be an image "+
			"of the board's diodes, starting with %s (the order is h0 v0 h1 v1 h2 v2 h3 v3: for another, name the "+
			"columns in a header; for another board, give its --profile or diodes_mm)", t.misfits, t.frames, t.example)
	}
}

const rowAdvice = "a row needs eight numbers, ticks or coordinates, named h0, v0 ... v3 in a header if it has " +
	"others; or six from an IMU, in deg/s and m/s² unless a header names gx ... az"

// isImage reports whether some pose of the board gives a frame. Eight values
// and six unknowns leave two checks, and a flat board must also face the light.
func isImage(m *device.Message, b *board.Board) bool {
	const (
		// Real frames fit to 0.15 % of the image's width, or to their rounding.
		misfitShare, roundingRad = 0.01, 5e-4
		// A diode sees nothing from beyond about 80° off its normal.
		leastFacing = 0.15
	)
	var sightings [device.FrameValues / 2]solver.Sighting
	if m.Seen != 1<<device.FrameValues-1 || len(b.DiodesM) < len(sightings) {
		return true // too little to tell
	}
	width := 0.0
	for i := range sightings {
		x, y := math.Tan(m.FrameAngle(2*i)), math.Tan(m.FrameAngle(2*i+1))
		sightings[i] = solver.Sighting{PointM: b.DiodesM[i], Coords: [2]float64{x, y}}
		for _, other := range sightings[:i] {
			width = max(width, math.Hypot(x-other.Coords[0], y-other.Coords[1]))
		}
	}
	solutions, ok := solver.Solve(sightings[:], solver.DefaultOptions())
	stationInBoard := solutions[0].StationFromBoard.Inverse().Position
	facing := !b.Flat() || stationInBoard.Unit().Z > leastFacing
	return ok && facing && solutions[0].Residual < misfitShare*width+roundingRad
}

// preview reads ahead in a buffer, and leaves the bytes there. Where the buffer ends it gives bufio.ErrBufferFull.
type preview struct {
	in *bufio.Reader
	at int
}

func (p *preview) Read(into []byte) (int, error) {
	if _, err := p.in.Peek(p.at + 1); err != nil {
		return 0, err
	}
	head, _ := p.in.Peek(p.in.Buffered())
	n := copy(into, head[p.at:])
	p.at += n
	return n, nil
}
