package device

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"syscall"

	"go.bug.st/serial"
)

// Why a Link has no port. The errors that it reports wrap these, and add the
// path and what to do.
var (
	ErrAbsent     = errors.New("no board")
	ErrBusy       = errors.New("the port is busy")
	ErrPermission = errors.New("permission denied")
	ErrNotSerial  = errors.New("not a serial port")
	ErrUnplugged  = errors.New("the board was unplugged or rebooted")
)

var errNoTeensy = fmt.Errorf("%w: no Teensy is on USB (plug it in with a data cable, or name its port with --port)", ErrAbsent)

func portError(path string, kind error) error {
	advice := map[error]string{
		ErrAbsent:     "plug it in with a data cable, or leave out --port to have it found",
		ErrBusy:       "close the serial monitor or the other trackd; ModemManager holds a new port for 10 s or more unless trackd's udev rule is installed",
		ErrPermission: "add this user to the dialout group and log in again, or install trackd's udev rule",
		ErrNotSerial:  "to play a file, use trackd replay",
		ErrUnplugged:  "it is picked up again when it is back",
	}[kind]
	if runtime.GOOS != "linux" && (errors.Is(kind, ErrBusy) || errors.Is(kind, ErrPermission)) {
		advice = "close the serial monitor, or any other program that has the port"
	}
	return fmt.Errorf("%s: %w (%s)", path, kind, advice)
}

// explain classifies a failure to open a port. The serial package has codes of
// its own for some, which do not unwrap, and bare errnos for the rest.
func explain(path string, err error) error {
	code := serial.PortErrorCode(-1)
	if portErr, ok := errors.AsType[*serial.PortError](err); ok {
		code = portErr.Code()
	}
	switch {
	case code == serial.PortBusy, errors.Is(err, syscall.EBUSY), errors.Is(err, syscall.EAGAIN):
		return portError(path, ErrBusy)
	case code == serial.PermissionDenied, errors.Is(err, fs.ErrPermission):
		return portError(path, ErrPermission)
	case code == serial.InvalidSerialPort, errors.Is(err, syscall.EISDIR), errors.Is(err, syscall.ENOTTY):
		return portError(path, ErrNotSerial)
	case code == serial.PortNotFound, errors.Is(err, fs.ErrNotExist),
		errors.Is(err, syscall.ENODEV), errors.Is(err, syscall.ENXIO), errors.Is(err, syscall.EIO):
		return portError(path, ErrAbsent)
	default:
		return fmt.Errorf("open %s: %w", path, err)
	}
}
