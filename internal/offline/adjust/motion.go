package adjust

import (
	"math"
	"slices"

	"trackd/internal/model/geom"
	"trackd/internal/model/nav"
	"trackd/internal/offline/adjust/spline"
)

// motionPrior says that one derivative of the position or the rotation is white
// noise, as strong as the motion nearby shows it to be.
//
// The prior on the third derivative stands in for the IMU wherever there is
// none: in tables, gaps and saturation. The one on the first has no effect in
// motion, but lets a long rest average all of its light.
type motionPrior struct {
	turn  bool
	order int
	// stencil gives that derivative, times the knot time to that power, from
	// the three steps between a span's four controls.
	stencil [spline.Order - 1]float64
	// The strength is the derivative's mean square, measured over lagS so that
	// noise hardly shows in it, times persistS, and at least least².
	lagS, persistS, least float64
	// It does not apply to a span that has one of these.
	unless []reading
	// Where these show rest, the strength is the least.
	rests []nav.Estimate

	gains []float64 // for each span, what turns the stencil's sum into standard deviations
}

// motionPriors returns the priors on the position or the rotation, given the
// readings that measure it. Any prior would rather have a smaller motion, and
// would shrink a sensor's scale. So beside readings the one on jerk gives way to
// one that is only strong enough to keep the equations solvable.
func motionPriors(turn bool, measured []reading, causal []nav.Estimate) []motionPrior {
	speed := motionPrior{turn: turn, order: 1, stencil: [3]float64{0, 1, 0}, lagS: 0.2, persistS: 30, least: 1e-5}
	jerk := motionPrior{turn: turn, order: 3, stencil: [3]float64{1, -2, 1}, lagS: 0.08, persistS: 1, least: 0.03}
	speed.rests = causal
	if len(measured) == 0 {
		return []motionPrior{speed, jerk}
	}
	weak := jerk
	weak.lagS, weak.persistS, jerk.unless = knotS, 100, measured
	return []motionPrior{speed, jerk, weak}
}

// step returns the change from control i to the next, and its Jacobians.
func (m *motionPrior) step(path *spline.Spline, i int) (d geom.Vec, byThis, byNext geom.Mat) {
	if m.turn {
		return path.Turn(i)
	}
	return path.Controls[i+1].Position.Sub(path.Controls[i].Position), geom.Scalar(-1), geom.Scalar(1)
}

// factor sets f to the prior on one span.
func (m *motionPrior) factor(f *factor, g *segment, span int) {
	var sum geom.Vec
	var byControl [spline.Order]geom.Mat
	for i, k := range m.stencil {
		k *= m.gains[span]
		if k != 0 {
			d, byThis, byNext := m.step(&g.path, span+i)
			sum, byControl[i], byControl[i+1] = sum.Add(d.Scale(k)), byControl[i].Add(byThis.Scale(k)), byNext.Scale(k)
		}
	}
	f.beginVec(sum)
	for i, column := range g.columns[span:][:spline.Order] {
		if m.turn {
			column += turnColumn
		}
		if f.linearize && byControl[i] != (geom.Mat{}) {
			f.addMat(column, byControl[i])
		}
	}
}

// weigh measures the strength along the path as it stands. Slack multiplies the
// least strength, for a path that is not yet to be trusted where it stands still.
func (m *motionPrior) weigh(path *spline.Spline, slack float64) {
	const windowS = 0.5
	series := make([]geom.Vec, len(path.Controls))
	for i := range len(series) - 1 {
		d, _, _ := m.step(path, i)
		series[i+1] = series[i].Add(d)
	}
	lag := min(int(math.Round(m.lagS/path.StepS)), (len(series)-1)/m.order)
	for range m.order {
		for i := range len(series) - lag {
			series[i] = series[i+lag].Sub(series[i]).Scale(1 / (float64(lag) * path.StepS))
		}
		series = series[:len(series)-lag]
	}
	squares := make([]float64, len(series))
	for i, d := range series {
		squares[i] = d.Dot(d) / 3
	}
	squares = movingMean(squares, int(windowS/2/path.StepS))

	m.gains = m.gains[:0]
	unit := math.Pow(path.StepS, float64(m.order))
	for span := range len(path.Controls) - spline.Order + 1 {
		centred := max(0, min(span+(spline.Order-m.order*lag)/2, len(squares)-1))
		fromS, strength := path.StartS+float64(span)*path.StepS, geom.Square(m.least*slack)
		if !resting(m.rests, fromS) {
			strength += squares[centred] * m.persistS
		}
		if len(within(m.unless, fromS, fromS+path.StepS, reading.time)) > 0 {
			strength = math.Inf(1)
		}
		m.gains = append(m.gains, math.Sqrt(path.StepS/strength)/unit)
	}
}

// resting reports whether the filter's zero-velocity test held from that time
// for a while on. It notices a gentle start late.
func resting(causal []nav.Estimate, fromS float64) bool {
	const noticeS = 0.5
	ahead := within(causal, fromS, fromS+noticeS, func(e nav.Estimate) float64 { return e.At.Seconds() })
	mayMove := func(e nav.Estimate) bool { return !fixedByLight(&e) || e.VelocityMPerS != (geom.Vec{}) }
	return len(ahead) > 0 && !slices.ContainsFunc(ahead, mayMove)
}
