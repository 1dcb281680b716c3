package survive

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"trackd/internal/device"
	"trackd/internal/device/text/plaintext"
)

// lookAhead is how much more of a stream is searched for devices to name, once it is known to have several.
const lookAhead = 10 * time.Second

// ErrNoSamples says that a stream had nothing to track.
var ErrNoSamples = errors.New("this is libsurvive's text, but no device in it has light or IMU samples " +
	"(switch one on, and leave out any --no-record option)")

// Select returns the text of the device with that name or serial number. With no
// name, reading fails unless the stream has only one.
func (s *Stream) Select(name string) io.Reader {
	return plaintext.Join((&selection{stream: s, name: name}).text)
}

type selection struct {
	stream  *Stream
	name    string
	current *Device  // whose text was read last
	seen    []string // every device, as a message names it
}

func (r *selection) text() ([]byte, error) {
	e, err := r.next()
	switch {
	case err != nil && r.current == nil && (errors.Is(err, io.EOF) || plaintext.Damage(err) != ""):
		return nil, r.nothing()
	case err != nil:
		return nil, err
	case r.name != "" && !e.Is(r.name):
		return nil, nil
	case r.name == "" && r.current != nil && e.ID() != r.current.ID():
		return nil, r.several()
	case e.Err != nil:
		return nil, e.Err
	case r.current != nil && e.Device != r.current:
		e.Text = append([]byte(device.ReopenedComment+"\n"), e.Text...)
	}
	r.current = e.Device
	return e.Text, nil
}

func (r *selection) next() (Event, error) {
	e, err := r.stream.Next()
	if (e.First || e.Err != nil) && len(r.seen) < maxDevices && !slices.Contains(r.seen, e.String()) {
		r.seen = append(r.seen, e.String())
	}
	return e, err
}

func (r *selection) several() error {
	for until := r.stream.At + lookAhead; r.stream.At < until; {
		if _, err := r.next(); err != nil {
			break
		}
	}
	return fmt.Errorf("it holds several devices: %s (choose one with --board)", strings.Join(r.seen, ", "))
}

func (r *selection) nothing() error {
	if len(r.seen) == 0 {
		return ErrNoSamples
	}
	return fmt.Errorf("no device in it is called %q: it has %s (choose one with --board)",
		r.name, strings.Join(r.seen, ", "))
}
