//go:build !linux

package device

import (
	"errors"
	"os"
	"runtime"

	"go.bug.st/serial"
)

// accessAdvice knows one cause: Windows refuses access to a port that is in use.
func accessAdvice(string, error) string { return closeOthers }

// openPort cannot tell here whether the port was echoing.
func openPort(path string, baud int) (opened port, echoed bool, err error) {
	if !selectable() {
		return nil, false, errors.New("too many files are open (disconnect some clients)")
	}
	raw, err := serial.Open(path, &serial.Mode{BaudRate: baud})
	if err != nil {
		return nil, false, err
	}
	if err := raw.SetReadTimeout(IdleInterval); err != nil {
		return nil, false, errors.Join(err, raw.Close())
	}
	return serialPort{raw}, false, nil
}

type serialPort struct{ serial.Port }

func (p serialPort) SetBaud(baud int) error { return p.SetMode(&serial.Mode{BaudRate: baud}) }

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
