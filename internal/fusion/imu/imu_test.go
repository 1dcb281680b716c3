package imu_test

import (
	"math"
	"testing"
	"time"

	"trackd/internal/fusion/imu"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/sensor"
	"trackd/internal/testkit/fusiontest"
)

const ms = time.Millisecond

// reckoning dead-reckons a noiseless IMU that sits askew on a swaying board, from the truth.
type reckoning struct {
	*fusiontest.Scene
	imu.Strapdown
	log     imu.Log
	model   imu.Model
	noAccel bool
}

func newReckoning() *reckoning {
	r := &reckoning{Scene: fusiontest.NewScene(fusiontest.Sway), log: imu.Log{Tuning: imu.DefaultTuning()}}
	mount := geom.Pose{Rotation: geom.Exp(geom.Vec{X: 0.4, Z: 1}), Position: geom.Vec{X: 0.03, Y: -0.02}}
	r.GyroRadPerS, r.Scene.AccelMPerS2, r.Board.IMU.BoardFromIMU = 0, 0, mount
	r.model = imu.Model{IMUFromBoard: mount.Inverse(), MapFromLevel: geom.Identity()}
	start := fusiontest.Path(func(s float64) geom.Pose { return r.Path(s).Mul(mount) }).Motion(r.Now)
	r.Strapdown = imu.Strapdown{At: r.Now, MapFromIMU: start.Pose, VelocityMPerS: start.VelocityMPerS}
	return r
}

func (r *reckoning) add(s sensor.IMUSample) { r.log.Add(s, &r.Board.IMU, r.noAccel) }

// run integrates the next seconds of samples.
func (r *reckoning) run(seconds float64) imu.Integral {
	r.Play(seconds, r.add, nil)
	return r.Integrate(r.log.Newest().At, &r.log, &r.model)
}

func (r *reckoning) wantTruth(t *testing.T) {
	t.Helper()
	got := r.Motion(&r.model)
	want := r.Path.Motion(got.At)
	mm, deg := fusiontest.Apart(got.Pose, want.Pose)
	speed, rate := got.VelocityMPerS.Sub(want.VelocityMPerS).Norm(), got.AngularRadPerS.Sub(want.AngularRadPerS).Norm()
	if mm > 0.1 || deg > 1e-3 || speed > 1e-4 || rate > 1e-4 {
		t.Errorf("after %v it is off by %.3g mm, %.3g degrees, %.3g m/s and %.3g rad/s", got.At, mm, deg, speed, rate)
	}
}

// Three seconds are more than the log holds. Either sensor's delay, left in, would cost millimetres.
func TestDeadReckoningFollowsTheTruth(t *testing.T) {
	r := newReckoning()
	for range 30 {
		r.run(0.1)
	}
	r.wantTruth(t)
}

func TestTheModelUndoesGainAndBias(t *testing.T) {
	r, m := newReckoning(), geom.Mat{X: geom.Vec{X: 0.02, Y: 0.01}, Y: geom.Vec{Z: -0.01}, Z: geom.Vec{Z: -0.03}}
	r.model.GyroGain, r.model.AccelGain = m, m.T()
	r.model.GyroBias, r.model.AccelBias = geom.Vec{X: 0.05}, geom.Vec{Z: -0.4}
	inverse, _ := m.Add(geom.Scalar(1)).Inverse()
	r.EditSample = func(s *sensor.IMUSample) {
		s.GyroRadPerS = inverse.Apply(s.GyroRadPerS.Add(r.model.GyroBias))
		s.AccelMPerS2 = inverse.ApplyT(s.AccelMPerS2.Add(r.model.AccelBias))
	}
	r.run(1)
	r.wantTruth(t)
}

func TestSamplesOutOfOrderOrRepeatedGoInTheirPlace(t *testing.T) {
	r := newReckoning()
	r.Board.IMU.AccelDelay = r.Board.IMU.GyroDelay // a late sample has no neighbour to take the difference out by
	for at := r.Now; at < r.Now+300*ms; at += 6 * ms {
		for _, after := range []time.Duration{0, 4 * ms, 2 * ms, 2 * ms} {
			r.add(r.Sample(at + after))
		}
	}
	if want := r.Now + 298*ms - r.Board.IMU.GyroDelay; r.log.Newest().At != want {
		t.Errorf("the newest reading is of %v, want %v", r.log.Newest().At, want)
	}
	r.Integrate(r.log.Newest().At, &r.log, &r.model)
	if mm, deg := fusiontest.Apart(r.Motion(&r.model).Pose, r.Truth(r.At)); mm > 0.1 || deg > 1e-3 {
		t.Errorf("it is off by %.3g mm and %.3g degrees", mm, deg)
	}
}

// added returns the variances of the turn and the speed, beyond the sensors' own.
func added(sum imu.Integral) (turnVar, speedVar float64) {
	return sum.Rough[0] + sum.Blind[0] + sum.Clipped[0].Sum(), sum.Rough[1] + sum.Blind[1] + sum.Clipped[1].Sum()
}

