package filter

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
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

const testStart, testStep = 3 * time.Millisecond, 8 * time.Millisecond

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
		sample := sensor.IMUSample{GyroRadPerS: geom.Vec{X: 1, Y: -2, Z: 0.5}, AccelMPerS2: geom.Vec{X: 2, Y: 9, Z: -3}}
		sample.At = time.Duration(i) * time.Millisecond
		r.in.IMU.Add(sample, &b.IMU, false)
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

// testInertial returns a function that sets one model to the same scrambled state at each call.
func testInertial(r Family) func() model {
	f := r.Inertial().inertial
	f.begin(0, false)
	f.now.At = testStart
	scramble(f)
	f.now.RateRadPerS = f.imu.Rate(r.in.IMU.Newest().GyroRadPerS)
	return copies(f, r.Inertial().inertial)
}

func copies(original, spare model) func() model {
	return func() model {
		spare.assign(original)
		return spare
	}
}

func testKinematic(order int) func(Family) func() model {
	return func(r Family) func() model {
		both := r.Kinematic([]Dynamics{{Order: order}, {Order: order}}).members
		k := &both[0]
		k.begin(testStart, false)
		k.attitude.sensed = true
		scramble(k)
		k.now.AngularRadPerS, k.attitude.bias = geom.Vec{X: 1, Y: -2, Z: 0.5}, geom.Vec{X: 0.3, Z: -0.2}
		return copies(k, &both[1])
	}
}

// A block is the states of one kind, from first up to the next block's.
type block struct {
	name  string
	first int
}

// blocks splits a model's error state. States that it does not name fall into the block before them.
func blocks(m model) []block {
	all := []block{{"move", iMove}, {"turn", iTurn}, {"velocity", iVelocity}}
	if _, ok := m.(*inertial); ok {
		all = append(all, []block{
			{"gyro bias", iGyroBias}, {"accel bias", iAccelBias}, {"gyro warming", iWarming},
			{"accel warming", iWarming + 3}, {"tilt", iTilt}, {"delay", iDelay}, {"gyro gain", iGyroGain},
			{"accel scale", iAccelScale}, {"accel cross", iAccelCross}, {"mount move", iMountMove}, {"mount turn", iMountTurn},
		}...)
	} else {
		all = append(all, []block{
			{"angular", iAngular}, {"acc", iAcc}, {"angular acc", iAngularAcc}, {"pull", iPull}, {"level", iLevel},
			{"drift", iDrift}, {"pull rate", iPullRate}, {"pull bias", iPullBias},
		}...)
	}
	s := m.state()
	for i := range s.diodeCount {
		all = append(all, block{fmt.Sprint("diode ", i), s.diodeAt(i)}, block{fmt.Sprint("delay ", i), s.diodeAt(i) + 3})
	}
	for i, l := range &s.stations {
		add := func(name string, at, offset int) {
			if at > 0 {
				all = append(all, block{fmt.Sprint("station ", i, "'s ", name), at + offset})
			}
		}
		add("move", l.poseAt, 0)
		add("turn", l.poseAt, 3)
		add("gain", l.lensAt, iGain)
		add("skew", l.lensAt, iSkew)
		add("depth", l.lensAt, iDepth)
		add("ripple", l.lensAt, iRipple)
		add("sway", l.lensAt, iSway)
	}
	slices.SortFunc(all, func(a, b block) int { return a.first - b.first })
	return append(all, block{first: s.cov.Len()})
}

// outputs writes some functions of a model to y.
type outputs func(m model, y []float64)

// numerical returns the derivative of f's results by a correction of the model.
func numerical(build func() model, results int, f outputs) *mat.Dense {
	n := build().state().cov.Len()
	J := mat.NewDense(results, n, nil)
	fd.Jacobian(J, func(y, delta []float64) {
		m := build()
		m.correct(delta)
		f(m, y)
	}, make([]float64, n), &fd.JacobianSettings{Formula: fd.Central, Step: 1e-4})
	return J
}

// dense returns sparse rows of n states as a matrix.
func dense(rows []kalman.Row, n int) *mat.Dense {
	J, unit := mat.NewDense(len(rows), n, nil), make([]float64, n)
	for j := range n {
		clear(unit)
		unit[j] = 1
		for i := range rows {
			J.Set(i, j, rows[i].Dot(unit))
		}
	}
	return J
}

