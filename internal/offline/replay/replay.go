// Package replay runs a recording through the tracker as fast as it can, and
// prints the trajectory as TUM lines, CSV or JSON.
package replay

import (
	"errors"
	"fmt"

	"trackd/internal/device"
	"trackd/internal/model/geom"
	"trackd/internal/offline/adjust"
	"trackd/internal/recording"
	"trackd/internal/track"
)

// Run prints what a tracker makes of a recording, and flushes it. Each line
// depends only on the input before it. Warnings go to options.OnNotice.
func Run(reader *recording.Reader, options track.Options, out *Writer) error {
	options.OnEstimate = out.Write
	tracker := newTracker(options, out.layout.Eyes)
	err := reader.Each(func(m *device.Message) error {
		tracker.Handle(m)
		return out.err
	})
	if err != nil && out.err == nil {
		if out.rows > 0 { // a header is not printed alone
			err = errors.Join(err, out.Flush())
		}
		return err
	}
	tracker.Flush()
	return finish(reader, options, out)
}

// Smooth is Run with the same lines, each improved by all that follows it. It
// prints nothing until it has read the whole recording.
func Smooth(reader *recording.Reader, options track.Options, out *Writer) error {
	source := adjust.Source(reader.Each)
	if out.layout.Eyes != nil {
		source = observed(source, options, out.layout.Eyes)
	}
	estimates, err := adjust.Smooth(source, options)
	if err != nil {
		return err
	}
	for i := range estimates {
		estimates[i].CarriedM = geom.Vec{} // The fit has one world throughout.
		out.Write(&estimates[i])
	}
	return finish(reader, options, out)
}

// finish flushes the trajectory, and says what the recording lacked.
func finish(reader *recording.Reader, options track.Options, out *Writer) error {
	if err := out.Flush(); err != nil {
		return fmt.Errorf("print the trajectory: %w", err)
	}
	for _, warning := range reader.Warnings() {
		options.OnNotice(warning)
	}
	switch {
	case out.rows == 0 && out.oriented:
		options.OnNotice("the position was never known: --format csv or json prints the orientation, " +
			"and trackd doctor FILE says why")
	case out.rows == 0:
		options.OnNotice("the recording gave no pose: trackd doctor FILE says why")
	}
	return nil
}