func TestWhatTheIMUCannotVouchForIsAddedAsNoise(t *testing.T) {
	const handTurnVar, handSpeedVar = 1e-4, 1e-2 // the least that a hand could do unseen meanwhile
	for name, c := range map[string]struct {
		spoil       func(r *reckoning)
		turn, speed bool
	}{
		"nothing":          {func(*reckoning) {}, false, false},
		"a gap":            {func(r *reckoning) { r.Now += 200 * ms }, true, true},
		"no accelerometer": {func(r *reckoning) { r.noAccel = true }, false, true},
		"a knock": {func(r *reckoning) {
			s := r.Sample(r.Now - ms)
			s.AccelMPerS2.X = r.Board.IMU.AccelRangeMPerS2
			r.add(s)
		}, false, true},
		"a flick": {func(r *reckoning) {
			s := r.Sample(r.Now - ms)
			s.GyroRadPerS.X = r.Board.IMU.GyroRangeRadPerS
			r.add(s)
		}, true, false},
	} {
		r := newReckoning()
		r.run(0.1)
		c.spoil(r)
		turnVar, speedVar := added(r.run(0.1))
		if turnVar > handTurnVar != c.turn || speedVar > handSpeedVar != c.speed {
			t.Errorf("%s adds %.2g rad² and %.2g m²/s²; want much of the first: %v, of the second: %v",
				name, turnVar, speedVar, c.turn, c.speed)
		}
	}
}

func TestWithoutTheAccelerometerTheVelocityIsKept(t *testing.T) {
	r := newReckoning()
	before := r.VelocityMPerS
	r.noAccel, r.EditSample = true, func(s *sensor.IMUSample) { s.AccelMPerS2 = geom.Vec{} }
	sum := r.run(0.5)
	_, deg := fusiontest.Apart(r.Motion(&r.model).Pose, r.Truth(r.At))
	if r.VelocityMPerS != before || sum.FeltS != 0 || deg > 1e-3 {
		t.Errorf("the velocity went from %v to %v, %g s were felt, and the rotation is %.3g degrees off",
			before, r.VelocityMPerS, sum.FeltS, deg)
	}
}

func TestBeyondTheLastReadingTheTurnFades(t *testing.T) {
	r := newReckoning()
	r.run(0.1)
	before := r.Strapdown
	sum := r.Integrate(r.At+time.Second, &r.log, &r.model)
	turnVar, speedVar := added(sum)
	faded := r.RateRadPerS.Norm() <= before.RateRadPerS.Norm()/5
	if !faded || r.VelocityMPerS.Sub(before.VelocityMPerS).Norm() > 0.02 || turnVar < 0.01 || speedVar < 1 {
		t.Errorf("a second after %+v it is %+v, with %+v", before, r.Strapdown, sum)
	}
}

func TestUsable(t *testing.T) {
	b, _ := board.Profile(board.VRduino)
	clipped := geom.Vec{Y: -b.IMU.GyroRangeRadPerS}
	for name, c := range map[string]struct {
		sample sensor.IMUSample
		want   bool
	}{
		"in range":         {sensor.IMUSample{At: time.Second, GyroRadPerS: clipped.Scale(0.9)}, true},
		"clipped":          {sensor.IMUSample{At: time.Second, GyroRadPerS: clipped}, true},
		"far beyond range": {sensor.IMUSample{At: ms, GyroRadPerS: clipped.Scale(3)}, false},
		"not a number":     {sensor.IMUSample{At: ms, AccelMPerS2: geom.Vec{X: math.NaN()}}, false},
	} {
		if got := imu.Usable(c.sample, &b.IMU); got != c.want {
			t.Errorf("%s: usable = %v, want %v", name, got, c.want)
		}
	}
}

func TestALimitIsFoundWhereverItIs(t *testing.T) {
	b, _ := board.Profile(board.VRduino)
	for name, c := range map[string]struct {
		radPerS []float64
		want    float64
	}{
		"the stated one":                  {[]float64{1, b.IMU.GyroRangeRadPerS}, b.IMU.GyroRangeRadPerS},
		"a lower one, once it repeats":    {[]float64{1, 8, 8.7, 8.7}, 8.7},
		"the other way":                   {[]float64{9, -8.7, -8.7}, 8.7},
		"a peak":                          {[]float64{1, 8, 8.7}, 0},
		"a repeat that has been passed":   {[]float64{1, 9, 8.7, 8.7}, 0},
		"a repeat under any chip's range": {[]float64{1, 3, 3}, 0},
	} {
		log := imu.Log{Tuning: imu.DefaultTuning()}
		for i, v := range c.radPerS {
			log.Add(sensor.IMUSample{At: time.Duration(i) * ms, GyroRadPerS: geom.Vec{Y: v}}, &b.IMU, false)
		}
		want := [2]geom.Vec{{Y: c.want * c.want * 0.011}} // 10 ms, and the one that it has lasted
		if got := log.Newest().Clipped; got[0].Sub(want[0]).Norm() > 1e-9 || got[1] != want[1] {
			t.Errorf("%s: the clipping's noise is %v, want %v", name, got, want)
		}
	}
}

func TestUpIsFoundInAHardSwing(t *testing.T) {
	scene := fusiontest.NewScene(func(s float64) geom.Pose {
		return fusiontest.Home().Nudge(geom.Vec{X: 0.2 * math.Sin(10*s)}, geom.Vec{Z: math.Cos(10 * s)})
	})
	log := imu.Log{Tuning: imu.DefaultTuning()}
	scene.Play(3, func(s sensor.IMUSample) {
		fromZero := s
		fromZero.At -= fusiontest.Start
		log.Add(fromZero, &scene.Board.IMU, false)
		force, sigmaRad := log.Up()
		got := scene.Truth(s.At).Mul(scene.Board.IMU.BoardFromIMU).Rotation.Rotate(force).Unit()
		if offRad := math.Acos(got.Y); scene.Elapsed() > time.Second && !(offRad < 2*sigmaRad && sigmaRad < 0.3) {
			t.Fatalf("at %v up is %.2f rad off, and said to be within %.2f", scene.Elapsed(), offRad, sigmaRad)
		}
	}, nil)
}
