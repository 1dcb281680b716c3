package sim

import (
	"math"
	"slices"
	"time"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
)

// grade is how far a board's parts are from their description, as standard deviations.
type grade struct {
	rateHz                  float64 // of the IMU, which has its own oscillator
	late                    time.Duration
	scale, crossAxis        float64
	gyroWarmUp, accelWarmUp float64 // rad/s and m/s²
	gyroByForce             float64 // rad/s per m/s²
	imuPlaceM               float64 // along each side of the board
	diodeM                  float64
	delayTicks, tail        float64
}

// realParts is an MPU-9250 well within its datasheet, polled by the firmware, on a board soldered by hand.
func realParts() grade {
	return grade{
		rateHz: 501.15, late: 300 * time.Microsecond, scale: 0.01, crossAxis: 0.007,
		gyroWarmUp: 0.5 * geom.Degree, accelWarmUp: 0.1, gyroByForce: 0.05 * geom.Degree / board.GravityMPerS2,
		imuPlaceM: 0.027 / math.Sqrt2, diodeM: 2.5e-4, delayTicks: 8, tail: 0.08,
	}
}

// Ideal returns the scene on near-perfect parts: an IMU at 1 kHz with little
// but its biases, noise and delay, diodes 0.1 mm out of place, and stations
// that do what their info blocks say. It replaces the IMU, so call it first.
func (s Scene) Ideal() Scene {
	s.drawBoard(grade{rateHz: 1002.3, scale: 0.0035, imuPlaceM: 0.007, diodeM: 1e-4})
	s.Stations = slices.Clone(s.Stations)
	for i := range s.Stations {
		station := &s.Stations[i]
		station.Optics, station.Ripple = station.Info.Optics, [2][3]Harmonic{}
	}
	return s
}

// OnDay returns the same board and stations in another run, with a path, a
// home, noise and clocks of its own. The IMU's biases shift a little, as they
// do from one power-up to the next. Day 1 is the scene itself.
func (s Scene) OnDay(day uint64) Scene {
	if day == 1 {
		return s
	}
	s.Seed += day << 48
	s.Motion.Seed += day << 48
	r := newRandom(s.Seed, dayStream)
	s.Motion.HomeM, s.Motion.HomeRad = s.Motion.HomeM.Add(r.vec(0.04)), s.Motion.HomeRad.Add(r.vec(5*geom.Degree))
	s.IMU.Gyro.Bias, s.IMU.Accel.Bias = s.IMU.Gyro.Bias.Add(r.vec(0.2*geom.Degree)), s.IMU.Accel.Bias.Add(r.vec(0.05))
	s.Wire.StartTick = drawStartTick(r, s.Wire.ClockHz)
	s.Stations = slices.Clone(s.Stations)
	for i := range s.Stations {
		s.Stations[i].FirstBit = 1 + r.IntN(lighthouse.BlockFrameBits-1)
	}
	if s.Wire.Format == DeckBytes {
		return s.OnDeck()
	}
	return s
}

// drawStartTick makes the counter wrap 15 to 30 s into the run.
func drawStartTick(r random, clockHz float64) uint32 { return -uint32(r.between(15, 30) * clockHz) }

// newBoard gives the scene a board of real parts, and a path and noise to go with it.
func (s *Scene) newBoard(seed uint64) {
	s.Seed, s.BoardSeed, s.Motion.Seed = seed, seed, seed
	s.drawBoard(realParts())
}

// drawBoard draws what differs from one board to the next.
func (s *Scene) drawBoard(g grade) {
	r := newRandom(s.BoardSeed, boardStream)
	s.Wire.StartTick = drawStartTick(r, s.Wire.ClockHz)
	s.Stock.LoopPeriod, s.Stock.DriftRadPerS = 2*time.Millisecond, r.vec(0.03*geom.Degree)
	s.Diodes.ErrorM, s.Light.DelayTicks, s.Light.Tail = g.diodeM, g.delayTicks, g.tail
	askew, placeM := geom.Exp(r.vec(0.003)), r.vec(g.imuPlaceM).Times(geom.Vec{X: 1, Y: 1, Z: 0.1})
	s.IMU = IMU{
		RateHz: g.rateHz, Late: g.late, BoardFromIMU: geom.Pose{Rotation: askew, Position: placeM},
		Gyro: Sensor{
			Bias: r.vec(1.5 * geom.Degree), BiasWalk: 3e-5, Scale: r.vec(g.scale),
			Noise: 0.11 * geom.Degree, Range: 2000 * geom.Degree, Delay: 2900 * time.Microsecond,
		},
		Accel: Sensor{
			Bias: r.vec(0.3), BiasWalk: 3e-4, Scale: r.vec(g.scale),
			Noise: 0.03, Range: 16 * board.GravityMPerS2, Delay: 1880 * time.Microsecond,
		},
	}
	for _, sensor := range [2]*Sensor{&s.IMU.Gyro, &s.IMU.Accel} {
		gains := r.mat(g.crossAxis)
		sensor.CrossAxis = gains.Add(geom.Diag(gains.Diagonal().Scale(-1)))
	}
	s.IMU.Gyro.WarmUp, s.IMU.Accel.WarmUp = r.vec(g.gyroWarmUp), r.vec(g.accelWarmUp)
	s.IMU.Gyro.ByForce = r.mat(g.gyroByForce)
}

