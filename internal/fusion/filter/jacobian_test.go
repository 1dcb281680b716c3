package filter

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"trackd/internal/fusion/imu"
	"trackd/internal/fusion/kalman"
	"trackd/internal/fusion/prior"
	"trackd/internal/fusion/rest"
	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/model/lighthouse"
	"trackd/internal/model/sensor"
)

const testStep = 8 * time.Millisecond

// testFamily has a distorting station and an IMU that turns and pushes hard.
func testFamily() Family {
	b, _ := board.Profile(board.VRduino)
	b.IMU.BoardFromIMU = geom.Pose{Rotation: geom.Exp(geom.Vec{X: 0.4, Z: 1}), Position: geom.Vec{X: 0.02, Y: -0.01}}
	r := NewFamily(DefaultTuning(), &Inputs{
		Board:    &b,
		RadiusM:  b.RadiusM(),
		Memory:   new(prior.Board),
		Precise:  true,
		Stations: new(prior.Stations),
		IMU:      &imu.Log{Tuning: imu.DefaultTuning()},
		Rest:     &rest.Detector{Tuning: rest.DefaultTuning()},
	})
	r.in.Rest.Reset(&b.Noise)
	for i := range r.in.Stations {
		r.in.Stations[i].Optics.Rotors = [2]lighthouse.Rotor{
			{PhaseRad: 0.03, TiltRad: 0.01, CurvePerRad: 0.003, GibPhaseRad: 1, GibMagRad: 0.02},
			{PhaseRad: 0.04, TiltRad: -0.01, CurvePerRad: -0.002, GibPhaseRad: 2, GibMagRad: -0.01},
		}
	}
	for i := range 20 {
		r.in.IMU.Add(sensor.IMUSample{
			At:          time.Duration(i) * time.Millisecond,
			GyroRadPerS: geom.Vec{X: 1, Y: -2, Z: 0.5},
			AccelMPerS2: geom.Vec{X: 2, Y: 9, Z: -3},
		}, &b.IMU, false)
	}
	return r
}

// scramble puts two stations in a model's map and moves every state off zero.
func scramble(m model) {
	b := m.state()
	b.addStation(0, Landmark{Pose: geom.Origin()})
	b.drop(&b.stations[0].poseAt, poseSize)
	b.addStation(1, Landmark{As: 1, Pose: geom.Pose{Rotation: geom.Exp(geom.Vec{Y: 0.6}), Position: geom.Vec{X: 1}}})
	m.putAt(geom.Vec{X: 0.2, Y: -0.3, Z: -1.3}, 1)
	rng, delta := rand.New(rand.NewPCG(1, 1)), make([]float64, b.cov.Len())
	for i := range delta {
		delta[i] = 0.01 * rng.NormFloat64()
	}
	geom.Vec{X: 0.2, Y: 0.3}.Put(delta[iTurn:])
	geom.Vec{X: 0.4, Y: -0.2, Z: 0.3}.Put(delta[iVelocity:])
	delta[iDelay] = 0
	m.correct(delta)
}

func testInertial(r Family) model {
	f := r.Inertial().inertial
	f.begin(0, false)
	f.now.At = 0
	scramble(f)
	f.now.RateRadPerS = geom.Vec{X: 1, Y: -2, Z: 0.5}
	return f
}

func testKinematic(order int) func(Family) model {
	return func(r Family) model {
		k := &r.Kinematic([]Dynamics{{Order: order}}).imm.members[0]
		k.begin(0, false)
		k.attitude.sensed = true
		scramble(k)
		k.now.AngularRadPerS, k.attitude.bias = geom.Vec{X: 1, Y: -2, Z: 0.5}, geom.Vec{X: 0.3, Z: -0.2}
		return k
	}
}

// checkRows compares sparse rows with the derivative of f by a correction of the model.
func checkRows(t *testing.T, build func() model, rows []kalman.Row, tolerance float64, f func(m model, y []float64)) {
	t.Helper()
	n := build().state().cov.Len()
	want := mat.NewDense(len(rows), n, nil)
	fd.Jacobian(want, func(y, delta []float64) {
		m := build()
		m.correct(delta)
		f(m, y)
	}, make([]float64, n), &fd.JacobianSettings{Formula: fd.Central, Step: 1e-4})
	for i := range rows {
		for j := range n {
			unit := make([]float64, n)
			unit[j] = 1
			if got := rows[i].Dot(unit); !(math.Abs(got-want.At(i, j)) < tolerance) {
				t.Errorf("row %d, state %d: %.6f, want %.6f", i, j, got, want.At(i, j))
			}
		}
	}
}

func TestHitJacobian(t *testing.T) {
	r := testFamily()
	for name, build := range map[string]func(Family) model{"inertial": testInertial, "kinematic": testKinematic(2)} {
		t.Run(name, func(t *testing.T) {
			const diode, at = 2, 200 * time.Microsecond
			predict := func(m model, rows []kalman.Row, angles []float64) {
				for i := range rows {
					view := viewFrom(m, i/2)
					angles[i], _, _ = view.predict(i%2, diode, at, rows[i].Reset())
				}
			}
			rows := make([]kalman.Row, 4)
			predict(build(r), rows, make([]float64, 4))
			checkRows(
				t,
				func() model { return build(r) },
				rows,
				5e-4,
				func(m model, y []float64) { predict(m, make([]kalman.Row, 4), y) },
			)
		})
	}
}

