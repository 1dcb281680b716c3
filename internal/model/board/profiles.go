package board

import (
	"time"

	"trackd/internal/model/geom"
)

// Names of the built-in profiles, as a board gives them in its HI line.
const (
	VRduino   = "vrduino"
	Crazyflie = "crazyflie-lighthouse"
	Vive      = "vive"
	Deck      = "lighthouse-deck"
)

// GravityMPerS2 is standard gravity.
const GravityMPerS2 = 9.80665

// Profiles lists the names that Profile knows.
func Profiles() []string { return []string{VRduino, Crazyflie, Vive, Deck} }

// Profile returns the board of that name. For an unknown name it returns the
// VRduino's and false.
func Profile(name string) (Board, bool) {
	switch name {
	case Crazyflie:
		return crazyflie(), true
	case Deck:
		return deck(), true
	case Vive:
		return vive(), true
	default:
		return vrduino(), name == VRduino
	}
}

// vrduino has an MPU-9250 with both of its filters at setting 1. Real units
// show biases of 3.4 deg/s and over 1 m/s², and the chip's place is unknown.
func vrduino() Board {
	return Board{
		Profile: VRduino,
		DiodesM: []geom.Vec{{X: -0.042, Y: 0.025}, {X: 0.042, Y: 0.025}, {X: 0.042, Y: -0.025}, {X: -0.042, Y: -0.025}},
		IMU: IMU{
			BoardFromIMU:     geom.Origin(),
			GyroDelay:        2900 * time.Microsecond,
			AccelDelay:       1880 * time.Microsecond,
			GyroRangeRadPerS: 2000 * geom.Degree,
			AccelRangeMPerS2: 16 * GravityMPerS2,
		},
		Noise: Noise{
			GyroDensity: 1.2e-4, AccelDensity: 2e-3, GyroBiasWalk: 1e-4, AccelBiasWalk: 1e-3,
			GyroWarmUpRadPerS: 0.5 * geom.Degree, AccelWarmUpMPerS2: 0.1, WarmUpS: 60,
			HitRad: 7e-5, SweepRad: 7e-5,
			GyroBiasRadPerS: 0.05, AccelBiasMPerS2: 0.6, Scale: 0.01, CrossAxis: 0.006, DelayS: 1e-3,
			IMUPositionM: 0.02, IMUAxesRad: 0.01, DiodeM: 2.5e-4, DiodeDelayRad: 9e-5,
		},
	}
}

// crazyflie is Bitcraze's Lighthouse deck. Its IMU is logged at 100 Hz beside
// four motors, so aliased vibration sets the noise.
func crazyflie() Board {
	b := vrduino()
	b.Profile, b.ReadsV2 = Crazyflie, true
	b.DiodesM = []geom.Vec{{X: -0.0075, Y: -0.015}, {X: 0.0075, Y: -0.015}, {X: -0.0075, Y: 0.015}, {X: 0.0075, Y: 0.015}}
	b.IMU.BoardFromIMU.Rotation = geom.Exp(geom.Vec{Z: 90 * geom.Degree})
	b.IMU.GyroDelay, b.IMU.AccelDelay = 0, 0
	b.IMU.AccelRangeMPerS2 = 24 * GravityMPerS2
	b.Noise.HitRad, b.Noise.SweepRad, b.Noise.DiodeM = 3e-4, 3e-4, 5e-5
	b.Noise.DiodeDelayRad = 0 // On so small a board a delay passes for range, and real flights fit worse for it.
	b.Noise.GyroBiasRadPerS, b.Noise.AccelBiasMPerS2, b.Noise.DelayS = 0.01, 0.2, 4e-3
	return b
}

// deck is the Crazyflie's diodes on a serial adapter, with no IMU and no motors.
// Its 2.0 hits scatter by 6e-5 rad in the hand.
func deck() Board {
	b := crazyflie()
	b.Profile, b.NoIMU = Deck, true
	b.Noise.HitRad, b.Noise.SweepRad = 1e-4, 3e-4
	return b
}

// vive covers Valve's and HTC's trackers, which bring their diodes in DI lines.
func vive() Board {
	b := vrduino()
	b.Profile = Vive
	b.IMU.GyroDelay, b.IMU.AccelDelay = 0, 0
	b.Noise.DelayS, b.Noise.IMUPositionM = 3e-3, 0.005
	b.Noise.DiodeM, b.Noise.DiodeDelayRad = 1e-4, 3e-5 // measured at the factory
	return b
}
