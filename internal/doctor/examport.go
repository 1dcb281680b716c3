package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"

	"trackd/internal/device"
)

const modemManagerAdvice = "Install trackd's udev rule, which keeps it off the board, " +
	"or run: sudo systemctl stop ModemManager"

// checkPort says why the port is not open.
func (e *exam) checkPort() {
	in, port := e.in, "any USB serial port"
	if in.Port != "" {
		port = strconv.Quote(in.Port)
	}
	switch err := in.LinkError; {
	case errors.Is(err, device.ErrPermission):
		e.block(NoPermission, "This user has no permission to open "+port+".", portAdvice(err,
			"Join the port's group (dialout, or uucp on Arch) and log in again, or install trackd's udev rule."))
	case errors.Is(err, device.ErrBusy) && in.ModemManager:
		e.block(ModemManager, "ModemManager is running and "+port+" is busy: it probes each new port for 10 s or more.",
			modemManagerAdvice)
	case errors.Is(err, device.ErrBusy):
		e.block(PortBusy, "Another program holds "+port+".", "Close the Arduino serial monitor or another trackd. "+
			"Just after plugging in it may be ModemManager, which trackd's udev rule keeps off.")
	case errors.Is(err, device.ErrAbsent), errors.Is(err, device.ErrUnplugged):
		e.block(NoBoard, "There is no board at "+port+".",
			"Plug it in with a cable that carries data, or name its port with --port.")
	case errors.Is(err, device.ErrNotSerial):
		e.block(PortError, port+" is not a serial port.", portAdvice(err, "Check that --port names one."))
	default:
		e.block(PortError, fmt.Sprintf("Cannot read %s: %q.", port, err),
			"Replug the board, and check that --port names a serial port.")
	}
}

// portAdvice returns the advice that came with an error as a sentence, or else the general one.
func portAdvice(err error, general string) string {
	if known, ok := errors.AsType[*device.PortError](err); ok {
		quoted := strconv.QuoteToGraphic(known.Advice) // it may hold the user's path
		return strings.ToUpper(quoted[1:2]) + quoted[2:len(quoted)-1] + "."
	}
	return general
}

// ModemManagerRuns looks for that process in Linux's /proc.
func ModemManagerRuns(proc fs.FS) bool {
	names, _ := fs.Glob(proc, "[0-9]*/comm") // It fails only on a bad pattern.
	return slices.ContainsFunc(names, func(name string) bool {
		command, _ := fs.ReadFile(proc, name) // The process may have ended.
		return strings.TrimSpace(string(command)) == "ModemManager"
	})
}
