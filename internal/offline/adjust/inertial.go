package adjust

import (
	"math"

	"trackd/internal/model/board"
	"trackd/internal/model/geom"
	"trackd/internal/offline/adjust/spline"
)

// readingFactor sets the factor to one inertial reading's error. With C the
// rotation from the IMU to the world, one delay before the reading's time:
//
//	rate = Cᵀ ω + gyro bias        force = Cᵀ (p̈ + g up) + accel bias
//
// A gyro reads G rate, and an accelerometer G force, where the sensor's gain is
// G = diag(1 + scale)⁻¹ (I + cross-axis gains).
// The stock firmware's attitude turns at rate + pull (force / g) × its own up.
// All three are G (A rate + B force). Dividing the model, rather
// than multiplying the reading, keeps noise from dragging the scale down.
func (t *terms) readingFactor(g *segment, kind imuSensor, r *reading) {
	f, m := &t.factor, &t.board
	delay, scale, cross := &m.gyroDelay, &m.gyroScale, &m.gyroCross
	if kind == accel {
		delay, scale, cross = &m.accelDelay, &m.accelScale, &m.accelCross
	}
	atS := r.atS - delay.value
	span := g.path.Span(atS)
	now := g.path.In(span, atS)
	imuFromWorld := now.Pose.Rotation.Mul(m.imuAxes.quat()).Inverse().Mat()
	omega, alpha := now.Angular()
	force := now.Linear(2).Add(geom.Up.Scale(board.GravityMPerS2))
	biases, later := g.biases[span/knotsPerBias:][:2], (atS-g.biasS(span/knotsPerBias))/(knotsPerBias*g.path.StepS)
	sensedRate := imuFromWorld.Apply(omega).Add(biases[0].gyro.Lerp(biases[1].gyro, later))
	sensedForce := imuFromWorld.Apply(force).Add(biases[0].accel.Lerp(biases[1].accel, later))

	// From here on, everything is in standard deviations of the reading.
	shrink := geom.Vec{X: 1 / (1 + scale[0].value), Y: 1 / (1 + scale[1].value), Z: 1 / (1 + scale[2].value)}
	perAxis := geom.Diag(shrink.Scale(1 / r.sigma))
	gain, sensed := perAxis.Mul(cross.mixing()), sensedRate
	var A, B, byPull geom.Mat
	switch kind {
	case gyro:
		A = gain
	case accel:
		B, sensed = gain, sensedForce
	default:
		lean := geom.Skew(r.up.Scale(-1 / board.GravityMPerS2))
		byPull, sensed = gain.Mul(lean), sensedRate.Add(lean.Apply(sensedForce).Scale(m.pull.value))
		A, B = gain, byPull.Scale(m.pull.value)
	}
	predicted := gain.Apply(sensed)
	f.beginVec(predicted.Sub(r.value.Scale(1 / r.sigma)))
	if !f.linearize {
		return
	}

	byOmega, byForce := A.Mul(imuFromWorld), B.Mul(imuFromWorld)
	byTurn := byOmega.Mul(geom.Skew(omega)).Add(byForce.Mul(geom.Skew(force))) // δ(Cᵀ v) = Cᵀ [v]× δθ
	f.addMotion(g.columns[span:], &now, kind, byTurn, byOmega, byForce)
	for i, share := range [2]float64{1 - later, later} {
		if kind != accel {
			f.addMat(biases[i].column, A.Scale(share))
		}
		if kind != gyro {
			f.addMat(biases[i].column+accelBiasColumn, B.Scale(share))
		}
	}
	f.addTriple(&m.imuAxes.turn, byTurn.Mul(now.Pose.Rotation.Mat()).Mul(m.imuAxes.byTurn()))
	f.addTriple(scale, geom.Diag(predicted.Times(shrink).Scale(-1)))
	for k, axes := range crossAxes {
		f.addVec(cross[k].column, perAxis.Rows()[axes[0]].Scale(sensed.Array()[axes[1]]))
	}
	f.addVec(delay.column, byTurn.Apply(omega).Add(byOmega.Apply(alpha)).Add(byForce.Apply(now.Linear(3))).Scale(-1))
	if kind == attitude {
		f.addVec(m.pull.column, byPull.Apply(sensedForce))
	}
}

// readingError returns what the model predicts for a reading, less the reading.
func (t *terms) readingError(g *segment, kind imuSensor, r reading) geom.Vec {
	r.sigma, t.factor.linearize = 1, false
	t.readingFactor(g, kind, &r)
	return geom.VecOf(t.factor.residuals)
}

// addMotion carries a reading's Jacobians through the spline to its controls.
func (f *factor) addMotion(columns []int, now *spline.Instant, kind imuSensor, byTurn, byOmega, byForce geom.Mat) {
	turns, weights := now.TurnJacobians(), now.Weights(2)
	var rates [spline.Order]geom.Mat
	if kind != accel {
		rates = now.AngularJacobians()
	}
	for i, column := range columns[:spline.Order] {
		if kind != gyro {
			f.addMat(column, byForce.Scale(weights[i]))
		}
		f.addMat(column+turnColumn, byTurn.Mul(turns[i]).Add(byOmega.Mul(rates[i])))
	}
}

// visitBiases ties each bias to the one before by a random walk. The first
// since the board was switched on is tied to zero.
func (t *terms) visitBiases(g *segment, use func(*factor)) {
	f := &t.factor
	for i := range g.biases {
		b, before, waitS := &g.biases[i], &bias{column: held}, knotsPerBias*g.path.StepS
		if i > 0 {
			before = &g.biases[i-1]
		} else if e := g.earlier; e != nil {
			before, waitS = e.lastBias(), max(waitS, g.biasS(0)-e.biasS(len(e.biases)-1))
		}
		tie := func(offset int, change geom.Vec, sigma, walk float64) {
			if before.column != held {
				sigma = walk * math.Sqrt(waitS)
			}
			f.beginVec(change.Scale(1 / sigma))
			f.addMat(b.column+offset, geom.Scalar(1/sigma))
			if before.column != held {
				f.addMat(before.column+offset, geom.Scalar(-1/sigma))
			}
			use(f)
		}
		tie(0, b.gyro.Sub(before.gyro), t.noise.GyroBiasRadPerS, t.noise.GyroBiasWalk)
		tie(accelBiasColumn, b.accel.Sub(before.accel), t.noise.AccelBiasMPerS2, t.noise.AccelBiasWalk)
	}
}
