package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"trackd/internal/device"
)

const modemManagerAdvice = "Install trackd's udev rule, which keeps it off the board, or run: sudo systemctl stop ModemManager"

// checkPort reports whether the port is open.
func (e *exam) checkPort() bool {
	switch err := e.in.LinkError; {
	case err == nil:
		return true
	case errors.Is(err, device.ErrPermission):
		return e.block(NoPermission, fmt.Sprintf("This user has no permission to open %s.", e.portName()),
			"Run: sudo usermod -aG dialout $USER, then log in again. Or install trackd's udev rule.")
	case errors.Is(err, device.ErrBusy) && e.in.ModemManager:
		return e.block(ModemManager, fmt.Sprintf("ModemManager is running and %s is busy: it probes each new port for 10 s or more.", e.portName()), modemManagerAdvice)
	case errors.Is(err, device.ErrBusy):
		return e.block(PortBusy, fmt.Sprintf("Another program holds %s.", e.portName()),
			"Close the Arduino serial monitor or another trackd. Just after plugging in it may be ModemManager, which trackd's udev rule keeps off.")
	case errors.Is(err, device.ErrAbsent), errors.Is(err, device.ErrUnplugged):
		return e.block(NoBoard, fmt.Sprintf("There is no board at %s.", e.portName()), "Plug it in with a cable that carries data, or name its port with --port.")
	default:
		return e.block(PortError, fmt.Sprintf("Cannot read %s: %q.", e.portName(), err), "Replug the board, and check that --port names a serial port.")
	}
}

func (e *exam) portName() string {
	if e.Port == "" {
		return "any USB serial port"
	}
	return fmt.Sprintf("%q", e.Port)
}

// ModemManagerRuns looks for that process in Linux's /proc.
func ModemManagerRuns(proc fs.FS) bool {
	names, _ := fs.Glob(proc, "[0-9]*/comm") // It fails only on a bad pattern.
	for _, name := range names {
		if command, err := fs.ReadFile(proc, name); err == nil && strings.TrimSpace(string(command)) == "ModemManager" {
			return true
		}
	}
	return false
}
