package doctor

import (
	"fmt"

	"trackd/internal/device"
)

// This file judges the stream as text: its lines, and the firmware that prints them.

// checkLines reports whether usable lines arrive.
func (e *exam) checkLines() bool {
	l := &e.r.Lines
	usable := l.Count - min(l.Count, l.Broken+l.PassedOver)
	if e.to.parsed.ModemProbes > e.from.parsed.ModemProbes {
		e.warn(ModemManager, "Modem commands (AT) appear on the port: ModemManager is probing the board.", modemManagerAdvice)
	}
	silent, justOpened := e.in.silent || l.Count == 0, e.in.Now-e.w.closedAt < patience
	switch {
	case e.to.parsed.OldGateware:
		return e.block(OldGateware, "The deck sends the 7-byte frames of gateware from before 2020.",
			"To track with it, "+device.OldGatewareAdvice+".")
	case l.Drops[device.DropNewerVersion] > usable:
		return e.block(NewerFirmware, "The board speaks a newer protocol than this trackd.",
			"Update trackd, or flash the firmware that came with it.")
	case silent && justOpened, !silent && usable == 0 && e.early:
		return false
	case silent:
		return e.block(Silent, "The port is open, but the board sends nothing.",
			"A stock sketch is silent for 6 s after power-up. If it lasts, replug the board, close any serial monitor, "+
				"or flash it again. A Lighthouse deck needs --profile lighthouse-deck.")
	case usable == 0:
		return e.block(Unreadable, "Text arrives, but no line of it is tracking data.", "Check that this is the right port "+
			"and, on a UART, the right --baud. Else flash trackd's firmware or the course's pose sketch.")
	}
	e.checkLoss(l)
	if name := e.to.decoded.UnknownProfile; name != "" {
		e.warn(UnknownBoard, fmt.Sprintf("The board calls itself %.40q, which has no profile, so the VRduino's is used.",
			name), "Pick the nearest one with --profile.")
	}
	return true
}

func (e *exam) checkLoss(l *Lines) {
	const (
		tolerable = 0.01
		advice    = "Close other programs that read the port, and try a shorter cable with no hub."
	)
	counted := share(l.Broken+l.Unsent, l.Count+l.Unsent)
	missed := min(1, share(uint64(l.GapTime), uint64(e.r.Window)))
	switch {
	case l.Broken+l.Unsent > 2 && counted > tolerable: // A port opens on half a line, so one or two mean nothing.
		e.warn(LostLines, fmt.Sprintf("%.0f%% of the lines are lost: %d arrived broken, and the board dropped %d.",
			100*counted, l.Broken, l.Unsent), advice)
	case missed > tolerable:
		e.warn(LostLines, fmt.Sprintf("%.0f%% of the lines are lost: the stream skips %.2f s of the board's time.",
			100*missed, l.GapTime.Seconds()), advice+" Keep the computer from sleeping.")
	}
}

// checkSketch looks for the editions and states of the course firmware that send no live light.
func (e *exam) checkSketch() bool {
	const reflash = "Flash trackd's firmware, or the course's pose sketch."
	switch signs := &e.to.decoded; {
	case signs.BuiltInRecording:
		return e.block(BuiltInRecording, "The sketch is playing its built-in recording: the motion is not this board's.",
			"Set simulateLighthouse to false in the sketch and upload it again, or flash trackd's firmware.")
	case signs.Edition2017 && e.messages(device.KindCoordinates, device.KindTicks) == 0:
		return e.block(OldSketch, "This is the course firmware of 2017, which prints no diode coordinates.", reflash)
	case signs.OrientationSketch && e.r.IMU.AttitudeRateHz+e.r.IMU.RateHz == 0:
		return e.block(OrientationSketch, "This is the orientation-only sketch, and it is not printing QC.",
			"Send it the key 5 from a serial monitor to get an orientation. "+reflash)
	case signs.OrientationSketch:
		const problem = "This is the orientation-only sketch, which reads no light: there is no position."
		return e.block(OrientationSketch, problem, reflash)
	case !signs.OnlyAttitude, e.to.parsed.Messages[device.KindCoordinates] > 4*halfSecond:
		// A mode that has long worked is the right one.
		return true
	}
	// The pose sketch's keys 0, 1 and 2 choose the station's mode.
	echo := "A port that echoes, as a new one does, can change that mode: the sketch takes its own digits for keys."
	if e.in.PortEchoed {
		echo = "This port was echoing until trackd opened it, so the sketch may have taken its own digits for keys " +
			"and changed that mode."
	}
	return e.block(StationMode, "Only QC lines arrive. "+
		"The pose sketch does that when the station is not in the mode it listens to (B at first). "+echo,
		"Run trackd with --station-mode and the letter on the station's front, even if that is B, and wait 6 s. "+
			"trackd's udev rule stops the echo. If nothing changes, uncover diode 0, and check that the station is on "+
			"and is a 1.0 model, and that this is not the orientation-only sketch.")
}

// checkWithheld finds a stock sketch that sees the light and keeps it to itself.
func (e *exam) checkWithheld() {
	from, to := &e.from.decoded, &e.to.decoded
	if share(to.WithheldFrames-from.WithheldFrames, to.HitCountLines-from.HitCountLines) > 0.9 && !e.blocked() {
		e.block(FramesWithheld, "The sketch counts hits (NP) but prints no coordinates (PD).", "It withholds them after "+
			"any reflection, or while its own pose solver fails. Add the TK line to it, or flash trackd's firmware.")
	}
}
