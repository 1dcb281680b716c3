package doctor

import (
	"fmt"
	"slices"
	"time"

	"trackd/internal/device"
	"trackd/internal/model/nav"
)

// patience is how long something must be missing before that is a fault.
const patience = time.Second

// exam turns a Report's figures into its Findings. It goes from the port
// inwards, and stops where a fault leaves nothing further to judge.
type exam struct {
	*Report
	stretch stretch
	in      *Input
	watcher *Watcher
	early   bool // lines have only just begun to flow, so nothing is missing yet
}

func (e *exam) run() {
	if e.checkPort() && e.checkLines() {
		if e.checkSketch() && e.checkPolarity() && e.checkLight() {
			e.checkStations()
			e.checkDiodes()
		}
		e.checkIMU()
		e.checkTrust()
		e.checkOutcome()
	}
	slices.SortStableFunc(e.Findings, func(a, b Finding) int { return rank(a) - rank(b) })
	if e.State != nav.Tracking || e.in.LinkError != nil {
		e.Reason = e.reason()
	}
}

func rank(f Finding) int {
	if f.Blocking {
		return 0
	}
	return 1
}

// block notes a fault that stops tracking. It returns false, for "go no further".
func (e *exam) block(fault Fault, problem, advice string) bool {
	e.Findings = append(e.Findings, Finding{fault, problem, advice, true})
	return false
}

// warn notes a fault that tracking survives.
func (e *exam) warn(fault Fault, problem, advice string) {
	e.Findings = append(e.Findings, Finding{fault, problem, advice, false})
}

func (e *exam) checkLines() bool {
	const tolerableLoss = 0.01
	l := &e.Lines
	usable := l.Count - min(l.Count, l.Broken+l.PassedOver)
	if e.stretch.to.parsed.ModemProbes > e.stretch.from.parsed.ModemProbes {
		e.warn(ModemManager, "Modem commands (AT) appear on the port: ModemManager is probing the board.", modemManagerAdvice)
	}
	switch {
	case l.Drops[device.DropNewerVersion] > usable:
		return e.block(NewerFirmware, "The board speaks a newer protocol than this trackd.", "Update trackd, or flash the firmware that came with it.")
	case l.Count == 0 && e.in.Now-e.watcher.closedAt < patience:
		return false
	case l.Count == 0:
		return e.block(Silent, "The port is open, but the board sends nothing.",
			"A stock sketch is silent for 6 s after power-up. If it lasts, replug the board, close any serial monitor, or flash it again. "+
				"A Lighthouse deck needs --profile lighthouse-deck.")
	case usable == 0 && e.early:
		return false
	case usable == 0:
		return e.block(Unreadable, "Text arrives, but no line of it is tracking data.", "Check that this is the right port and, on a UART, the right --baud. Else flash trackd's firmware or the course's pose sketch.")
	}
	// A port opens on half a line, so one or two broken ones mean nothing.
	if lost := l.Broken + l.Unsent; lost > 2 && share(lost, l.Count+l.Unsent) > tolerableLoss {
		e.warn(LostLines, fmt.Sprintf("%.0f%% of the lines are lost: %d arrived broken, and the board dropped %d.", 100*share(lost, l.Count+l.Unsent), l.Broken, l.Unsent),
			"Close other programs that read the port, and try a shorter cable with no hub.")
	}
	if name := e.in.Decoded.UnknownProfile; name != "" {
		e.warn(UnknownBoard, fmt.Sprintf("The board calls itself %.40q, which has no profile, so the VRduino's is used.", name), "Pick the nearest one with --profile.")
	}
	return true
}

// checkSketch looks for the editions and states of the course firmware that send no live light.
func (e *exam) checkSketch() bool {
	const reflash = "Flash trackd's firmware, or the course's pose sketch."
	signs, framed := &e.in.Decoded.Signs, e.stretch.messages(device.KindCoordinates, device.KindTicks) > 0
	switch {
	case signs.BuiltInRecording:
		return e.block(BuiltInRecording, "The sketch is playing its built-in recording: the motion is not this board's.",
			"Set simulateLighthouse to false in the sketch and upload it again, or flash trackd's firmware.")
	case signs.Edition2017 && !framed:
		return e.block(OldSketch, "This is the course firmware of 2017, which prints no diode coordinates.", reflash)
	case signs.OrientationSketch && e.IMU.AttitudeRateHz+e.IMU.RateHz == 0:
		return e.block(OrientationSketch, "This is the orientation-only sketch, and it is not printing QC.",
			"Send it the key 5 from a serial monitor to get an orientation. "+reflash)
	case signs.OrientationSketch:
		return e.block(OrientationSketch, "This is the orientation-only sketch, which reads no light: there is no position.", reflash)
	case signs.OnlyAttitude:
		return e.onlyAttitude()
	}
	return true
}
