// Package replay runs a recording through the tracker as fast as it can, and
// prints the trajectory as TUM lines, CSV or JSON.
package replay

import (
	"errors"
	"fmt"
	"io"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/adjust"
	"trackd/internal/recording"
	"trackd/internal/track"
)

// Run prints what a tracker makes of a recording, and flushes it. Each line
// depends only on the input before it. Warnings go to options.OnNotice.
func Run(reader *recording.Reader, options track.Options, out *Writer) error {
	oriented := false
	options.OnEstimate = func(e *nav.Estimate) {
		oriented = oriented || e.State.HasOrientation()
		out.Write(e)
	}
	tracker := newTracker(options, out.layout.Eyes)
	for out.err == nil {
		message, err := reader.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return errors.Join(err, out.flushRows())
		}
		tracker.Handle(message)
	}
	tracker.Flush()
	return finish(reader, options, out, oriented)
}

// Smooth is Run with the same lines, each improved by all that follows it. It
// prints nothing until it has read the whole recording.
func Smooth(reader *recording.Reader, options track.Options, out *Writer) error {
	source := adjust.Reading(reader)
	if out.layout.Eyes != nil {
		source = observed(source, options, out.layout.Eyes)
	}
	estimates, err := adjust.Smooth(source, options)
	if err != nil {
		return err
	}
	oriented := false
	for i := range estimates {
		oriented = oriented || estimates[i].State.HasOrientation()
		estimates[i].CarriedM = geom.Vec{} // The fit has one world throughout.
		out.Write(&estimates[i])
	}
	return finish(reader, options, out, oriented)
}

// finish flushes the trajectory, and says what the recording lacked.
func finish(reader *recording.Reader, options track.Options, out *Writer, oriented bool) error {
	if err := out.Flush(); err != nil {
		return fmt.Errorf("print the trajectory: %w", err)
	}
	for _, warning := range reader.Warnings() {
		options.OnNotice(warning)
	}
	switch {
	case out.rows == 0 && oriented:
		options.OnNotice("the position was never known: --format csv or json prints the orientation, and trackd doctor FILE says why")
	case out.rows == 0:
		options.OnNotice("the recording gave no pose: trackd doctor FILE says why")
	}
	return nil
}
