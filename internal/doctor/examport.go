package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"strconv"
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
			portAdvice(err, "Join the port's group (dialout, or uucp on Arch) and log in again, or install trackd's udev rule."))
	case errors.Is(err, device.ErrBusy) && e.in.ModemManager:
		return e.block(ModemManager, fmt.Sprintf("ModemManager is running and %s is busy: it probes each new port for 10 s or more.", e.portName()), modemManagerAdvice)
	case errors.Is(err, device.ErrBusy):
		return e.block(PortBusy, fmt.Sprintf("Another program holds %s.", e.portName()),
			"Close the Arduino serial monitor or another trackd. Just after plugging in it may be ModemManager, which trackd's udev rule keeps off.")
	case errors.Is(err, device.ErrAbsent), errors.Is(err, device.ErrUnplugged):
		return e.block(NoBoard, fmt.Sprintf("There is no board at %s.", e.portName()), "Plug it in with a cable that carries data, or name its port with --port.")
	case errors.Is(err, device.ErrNotSerial):
		return e.block(PortError, fmt.Sprintf("%s is not a serial port.", e.portName()), portAdvice(err, "Check that --port names one."))
	default:
		return e.block(PortError, fmt.Sprintf("Cannot read %s: %q.", e.portName(), err), "Replug the board, and check that --port names a serial port.")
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

// onlyAttitude explains a pose sketch that prints no light. Its keys 0, 1 and 2
// choose the station's mode, so a port that echoes its numbers changes that at random.
func (e *exam) onlyAttitude() bool {
	echo := "A port that echoes, as a new one does, can change that mode, because the sketch takes its own digits for keys."
	if e.in.PortEchoed {
		echo = "This port was echoing until trackd opened it, so the sketch may have taken its own digits for keys and changed that mode."
	}
	return e.block(StationMode, "Only QC lines arrive. The pose sketch does that when the station is not in the mode it listens to (B at first). "+echo,
		"Run trackd with --station-mode and the letter on the station's front, even if that is B, and wait 6 s. trackd's udev rule stops the echo. "+
			"If nothing changes, uncover diode 0, and check that the station is on and is a 1.0 model, and that this is not the orientation-only sketch.")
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
