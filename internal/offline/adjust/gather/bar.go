package gather

import (
	"fmt"
	"io"
	"strings"
)

// Bar draws progress. On a terminal it keeps to one line. Elsewhere, such as in
// a log, it prints a line for each tenth, and when the advice changes.
type Bar struct {
	Out      io.Writer
	Terminal bool

	advice string
	tenths int
	open   bool // the terminal's line has not been ended
}

// Show draws the share done, from 0 to 1, and the advice.
func (b *Bar) Show(share float64, advice string) {
	const cells, columns = 20, 79 // a line that wraps could not be drawn over
	filled := int(share * cells)
	bar := strings.Repeat("#", filled) + strings.Repeat("-", cells-filled)
	line := fmt.Sprintf("[%s] %3d %%  %s", bar, int(100*share), advice)
	if b.Terminal {
		fmt.Fprintf(b.Out, "\r%-*.*s", columns, columns, line)
		b.open = true
	} else if tenths := int(10 * share); tenths != b.tenths || advice != b.advice {
		fmt.Fprintln(b.Out, line)
		b.tenths, b.advice = tenths, advice
	}
}

// End finishes the line, so that something else can be printed.
func (b *Bar) End() {
	if b.open {
		fmt.Fprintln(b.Out)
	}
	b.open = false
}
