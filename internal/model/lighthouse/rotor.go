// Package lighthouse holds what a base station's light means to any receiver: the
// timing of its rotors, its optics, and the frames in which it sends its info block.
package lighthouse

import (
	"math"
	"time"

	"trackd/internal/model/timing"
)

// The rotors of Lighthouse 1.0.
const (
	// SlotRateHz is the rate of sync flashes: one for each half turn.
	SlotRateHz   = 120
	Slot         = time.Second / SlotRateHz
	RotorRadPerS = math.Pi * SlotRateHz
)

// SweepAngle is the timing formula, for a hit delayS after the start of its flash:
//
//	axis 0: 90° - ω delay        axis 1: ω delay - 90°
func SweepAngle(axis int, delayS float64) float64 {
	if axis == 0 {
		return math.Pi/2 - RotorRadPerS*delayS
	}
	return RotorRadPerS*delayS - math.Pi/2
}

// SweepDelay undoes SweepAngle.
func SweepDelay(axis int, angleRad float64) time.Duration {
	return timing.Duration((math.Pi/2 + angleRad*float64(2*axis-1)) / RotorRadPerS)
}

// Channels is how many a Lighthouse 2.0 station can choose from. They count from 1.
const Channels = 16

// RotorClockHz is the rate of the ticks in which a 2.0 station's turn is measured.
const RotorClockHz = 24_000_000

var periods = [Channels]float64{959, 957, 953, 949, 947, 943, 941, 939, 937, 929, 919, 911, 907, 901, 893, 887}

// TurnTicks returns how long the rotor of a station on that channel takes to turn.
func TurnTicks(channel int) float64 { return 500 * periods[channel-1] }