// check is how rows are compared with a numerical derivative. Each block must be right to a share of its
// own size, so that a small one cannot hide beside a large one: with its sign flipped, it is out by 2.
type check struct {
	groups []block // of the rows
	share  float64
	// omitted has the blocks that the rows lack some of on purpose, by name, and the largest entry that they may lack.
	omitted map[string]float64
}

var motionGroups = []block{{"move", iMove}, {"turn", iTurn}, {"velocity", iVelocity}}

func (c check) rows(t *testing.T, build func() model, rows []kalman.Row, f outputs) {
	t.Helper()
	const negligible = 5e-8 // what the numerical derivative may itself be out by
	want, columns := numerical(build, len(rows), f), blocks(build())
	got, groups := dense(rows, want.RawMatrix().Cols), append(slices.Clone(c.groups), block{first: len(rows)})
	for i, group := range groups[:len(groups)-1] {
		for j, column := range columns[:len(columns)-1] {
			part := func(J *mat.Dense) mat.Matrix {
				return J.Slice(group.first, groups[i+1].first, column.first, columns[j+1].first)
			}
			var off mat.Dense
			off.Sub(part(got), part(want))
			name := group.name + " by " + column.name
			if !(largest(&off) <= c.share*largest(part(want))+c.omitted[name]+negligible) {
				t.Errorf("%s is out by %.2g:\n%.3g\nwant\n%.3g",
					name, largest(&off), mat.Formatted(part(got)), mat.Formatted(part(want)))
			}
		}
	}
}

func largest(m mat.Matrix) float64 { return max(mat.Max(m), -mat.Min(m)) }

// models has a way to build each kind.
var models = map[string]func(Family) func() model{"inertial": testInertial, "kinematic": testKinematic(2)}

func TestHitJacobian(t *testing.T) {
	const diode, at = 2, testStart + 200*time.Microsecond
	predict := func(m model, rows []kalman.Row, angles []float64) {
		for i := range rows {
			view := viewFrom(m, i/2)
			angles[i], _, _ = view.predict(i%2, diode, at, rows[i].Reset())
		}
	}
	c := check{groups: []block{{"the anchor's hit", 0}, {"the other's hit", 2}}, share: 2e-3}
	for name, kind := range models {
		t.Run(name, func(t *testing.T) {
			build, rows := kind(testFamily()), make([]kalman.Row, 4)
			predict(build(), rows, make([]float64, 4))
			c.rows(t, build, rows, func(m model, y []float64) { predict(m, make([]kalman.Row, 4), y) })
		})
	}
}

// The lens is far worse than any real one, so that each of its terms shows in the gradient.
func TestALandmarksAngleHasItsGradientAndItsRow(t *testing.T) {
	optics, rng := &testFamily().in.Stations[0].Optics, rand.New(rand.NewPCG(2, 2))
	lens, central := Landmark{lensAt: 1}, &fd.Settings{Formula: fd.Central, Step: 1e-5}
	for i := range lens.lens {
		lens.lens[i] = 0.1 * rng.NormFloat64()
	}
	for name, p := range map[string]geom.Vec{
		"on axis": {Z: -1}, "near the edge": {X: 0.8, Y: 0.3, Z: -0.5}, "far and low": {X: -1, Y: -2, Z: -4},
	} {
		for axis := range 2 {
			angle := func(l Landmark, p geom.Vec) float64 {
				angleRad, _ := l.angle(optics, axis, p, new(kalman.Row), 1)
				return angleRad
			}
			rows, point := make([]kalman.Row, 1), p.Array()
			_, grad := lens.angle(optics, axis, p, &rows[0], -1)
			byPoint := func(v []float64) float64 { return angle(lens, geom.VecOf(v)) }
			want := geom.VecOf(fd.Gradient(nil, byPoint, point[:], central))
			if !(grad.Sub(want).Norm() < 1e-7*want.Norm()) {
				t.Errorf("%s, axis %d: the gradient is %v, want %v", name, axis, grad, want)
			}
			wantRow := fd.Gradient(nil, func(states []float64) float64 {
				l := lens
				copy(l.lens[:], states)
				return -angle(l, p)
			}, lens.lens[:], central)
			if got := dense(rows, 1+lensSize).RawRowView(0)[1:]; !floats.EqualApprox(got, wantRow, 1e-9) {
				t.Errorf("%s, axis %d: the row is %.4g, want %.4g", name, axis, got, wantRow)
			}
		}
	}
}

