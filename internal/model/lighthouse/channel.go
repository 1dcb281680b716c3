// Package lighthouse holds what a base station's light means to any receiver: the
// frames in which it sends its info block, and the channels of Lighthouse 2.0.
package lighthouse

// Channels is how many a Lighthouse 2.0 station can choose from. They count from 1.
const Channels = 16

// RotorClockHz is the rate of the ticks in which a 2.0 station's turn is measured.
const RotorClockHz = 24_000_000

// TurnTicks returns how long the rotor of a station on that channel takes to turn.
func TurnTicks(channel int) float64 {
	return 500 * [Channels]float64{959, 957, 953, 949, 947, 943, 941, 939, 937, 929, 919, 911, 907, 901, 893, 887}[channel-1]
}
