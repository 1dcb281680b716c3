package fusiontest

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"trackd/internal/fusion/filter"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
	"trackd/internal/model/timing"
	"trackd/internal/solver"
)

// Flaws is how one board and its stations differ from what the estimator is told.
type Flaws struct {
	Gyro, Accel Sensor

	scene     *Scene
	delaysRad []float64     // of each diode
	lenses    [][2]lensAxis // of each station
}

// Sensor is a gyro or an accelerometer. The truth is (1 + gain) × its reading - Bias.
type Sensor struct {
	Bias geom.Vec // at the latest sample

	readingFromTrue geom.Mat
	warmUp          geom.Vec // what is still to come of it
}

// lensAxis is what a station's optics leave out on one axis, in the terms of package filter.
type lensAxis struct {
	gain, skew, depthM float64
	rippleRad          [lighthouse.RippleTerms]float64
}

// DrawFlaws gives the board and the present stations errors that are drawn from the estimator's
// own priors, and the noise that it is told of. It takes EditSample and EditSweep.
func (r *Rig) DrawFlaws(seed uint64) *Flaws {
	r.Seed(seed)
	f, n, chip, rootS := &Flaws{scene: r.Scene}, &r.Board.Noise, &r.Board.IMU, math.Sqrt(SampleInterval.Seconds())
	r.HitRad, r.GyroRadPerS, r.AccelMPerS2 = n.HitRad, n.GyroDensity/rootS, n.AccelDensity/rootS
	r.EditSample, r.EditSweep = f.spoilSample, f.spoilSweep

	f.Gyro = r.drawSensor(n.GyroBiasRadPerS, n.GyroWarmUpRadPerS, false)
	f.Accel = r.drawSensor(n.AccelBiasMPerS2, n.AccelWarmUpMPerS2, true)
	late := timing.Duration(r.normal(n.DelayS))
	chip.GyroDelay, chip.AccelDelay = chip.GyroDelay+late, chip.AccelDelay+late
	chip.BoardFromIMU = chip.BoardFromIMU.Nudge(r.Noise(n.IMUPositionM), r.Noise(n.IMUAxesRad))

	r.Board.DiodesM = slices.Clone(r.Board.DiodesM) // the estimator keeps the described ones
	for i, pointM := range r.Board.DiodesM {
		r.Board.DiodesM[i], f.delaysRad = pointM.Add(r.Noise(n.DiodeM)), append(f.delaysRad, r.normal(n.DiodeDelayRad))
	}
	for i := range r.Stations {
		f.lenses = append(f.lenses, r.drawLens(i == 0))
	}
	return f
}

func (s *Scene) normal(sigma float64) float64 { return sigma * s.rng.NormFloat64() }

// drawSensor draws one. The accelerometer's gain is symmetric, since its axes define the IMU's frame.
func (s *Scene) drawSensor(bias, warmUp float64, symmetric bool) Sensor {
	n := &s.Board.Noise
	cross := geom.Mat{X: s.Noise(n.CrossAxis), Y: s.Noise(n.CrossAxis), Z: s.Noise(n.CrossAxis)}
	if symmetric {
		cross = cross.Add(cross.T()).Scale(0.5)
	}
	inverse, _ := cross.Add(geom.Diag(s.Noise(n.Scale).Sub(cross.Diagonal()))).Add(geom.Scalar(1)).Inverse()
	return Sensor{Bias: s.Noise(bias), readingFromTrue: inverse, warmUp: s.Noise(warmUp)}
}

// drawLens draws none of what defines a station's roll, and for the anchor, the map's scale.
func (s *Scene) drawLens(anchor bool) (lens [2]lensAxis) {
	t := filter.DefaultTuning()
	skew, depthM := s.normal(t.KnownLens), s.normal(t.RotorDepthM)
	for axis := range lens {
		lens[axis] = lensAxis{gain: s.normal(t.KnownLens), skew: skew, depthM: (float64(axis) - 0.5) * depthM}
		for i := range lens[axis].rippleRad {
			lens[axis].rippleRad[i] = s.normal(t.RippleRad)
		}
	}
	if anchor {
		lens[1].gain = -lens[0].gain
	}
	return lens
}

func (f *Flaws) spoilSample(s *sensor.IMUSample) {
	n := &f.scene.Board.Noise
	s.GyroRadPerS = f.read(&f.Gyro, s.GyroRadPerS, n.GyroBiasWalk)
	s.AccelMPerS2 = f.read(&f.Accel, s.AccelMPerS2, n.AccelBiasWalk)
}

func (f *Flaws) read(s *Sensor, truth geom.Vec, walk float64) geom.Vec {
	dt := SampleInterval.Seconds()
	warmed := s.warmUp.Scale(dt / f.scene.Board.Noise.WarmUpS)
	s.Bias, s.warmUp = s.Bias.Add(warmed).Add(f.scene.Noise(walk*math.Sqrt(dt))), s.warmUp.Sub(warmed)
	return s.readingFromTrue.Apply(truth.Add(s.Bias))
}

func (f *Flaws) spoilSweep(sweep *sensor.Sweep) {
	s, lens := f.scene, &f.lenses[sweep.Station][sweep.Axis]
	stationFromBoard := s.Stations[sweep.Station].Inverse().Mul(s.Truth(sweep.At))
	sharedRad := s.normal(s.Board.Noise.SweepRad)
	for i := range sweep.Hits {
		h := &sweep.Hits[i]
		p := stationFromBoard.Apply(s.Board.DiodesM[h.Diode])
		coords := solver.Project(p)
		u, w := coords[sweep.Axis], coords[1-sweep.Axis]
		waves, _ := lighthouse.RippleBasis(math.Atan(u))
		h.AngleRad += lens.gain*u + lens.skew*w + lens.depthM/p.Z*u/(1+u*u) + floats.Dot(waves[:], lens.rippleRad[:])
		h.AngleRad += sharedRad + s.Optics.Sense(sweep.Axis)*f.delaysRad[h.Diode]
	}
}
