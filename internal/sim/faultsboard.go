package sim

import (
	"math"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
)

// This file holds the faults of the board: its IMU, its diodes and its wire.

func deadGyro(s *Scene, during Span, _ random) { s.IMU.Gyro.Dead = with(s.IMU.Gyro.Dead, during) }

func deadAccel(s *Scene, during Span, _ random) { s.IMU.Accel.Dead = with(s.IMU.Accel.Dead, during) }

func imuZeros(s *Scene, during Span, r random) {
	deadGyro(s, during, r)
	deadAccel(s, during, r)
}

func imuFrozen(s *Scene, during Span, _ random) {
	s.IMU.Gyro.Frozen, s.IMU.Accel.Frozen = with(s.IMU.Gyro.Frozen, during), with(s.IMU.Accel.Frozen, during)
}

func lateIMU(s *Scene, _ Span, r random) {
	s.IMU.Gaps = with(s.IMU.Gaps, Seconds(0, r.between(0.1, 2)))
}

// propellers turn at about half the IMU's rate, so their second harmonics alias to a few hertz.
func propellers(s *Scene, during Span, r random) {
	const motors, harmonicShare = 4, 0.4
	hertz, size := r.between(240, 260), r.between(0.4, 1.5)
	for range motors {
		tone := Tone{Span: during, Hertz: hertz + r.normal(3), WanderHertz: r.between(0.5, 3), WanderS: r.between(3, 9)}
		for _, share := range [2]float64{size, size * harmonicShare} {
			tone.PhaseRad = r.between(0, 2*math.Pi)
			tone.GyroRadPerS, tone.AccelMPerS2 = r.direction().Scale(share*3*geom.Degree), r.direction().Scale(share*2)
			s.IMU.Tones = with(s.IMU.Tones, tone)
			tone.Hertz, tone.WanderHertz = 2*tone.Hertz, 2*tone.WanderHertz
		}
	}
}

// clipping sets each sensor to one of the chip's two lowest ranges.
func clipping(s *Scene, _ Span, r random) {
	s.IMU.Gyro.Range = float64(int(250)<<r.IntN(2)) * geom.Degree
	s.IMU.Accel.Range = float64(int(2)<<r.IntN(2)) * board.GravityMPerS2
}

func accelBias(s *Scene, during Span, r random) {
	s.IMU.Accel.Shifts = with(s.IMU.Accel.Shifts, Shift{Span: during, Bias: r.direction().Scale(r.between(2, 5))})
}

func gyroScale(s *Scene, during Span, r random) {
	by := r.sign() * r.between(0.15, 0.5)
	s.IMU.Gyro.Shifts = with(s.IMU.Gyro.Shifts, Shift{Span: during, Scale: geom.Vec{X: by, Y: by, Z: by}})
}

func displacedDiode(s *Scene, during Span, r random) {
	s.failDiode(DiodeFault{Span: during, MoveM: r.direction().Scale(r.between(0.002, 0.008))}, r)
}

func noisyDiode(s *Scene, during Span, r random) {
	s.failDiode(DiodeFault{Span: during, NoiseRad: r.between(0.001, 0.005)}, r)
}

func (s *Scene) failDiode(f DiodeFault, r random) {
	f.Diode = r.IntN(len(s.Diodes.NominalM))
	s.Diodes.Faults = with(s.Diodes.Faults, f)
}

func crossed(s *Scene, _ Span, r random) { s.Diodes.Crossed = [2]int(r.Perm(len(s.Diodes.NominalM))) }

func echo(s *Scene, during Span, _ random) { s.Light.Echoes = with(s.Light.Echoes, during) }

func inverted(s *Scene, during Span, _ random) { s.Light.Inverted = with(s.Light.Inverted, during) }

func suspend(s *Scene, during Span, _ random) {
	s.Wire.Suspends = with(s.Wire.Suspends, during.lastingAtMost(5*time.Second))
}

func stalls(s *Scene, during Span, r random) {
	lost := Span{From: during.From, To: during.From + duration(r.between(0.05, 0.5)), Every: duration(r.between(2, 4))}
	s.Wire.Stalls = with(s.Wire.Stalls, Stall{during, lost})
}
