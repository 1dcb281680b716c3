// Package board describes a tracked board: where its sensors are, and how
// noisy and late they are.
package board

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/geom"
	"trackd/internal/model/geom/fit"
)

// The number of photodiodes a board may have.
const (
	MinDiodes = 3
	MaxDiodes = 32
)

// Board is everything the estimators need to know about the hardware.
type Board struct {
	Profile string     // name of the profile it started from
	Serial  string     // as the board states it, if it does; the device's own text
	DiodesM []geom.Vec // board frame; never changed in place, so copies may share it
	IMU     IMU
	Noise   Noise

	// BoardFromHead is where the board says that the eyes or the hand are, looking along -z, if HasHead.
	BoardFromHead geom.Pose
	HasHead       bool

	NoIMU   bool // it has none, so no sample is to be waited for
	ReadsV2 bool // it can read the code in a 2.0 station's light
}

// Is reports whether b is the part that a profile describes, so that a
// calibration made under that profile fits it. A deck is a Crazyflie's, off its drone.
func (b *Board) Is(profile string) bool {
	return b.Profile == profile || b.Profile == Deck && profile == Crazyflie
}

// IsName reports whether a word can name a board: up to 31 letters, digits, - and _, with neither
// of those first. Such a name is safe as it stands in every output, label and file name.
func IsName[Text string | []byte](word Text) bool {
	for i := range len(word) {
		c := word[i]
		letter, digit := c|0x20 >= 'a' && c|0x20 <= 'z', c >= '0' && c <= '9'
		if !letter && !digit && (i == 0 || c != '-' && c != '_') {
			return false
		}
	}
	return len(word) > 0 && len(word) < 32
}

// RadiusM returns the RMS distance of the diodes from their centre.
func (b *Board) RadiusM() float64 {
	centre, n, m2 := fit.Centre(b.DiodesM), float64(len(b.DiodesM)), 0.0
	for _, d := range b.DiodesM {
		m2 += geom.Square(d.Sub(centre).Norm()) / n
	}
	return math.Sqrt(m2)
}

// Flat reports whether the diodes lie in the board's face, so that they are lit only from +z.
// It allows the millimetre by which a calibration may move them.
func (b *Board) Flat() bool {
	return !slices.ContainsFunc(b.DiodesM, func(d geom.Vec) bool { return math.Abs(d.Z-b.DiodesM[0].Z) >= 1e-3 })
}

// IMU places the inertial sensor in space and time.
type IMU struct {
	BoardFromIMU geom.Pose
	// The true value is (1 + scale) × the reading - bias, per IMU axis.
	GyroScale, AccelScale geom.Vec
	// A sample describes the motion this long before its timestamp.
	GyroDelay, AccelDelay time.Duration
	// Readings this large are clipped.
	GyroRangeRadPerS, AccelRangeMPerS2 float64
}

// Noise holds standard deviations. Densities are per root hertz.
type Noise struct {
	GyroDensity   float64 // rad/s
	AccelDensity  float64 // m/s²
	GyroBiasWalk  float64 // rad/s²
	AccelBiasWalk float64 // m/s³

	// The biases change by these as the chip warms up, with a time constant of WarmUpS.
	GyroWarmUpRadPerS, AccelWarmUpMPerS2, WarmUpS float64

	HitRad   float64 // of each hit on its own
	SweepRad float64 // shared by the hits of one sweep

	// How far a unit may be from its description.
	GyroBiasRadPerS  float64
	AccelBiasMPerS2  float64
	Scale, CrossAxis float64 // of either sensor, as a fraction
	DelayS           float64
	IMUPositionM     float64
	IMUAxesRad       float64
	DiodeM           float64
	DiodeDelayRad    float64 // an amplifier's, as the angle that a rotor turns meanwhile
}