func TestRelativeRowMovesBoardAndStationAlike(t *testing.T) {
	relative := func(m model, station int) geom.Pose {
		now := m.motion()
		return m.state().stations[station].Pose.Inverse().Mul(now.PoseAt(testStart))
	}
	for name, kind := range models {
		for station := range 2 {
			t.Run(fmt.Sprint(name, ", station ", station), func(t *testing.T) {
				build, rows := kind(testFamily()), make([]kalman.Row, 6)
				v := viewFrom(build(), station)
				was := relative(v.model, station)
				for i, axis := range geom.Axes {
					inMap := v.landmark.Pose.Rotation.Rotate(axis)
					v.relativeRow(&rows[i], inMap, geom.Vec{}, 0)
					v.relativeRow(&rows[3+i], geom.Vec{}, inMap, 0)
				}
				check{groups: motionGroups[:2], share: 1e-4}.rows(t, build, rows, func(m model, y []float64) {
					step := was.StepTo(relative(m, station))
					step.Move.Put(y)
					step.Turn.Put(y[3:])
				})
			})
		}
	}
}

func TestGravityRow(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		build, rows := testInertial(testFamily()), make([]kalman.Row, 6)
		f := build().(*inertial)
		felt := func(f *inertial) geom.Vec { return f.now.MapFromIMU.Rotation.Inverse().Rotate(f.imu.Gravity()) }
		if got, want := f.addKnownSums(rows[3:], rows[:3], -sign), felt(f).Scale(sign); got.Sub(want).Norm() > 1e-12 {
			t.Errorf("gravity is %v, want %v", got, want)
		}
		check{groups: []block{{"gravity", 0}}, share: 1e-6}.rows(t, build, rows[:3], func(m model, y []float64) {
			felt(m.(*inertial)).Scale(sign).Put(y)
		})
	}
}

// What an accelerometer at rest shows, b - Rᵀg, must depend on the errors after a correction as it did before.
// So the correction changes it by its first-order part exactly, and leaves its variance alone.
func TestACorrectionKeepsWhatRestShowsLinear(t *testing.T) {
	shown := func(f *inertial) (value geom.Vec, rows []kalman.Row) {
		rows = make([]kalman.Row, 3)
		f.addKnownSums(make([]kalman.Row, 3), rows, 1)
		for i := range rows {
			rows[i].Add(iAccelBias+i, 1)
		}
		return f.imu.AccelBias.Sub(f.now.MapFromIMU.Rotation.Inverse().Rotate(f.imu.Gravity())), rows
	}
	for name, c := range map[string]struct{ turn, tilt geom.Vec }{
		"a turn": {turn: geom.Vec{X: 0.1, Y: 0.2, Z: -0.1}},
		"a tilt": {tilt: geom.Vec{X: -0.1, Z: 0.15}},
		"both":   {geom.Vec{X: 0.1, Y: 0.2}, geom.Vec{X: 0.12, Z: 0.05}},
	} {
		f := testInertial(testFamily())().(*inertial)
		f.cov.Forget(iTurn, 3, 0.1)
		f.cov.Forget(iTilt, 2, 0.2)
		delta := make([]float64, f.cov.Len())
		c.turn.Put(delta[iTurn:])
		delta[iTilt], delta[iTilt+1] = c.tilt.X, c.tilt.Z
		before, rowsBefore := shown(f)
		var was kalman.Covariance
		was.CopyFrom(&f.cov)
		f.correct(delta)
		after, rows := shown(f)
		for i, change := range after.Sub(before).Array() {
			variance, wantVariance := f.cov.Between(&rows[i], &rows[i]), was.Between(&rowsBefore[i], &rowsBefore[i])
			if want := rowsBefore[i].Dot(delta); math.Abs(change-want) > 1e-9 || math.Abs(variance-wantVariance) > 1e-9 {
				t.Errorf("%s, axis %d: it changes by %g, with a variance of %g; want %g and %g",
					name, i, change, variance, want, wantVariance)
			}
		}
	}
}