// aim returns the rotation of a station that stands at one point and looks roughly at another.
func aim(r random, atM, targetM geom.Vec) geom.Quat {
	look := targetM.Sub(atM).Unit()
	heading, pitch := math.Atan2(-look.X, -look.Z), math.Asin(look.Y)+r.normal(2*geom.Degree)
	rolled := geom.Exp(geom.Vec{Z: r.normal(2 * geom.Degree)})
	return geom.Exp(geom.Vec{Y: heading}).Mul(geom.Exp(geom.Vec{X: pitch})).Mul(rolled)
}

// drawStation2 is drawStation for Lighthouse 2.0. Its rotor starts anywhere in
// a turn, and carries both planes, so they have no offset from one another.
func drawStation2(r random, atM, targetM geom.Vec, channel int) Station {
	s := drawStation(r, atM, targetM)
	s.Version2, s.Info.Channel, s.Info.Protocol = true, channel, 8
	s.Lag, s.SlowPPM = duration(r.between(0, s.turnS())), r.between(-9, 9)
	s.Info.Optics.Generation = lighthouse.V2
	for plane, lean := range [2]float64{-1, 1} {
		s.Info.Optics.Rotors[plane] = lighthouse.Rotor{
			PhaseRad:     roundToHalf(float64(plane) * r.between(-0.008, 0.008)),
			TiltRad:      roundToHalf(lean * r.between(0.04, 0.055)),
			CurvePerRad:  roundToHalf(r.between(-0.45, 0.45)),
			GibPhaseRad:  roundToHalf(r.between(0, math.Pi)),
			GibMagRad:    roundToHalf(r.between(-0.006, 0.006)),
			OgeePhaseRad: roundToHalf(r.between(0, 2)),
			OgeeMag:      roundToHalf(r.between(-0.5, -0.2)),
		}
	}
	s.Optics = s.Info.Optics
	return s
}

// drawStation returns a station in mode A that stands at one point and looks
// roughly at another, with factory terms of the size that real ones have.
func drawStation(r random, atM, targetM geom.Vec) Station {
	rotation := aim(r, atM, targetM)
	info := lighthouse.Info{ID: r.Uint32(), Firmware: 436, Protocol: 6, Hardware: 9, Gravity: Gravity(rotation)}
	for axis := range info.Optics.Rotors {
		info.Optics.Rotors[axis] = lighthouse.Rotor{
			PhaseRad:    roundToHalf(r.between(0.015, 0.06)),
			TiltRad:     roundToHalf(r.between(-0.009, 0.009)),
			CurvePerRad: roundToHalf(r.between(-0.005, 0.005)),
			GibPhaseRad: roundToHalf(r.between(-math.Pi, math.Pi)),
			GibMagRad:   roundToHalf(r.between(-0.015, 0.015)),
		}
	}
	station := Station{
		WorldFromStation: geom.Pose{Rotation: rotation, Position: atM},
		Optics:           info.Optics, Info: info, FirstBit: 1 + r.IntN(lighthouse.BlockFrameBits-1),
	}
	station.drawRotors()
	return station
}

// drawRotors adds what the info block does not tell. Each hub is 13 to 16 mm
// from the origin, at right angles to its own axle and mostly across the view.
func (s *Station) drawRotors() {
	r := newRandom(uint64(s.Info.ID), rotorStream)
	for axis, across := range [2]geom.Vec{{X: 1}, {Y: 1}} {
		sin, cos := math.Sincos(r.between(-30, 30) * geom.Degree)
		s.Optics.Rotors[axis].OffsetM = across.Scale(cos).Add(geom.Vec{Z: sin}).Scale(r.sign() * r.between(0.013, 0.016))
		for i, order := range [3]float64{3, 5, 7} {
			s.Ripple[axis][i] = Harmonic{order, math.Hypot(r.normal(1.5e-4), r.normal(1.5e-4)), r.between(0, 2*math.Pi)}
		}
	}
}

// Gravity returns the vector that a station turned that way puts in its info block.
func Gravity(worldFromStation geom.Quat) (counts [3]int8) {
	up := worldFromStation.Inverse().Rotate(geom.Vec{Y: 1})
	largest := max(math.Abs(up.X), math.Abs(up.Y), math.Abs(up.Z))
	for i, v := range up.Array() {
		counts[i] = int8(math.Round(127 * v / largest))
	}
	return counts
}
