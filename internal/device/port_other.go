//go:build !linux

package device

import (
	"errors"
	"os"
	"runtime"

	"go.bug.st/serial"
)

func openPort(path string) (port, error) {
	if !selectable() {
		return nil, errors.New("too many files are open (disconnect some clients)")
	}
	opened, err := serial.Open(path, &serial.Mode{BaudRate: baudRate})
	if err != nil {
		return nil, err
	}
	if err := opened.SetReadTimeout(IdleInterval); err != nil {
		return nil, errors.Join(err, opened.Close())
	}
	return opened, nil
}

// selectable reports whether the next few descriptors are below 1024, from
// where the serial package's select panics.
func selectable() bool {
	if runtime.GOOS == "windows" {
		return true
	}
	for range 4 {
		probe, err := os.Open(os.DevNull)
		if err != nil {
			return false
		}
		defer probe.Close() //nolint:errcheck,gocritic // all four stay open to the end, and are only read
		if probe.Fd() >= 1024 {
			return false
		}
	}
	return true
}