// Φ is compared without its identity, beside which its terms of the order of dt would be lost.
func TestInertialTransition(t *testing.T) {
	for name, step := range map[string]time.Duration{"a sweep's step": testStep, "a short one": time.Millisecond} {
		t.Run(name, func(t *testing.T) {
			r, dt := testFamily(), step.Seconds()
			build := testInertial(r)
			f := build().(*inertial)
			start := f.now
			f.advance(testStart + step)
			end, rows := f.now, slices.Clone(r.mem.rows[:iGyroBias])
			for i := range rows {
				rows[i].Add(i, -1)
			}
			// The gyro's gains and bias turn the force by about g dt²/2 times 2 rad/s and 1, over dt/3 for the move.
			const turned = board.GravityMPerS2 / 2
			omitted := map[string]float64{
				"velocity by gyro gain": 2.2 * turned * dt * dt,
				"move by gyro gain":     2.2 * turned * dt * dt * dt / 2,
				"move by gyro bias":     1.1 * turned * dt * dt * dt / 2,
			}
			check{motionGroups, 0.02, omitted}.rows(t, build, rows, func(m model, y []float64) {
				f := m.(*inertial)
				before := f.now
				f.advance(testStart + step)
				was, is := start.MapFromIMU.StepTo(before.MapFromIMU), end.MapFromIMU.StepTo(f.now.MapFromIMU)
				is.Move.Sub(was.Move).Put(y[iMove:])
				is.Turn.Sub(was.Turn).Put(y[iTurn:])
				f.now.VelocityMPerS.Sub(before.VelocityMPerS).Put(y[iVelocity:])
			})
		})
	}
}

// White noise of density q on the acceleration gives the velocity q² dt, the position q² dt³/3, and both q² dt²/2.
func TestProcessNoiseIsIntegratedWhiteNoise(t *testing.T) {
	const dt = 0.01
	f := testInertial(testFamily())().(*inertial)
	sum := imu.Integral{FeltS: dt, Rough: [2]float64{1e-10, 3e-8}, Blind: [2]float64{2e-10, 5e-8}}
	f.noise = [2]excess{1, 2}
	noise := &f.in.Board.Noise
	turn := 2*(square(noise.GyroDensity)*dt+sum.Rough[0]) + sum.Blind[0]
	speed := 3*(square(noise.AccelDensity)*dt+sum.Rough[1]) + sum.Blind[1]
	f.cov.Forget(0, f.cov.Len(), 0)
	f.addNoise(dt, &sum)
	want := mat.NewSymDense(iGyroBias, nil)
	for i := range 3 {
		want.SetSym(iTurn+i, iTurn+i, turn)
		want.SetSym(iVelocity+i, iVelocity+i, speed)
		want.SetSym(iMove+i, iVelocity+i, speed*dt/2)
		want.SetSym(iMove+i, iMove+i, speed*dt*dt/3)
	}
	for i := range iGyroBias {
		for j := range i + 1 {
			if got := f.cov.At(i, j); !(math.Abs(got-want.At(i, j)) <= 1e-9*want.At(i, j)) {
				t.Errorf("states %d and %d gain %g, want %g", i, j, got, want.At(i, j))
			}
		}
	}
}

// A rotor's sway is a Gauss-Markov process, whose stationary variance is the measured one.
func TestSwayFadesAndKeepsItsMeasuredVariance(t *testing.T) {
	f := testInertial(testFamily())().(*inertial)
	l := &f.stations[1]
	l.lens[iSway+1], l.sway[1] = 1e-3, 8
	f.cov.Add(iMove, l.lensAt+iSway+1, 1e-3)
	f.addSway(f.tune.SwayS / 100)
	if got, shared := l.lens[iSway+1], f.cov.At(iMove, l.lensAt+iSway+1); math.Abs(got-0.99e-3) > 1e-7 || shared != got {
		t.Errorf("a hundredth of its time leaves %g of 0.001, and %g of as large a covariance", got, shared)
	}
	for range 2000 {
		f.addSway(f.tune.SwayS / 100)
	}
	if got, want := math.Sqrt(f.cov.Trace(l.lensAt+iSway+1, 1)), 3*f.leastSwayRad(); !(math.Abs(got/want-1) < 1e-6) {
		t.Errorf("its deviation comes to %g, want %g", got, want)
	}
}

// Where the readings are noise, Φ must be that of a board at rest: no turn, and a force that is its weight.
func TestReadingsAreDiscountedAsFarAsTheyAreNoise(t *testing.T) {
	for name, c := range map[string]struct {
		noise excess
		share float64
	}{"as described": {0, 1}, "four times the variance": {3, 0.25}, "nothing but noise": {1e12, 0}} {
		f := testInertial(testFamily())().(*inertial)
		f.noise = [2]excess{c.noise, c.noise}
		weight, inIMU := f.imu.Gravity().Scale(-0.01), f.now.MapFromIMU.Rotation.Inverse()
		turn, push := geom.Vec{X: 0.02}, geom.Vec{X: 0.01, Z: -0.03}
		sum := imu.Integral{FeltS: 0.01, Gyro: turn, Force: weight.Add(push), Accel: inIMU.Rotate(weight.Add(push))}
		f.discountNoise(&sum)
		force := weight.Add(push.Scale(c.share))
		off := sum.Force.Sub(force).Norm() + sum.Accel.Sub(inIMU.Rotate(force)).Norm()
		if !(off+sum.Gyro.Sub(turn.Scale(c.share)).Norm() < 1e-9) {
			t.Errorf("%s: %+v, want %g of the turn and of the push", name, sum, c.share)
		}
	}
}

