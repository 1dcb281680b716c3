package recording

import (
	"errors"
	"io"

	"trackd/internal/device"
)

// Each hands over every message that is left. It stops at handle's first error, and returns it.
func (r *Reader) Each(handle func(*device.Message) error) (err error) {
	for err == nil {
		var m *device.Message
		if m, err = r.Next(); err == nil {
			err = handle(m)
		}
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
