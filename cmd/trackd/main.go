// Trackd turns a VRduino, or any board with Lighthouse 1.0 photodiodes, into a
// six-degree-of-freedom tracker for game engines. This package only connects
// the command line to the packages under internal.
package main

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
)

func main() {
	if err := newRootCommand().ExecuteContext(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "trackd:", oneLine(err.Error()))
		os.Exit(1)
	}
}

// oneLine makes a message safe for a terminal, whatever file names or device
// text it quotes: line breaks become spaces, and other controls are escaped.
func oneLine(message string) string {
	var line strings.Builder
	for _, r := range strings.TrimSpace(message) {
		switch {
		case r == '\n' || r == '\t':
			line.WriteByte(' ')
		case strconv.IsPrint(r):
			line.WriteRune(r)
		default:
			line.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return line.String()
}
