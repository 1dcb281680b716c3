package track

import (
	"fmt"

	"trackd/internal/fusion/inspect"
	"trackd/internal/model/lighthouse"
	"trackd/internal/track/explain"
)

// This file holds the words of a Tracker's notices.

const (
	recalibrate = " (run trackd calibrate again to keep the new one)"
	startOver   = "to start afresh, run trackd forget"

	otherBoardText = "this is not the board that last had its name, so it is being learned afresh"
)

// movedText is for a station that is not where it was. If that was overnight,
// only the difference between two stations is seen, and either may be the cause.
func movedText(station string, calibrated, overnight bool) string {
	switch text := station + " has moved; its pose is being estimated again"; {
	case calibrated:
		return text + recalibrate
	case overnight:
		return text + ". If the other one is elsewhere too, as when they trade places, the origin has changed with it; " +
			startOver
	default:
		return text
	}
}

func reaimedText(station string, calibrated bool) string {
	text := station + " has been re-aimed, so its stored pose is dropped and is being estimated again"
	if calibrated {
		text += recalibrate
	}
	return text
}

// disputedText is for a station whose stored pose the IMU contradicts, though its own gravity is as it was.
func disputedText(station string, calibrated bool) string {
	text := station + " does not fit its stored pose, which is not used: " +
		"it has moved, or trackd doctor will find a fault in the IMU"
	if calibrated {
		text += recalibrate
	}
	return text
}

func trustText(n inspect.Notice, generation lighthouse.Generation) string {
	source := explain.Source(n.Source, generation)
	if n.Fault == inspect.Trusted {
		return source + " is being used again"
	}
	return fmt.Sprintf("%s %s, and is no longer trusted; tracking goes on with the rest. %s",
		source, explain.Symptom(n.Source.Kind, n.Fault, 1), explain.Advice(n.Source.Kind, n.Fault))
}

// originText says where the origin is, from the station nearest to it.
func originText(changed bool, nearest string, distanceM float64) string {
	where := "at " + nearest
	if distanceM > atOriginM {
		where = fmt.Sprintf("the old place of a station that is not in view there, %.1f m from %s", distanceM, nearest)
	}
	if changed {
		return "the world is a new one, so the origin may have changed: it is now " + where + "; " + startOver
	}
	return "the origin is " + where + "; " + startOver
}