// A rate of warming is a Gauss-Markov process, whose noise makes up for its decay at a share of the warm-up.
func TestTheRatesOfWarmingFadeAndKeepTheirVariance(t *testing.T) {
	f := testInertial(testFamily())().(*inertial)
	noise := &f.in.Board.Noise
	for i, warmUp := range []float64{noise.GyroWarmUpRadPerS, noise.AccelWarmUpMPerS2} {
		first, sigma := iWarming+3*i, f.tune.Rewarming*warmUp/noise.WarmUpS
		f.cov.Forget(first, 3, sigma)
		f.warming[i].X = 1
		for range 100 {
			f.addDrift(noise.WarmUpS / 100)
		}
		if got := f.warming[i].X; math.Abs(got-1/math.E) > 0.005 {
			t.Errorf("sensor %d: one time constant leaves %.3f of a rate", i, got)
		}
		if got := math.Sqrt(f.cov.Trace(first, 3) / 3); !(math.Abs(got/sigma-1) < 1e-9) {
			t.Errorf("sensor %d: a deviation of %g became %g", i, sigma, got)
		}
	}
}

func TestKinematicTransition(t *testing.T) {
	for order := range 3 {
		t.Run(fmt.Sprint("order ", order), func(t *testing.T) {
			r := testFamily()
			fast := testKinematic(order)(r)
			build := func() model {
				k := fast().(*kinematic)
				k.now.AngularRadPerS = k.now.AngularRadPerS.Scale(1e-3) // Φ does not turn the error along with the board
				return k
			}
			after := testKinematic(order)(r)().(*kinematic)
			after.assign(build())
			after.advance(testStart + testStep)
			rows := slices.Clone(r.mem.rows[:iLevel+3])
			groups := slices.DeleteFunc(blocks(after), func(b block) bool { return b.first >= len(rows) })
			// Φ does not turn the accelerometer's bias either, and takes a step of the pull to be in proportion to its rate.
			step := after.pullPerS() * testStep.Seconds()
			turned, bent := step*after.attitude.bias.Norm()/board.GravityMPerS2, step*step/2*after.tiltError().Norm()
			omitted := map[string]float64{"pull by turn": turned, "pull by level": turned, "pull by pull rate": bent}
			check{groups, 0.01, omitted}.rows(t, build, rows, func(m model, y []float64) {
				k, delta := m.(*kinematic), make([]float64, after.cov.Len())
				k.advance(testStart + testStep)
				k.minus(after, delta)
				copy(y, delta)
			})
		})
	}
}

func TestAttitudeJacobian(t *testing.T) {
	build, rows := testKinematic(1)(testFamily()), make([]kalman.Row, 3)
	k := build().(*kinematic)
	for i, axis := range geom.Axes {
		k.attitudeRow(&rows[i], axis)
	}
	was := k.predictAttitude()
	c := check{groups: []block{{"attitude", 0}}, share: 0.012} // second order in a tilt error of 0.24 rad
	c.rows(t, build, rows, func(m model, y []float64) { m.(*kinematic).predictAttitude().Minus(was).Put(y) })
}

