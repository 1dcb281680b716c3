package replay

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"time"

	"trackd/internal/model/nav"
	"trackd/internal/publish/view"
)

// The formats of a trajectory.
const (
	FormatTUM  = "tum"
	FormatCSV  = "csv"
	FormatJSON = "json"
)

// Formats lists every format.
func Formats() []string { return []string{FormatTUM, FormatCSV, FormatJSON} }

// Layout says what a Writer prints.
type Layout struct {
	Format  string
	Board   string        // the name in each JSON object
	Euler   bool          // add the course's angles; TUM has no room for them
	Predict time.Duration // carry each pose ahead, as the daemon would
	Eyes    *view.Eyes    // if set, print their view in place of the raw pose
}

// Writer prints one line for each estimate that its format can hold. TUM has
// no state, so it takes only estimates with a position. The others also take
// those with only an orientation.
type Writer struct {
	layout    Layout
	out       *bufio.Writer
	appendRow func([]byte, *nav.Estimate) []byte
	row       []byte
	predicted nav.Estimate
	viewed    nav.Estimate
	rows      uint64
	oriented  bool // an estimate has had an orientation
	err       error
}

// NewWriter returns a Writer that must be flushed.
func NewWriter(out io.Writer, layout Layout) (*Writer, error) {
	w := &Writer{layout: layout, out: bufio.NewWriterSize(out, 64<<10)}
	switch layout.Format {
	case FormatTUM:
		if layout.Euler {
			return nil, errors.New("TUM lines have no room for Euler angles: add --format csv or --format json")
		}
		w.appendRow = appendTUM
	case FormatCSV:
		w.appendRow = w.appendCSV
		_, w.err = w.out.WriteString(csvHeader(layout.Euler))
	case FormatJSON:
		w.appendRow = w.jsonAppender()
	default:
		return nil, fmt.Errorf("format: %q is unknown: use one of %v", layout.Format, Formats())
	}
	return w, nil
}

// Write prints an estimate. Flush reports any error.
func (w *Writer) Write(e *nav.Estimate) {
	if w.layout.Predict != 0 {
		w.predicted = e.Predict(w.layout.Predict)
		e = &w.predicted
	}
	if w.layout.Eyes != nil { // They follow every estimate, as in the daemon.
		w.viewed = inView(w.layout.Eyes, e)
		e = &w.viewed
	}
	w.oriented = w.oriented || e.State.HasOrientation()
	if !e.State.HasOrientation() || !e.State.HasPosition() && w.layout.Format == FormatTUM {
		return
	}
	w.rows++
	w.row = append(w.appendRow(w.row[:0], e), '\n')
	_, w.err = w.out.Write(w.row)
}

// Flush prints what is buffered, and returns the first error there has been.
func (w *Writer) Flush() error { return w.out.Flush() }
