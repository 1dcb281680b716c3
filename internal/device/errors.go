package device

import (
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"syscall"

	"go.bug.st/serial"
)

// Why a Link has no port. The errors that it reports wrap these.
var (
	ErrAbsent     = errors.New("no board")
	ErrBusy       = errors.New("the port is busy")
	ErrPermission = errors.New("permission denied")
	ErrNotSerial  = errors.New("not a serial port")
	ErrUnplugged  = errors.New("the board was unplugged or rebooted")
)

var errNoTeensy = fmt.Errorf("%w: no Teensy is on USB (plug it in with a data cable, or name its port with --port)",
	ErrAbsent)

// PortError is why one port cannot be read, and what to do about it.
type PortError struct {
	Path   string
	Kind   error // ErrAbsent or its like
	Advice string
}

func (e *PortError) Error() string { return fmt.Sprintf("%s: %v (%s)", e.Path, e.Kind, e.Advice) }

// Unwrap returns the Kind.
func (e *PortError) Unwrap() error { return e.Kind }

func portError(path string, kind error) error {
	advice := map[error]string{
		ErrAbsent: "plug it in with a data cable, or leave out --port to have it found",
		ErrBusy: "close the serial monitor or the other trackd; " +
			"ModemManager holds a new port for 10 s or more unless trackd's udev rule is installed",
		ErrNotSerial: "to play a file, use trackd replay",
		ErrUnplugged: "it is picked up again when it is back",
	}[kind]
	if runtime.GOOS != "linux" && errors.Is(kind, ErrBusy) {
		advice = closeOthers
	}
	return &PortError{Path: path, Kind: kind, Advice: advice}
}

const closeOthers = "close the serial monitor, or any other program that has the port"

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
		return &PortError{Path: path, Kind: ErrPermission, Advice: accessAdvice(path, err)}
	case code == serial.InvalidSerialPort, errors.Is(err, syscall.EISDIR), errors.Is(err, syscall.ENOTTY):
		return portError(path, ErrNotSerial)
	case code == serial.PortNotFound, errors.Is(err, fs.ErrNotExist),
		errors.Is(err, syscall.ENODEV), errors.Is(err, syscall.ENXIO), errors.Is(err, syscall.EIO):
		return portError(path, ErrAbsent)
	default:
		return fmt.Errorf("open %s: %w", path, err)
	}
}