// checkUpdate checks the rows of an update that keeps them to itself, by what it does. From P = I, measurements
// y = 0 of that variance must leave P - K H and correct by -K y, with K = Hᵀ (H Hᵀ + R)⁻¹ and H the derivative of y.
func checkUpdate(t *testing.T, build func() model, y outputs, rows int, variance float64, run func(model)) {
	t.Helper()
	H, S, off := numerical(build, rows, y), mat.NewDense(rows, rows, nil), make([]float64, rows)
	S.Mul(H, H.T())
	for i := range rows {
		S.Set(i, i, S.At(i, i)+variance)
	}
	var Kt, gained, step mat.Dense
	if err := Kt.Solve(S, H); err != nil {
		t.Fatal(err)
	}
	m := build()
	y(m, off)
	gained.Mul(Kt.T(), H)
	step.Mul(Kt.T(), mat.NewDense(rows, 1, off))

	s, n := m.state(), m.state().cov.Len()
	s.cov.Forget(0, n, 1)
	s.mem.pending = make([]float64, n) // which gathers the correction
	run(m)
	s.cov.Widen(0, n, -1)
	for i, got := range s.mem.pending {
		if want := -step.At(i, 0); !(math.Abs(got-want) < 1e-4*largest(&step)) {
			t.Errorf("state %d is corrected by %.3g, want %.3g", i, got, want)
		}
		for j := range i + 1 {
			if got, want := -s.cov.At(i, j), gained.At(i, j); !(math.Abs(got-want) < 1e-6) {
				t.Errorf("states %d and %d lose a covariance of %.6f, want %.6f", i, j, got, want)
			}
		}
	}
}

func TestZeroRatesJacobian(t *testing.T) {
	r := testFamily()
	build := testInertial(r)
	f := build().(*inertial)
	inverse, _ := f.imu.AccelGain.Add(geom.Scalar(1)).Inverse()
	accel := inverse.Apply(f.now.MapFromIMU.Rotation.Inverse().Rotate(f.imu.Gravity().Scale(-1)).Add(f.imu.AccelBias))
	gyro := geom.Vec{X: 0.3, Y: -0.2, Z: 0.1}
	r.in.Rest.Gyro = rest.Sensor{Short: gyro, Long: gyro, Variance: 1}
	r.in.Rest.Accel = rest.Sensor{Short: accel, Long: accel, Variance: 1}
	rates := func(m model, y []float64) {
		f := m.(*inertial)
		f.imu.Rate(gyro).Put(y)
		f.now.MapFromIMU.Rotation.Rotate(f.imu.Force(accel)).Add(f.imu.Gravity()).Put(y[3:])
	}
	checkUpdate(t, build, rates, 6, 1, func(model) {
		f.now.At = time.Second
		f.measureZeroRates(noGate)
	})
}

// The row is that of a small misfit, so the station is told to stand almost exactly as the model has it.
func TestStationUpJacobian(t *testing.T) {
	for name, kind := range models {
		for station := range 2 {
			t.Run(fmt.Sprint(name, ", station ", station), func(t *testing.T) {
				r := testFamily()
				build, told := kind(r), &r.in.Stations[station]
				levelFromStation := func(m model) geom.Quat {
					return m.level().Inverse().Mul(m.state().stations[station].Pose.Rotation)
				}
				told.Up = levelFromStation(build()).Inverse().Rotate(geom.Vec{X: 1e-7, Y: 1, Z: -2e-7})
				lean := func(m model, y []float64) {
					up := levelFromStation(m).Rotate(told.Up)
					y[0], y[1] = up.X, up.Z
				}
				_, sigmaRad := told.BestUp()
				checkUpdate(t, build, lean, 2, square(sigmaRad), func(m model) { observeStationUp(m, station) })
			})
		}
	}
}

func TestWarmUpTransition(t *testing.T) {
	r := testFamily()
	build := testInertial(r)
	warm := func(m model, y []float64) {
		f := m.(*inertial)
		f.addDrift(0.5)
		for i, v := range []geom.Vec{f.imu.GyroBias, f.imu.AccelBias, f.warming[0], f.warming[1]} {
			v.Put(y[3*i:])
		}
	}
	warm(build(), make([]float64, 12))
	groups := []block{{"gyro bias", 0}, {"accel bias", 3}, {"gyro warming", 6}, {"accel warming", 9}}
	check{groups: groups, share: 1e-6}.rows(t, build, slices.Clone(r.mem.rows[:12]), warm)
}

func TestTheBiasesWalk(t *testing.T) {
	const dt = 0.5
	f := testInertial(testFamily())().(*inertial)
	f.cov.Forget(0, f.cov.Len(), 0)
	f.addDrift(dt)
	for first, walk := range map[int]float64{
		iGyroBias: f.in.Board.Noise.GyroBiasWalk, iAccelBias: f.in.Board.Noise.AccelBiasWalk,
		f.stations[1].poseAt: f.tune.StationWalk,
	} {
		if got, want := f.cov.Trace(first, 3), 3*walk*walk*dt; !(math.Abs(got/want-1) < 1e-9) {
			t.Errorf("the states from %d on gain %g, want %g", first, got, want)
		}
	}
}