// The smallest terms that Φ must have are dt = 8e-3 times a unit. What it
// leaves out is of the order of dt².
func TestInertialTransition(t *testing.T) {
	r := testFamily()
	advanced := func(m model) *inertial {
		f := m.(*inertial)
		f.advance(testStep)
		return f
	}
	after := advanced(testInertial(r))
	rows := append([]kalman.Row(nil), r.mem.rows[:iGyroBias]...)
	checkRows(t, func() model { return testInertial(r) }, rows, 8e-4, func(m model, y []float64) {
		now := advanced(m).now
		now.MapFromIMU.Position.Put(y[iMove:])
		now.MapFromIMU.Rotation.Minus(after.now.MapFromIMU.Rotation).Put(y[iTurn:])
		now.VelocityMPerS.Put(y[iVelocity:])
	})
}

func TestKinematicTransition(t *testing.T) {
	r := testFamily()
	for order := range 3 {
		build := func() model {
			k := testKinematic(order)(r).(*kinematic)
			k.now.AngularRadPerS = k.now.AngularRadPerS.Scale(0.02) // Φ does not turn the error along with the board
			return k
		}
		advanced := func(m model) *kinematic {
			k := m.(*kinematic)
			k.advance(testStep)
			return k
		}
		after := advanced(build())
		rows := append([]kalman.Row(nil), r.mem.rows[:iLevel+3]...)
		checkRows(t, build, rows, 2e-3, func(m model, y []float64) {
			delta := make([]float64, after.cov.Len())
			advanced(m).minus(after, delta)
			copy(y, delta)
		})
	}
}

func TestAttitudeJacobian(t *testing.T) {
	r := testFamily()
	build := func() model { return testKinematic(1)(r) }
	k := build().(*kinematic)
	rows := make([]kalman.Row, 3)
	for i, axis := range geom.Axes {
		k.attitudeRow(&rows[i], axis)
	}
	checkRows(t, build, rows, 0.012, func(m model, y []float64) { // second order in a tilt error of 0.24 rad
		m.(*kinematic).predictAttitude().Minus(k.predictAttitude()).Put(y)
	})
}

// The rows are those of an update that is not exported, so they are checked by what it does:
// with H the numerical Jacobian and P = I, it must leave P - Hᵀ (H Hᵀ + R)⁻¹ H.
func TestZeroRatesJacobian(t *testing.T) {
	r := testFamily()
	build := func() *inertial {
		f := testInertial(r).(*inertial)
		f.now.At = time.Second
		return f
	}
	f, sensors := build(), r.in.Rest
	inverse, _ := f.imu.AccelGain.Add(geom.Scalar(1)).Inverse()
	accel := inverse.Apply(f.now.MapFromIMU.Rotation.Inverse().Rotate(f.imu.Gravity().Scale(-1)).Add(f.imu.AccelBias))
	gyro := geom.Vec{X: 0.3, Y: -0.2, Z: 0.1}
	sensors.Gyro, sensors.Accel = rest.Sensor{
		Short:    gyro,
		Long:     gyro,
		Variance: 1,
	}, rest.Sensor{
		Short:    accel,
		Long:     accel,
		Variance: 1,
	}

	n := f.cov.Len()
	H := mat.NewDense(6, n, nil)
	fd.Jacobian(H, func(y, delta []float64) {
		f := build()
		f.correct(delta)
		f.imu.Rate(gyro).Put(y)
		f.now.MapFromIMU.Rotation.Rotate(f.imu.Force(accel)).Add(f.imu.Gravity()).Put(y[3:])
	}, make([]float64, n), &fd.JacobianSettings{Formula: fd.Central, Step: 1e-4})
	var S, solved, gained mat.Dense
	S.Mul(H, H.T())
	S.Add(&S, mat.NewDiagDense(6, []float64{1, 1, 1, 1, 1, 1}))
	if err := solved.Solve(&S, H); err != nil {
		t.Fatal(err)
	}
	gained.Mul(H.T(), &solved)

	f.cov.Forget(0, n, 1)
	f.measureZeroRates(noGate)
	f.cov.Widen(0, n, -1)
	for i := range n {
		for j := range i + 1 {
			if got, want := -f.cov.At(i, j), gained.At(i, j); !(math.Abs(got-want) < 1e-6) {
				t.Errorf("states %d and %d lose a covariance of %.6f, want %.6f", i, j, got, want)
			}
		}
	}
	if left, was := f.imu.Rate(gyro).Norm(), build().imu.Rate(gyro).Norm(); left > was/2 {
		t.Errorf("a turn rate of %.3f became %.3f, want under half", was, left)
	}
}

func TestWarmUpTransition(t *testing.T) {
	r := testFamily()
	warmed := func(m model) *inertial {
		f := m.(*inertial)
		f.addDrift(0.5)
		return f
	}
	warmed(testInertial(r))
	rows := append([]kalman.Row(nil), r.mem.rows[:iTilt-iGyroBias]...)
	checkRows(t, func() model { return testInertial(r) }, rows, 1e-9, func(m model, y []float64) {
		f := warmed(m)
		for i, v := range []geom.Vec{f.imu.GyroBias, f.imu.AccelBias, f.warming[0], f.warming[1]} {
			v.Put(y[3*i:])
		}
	})
}
