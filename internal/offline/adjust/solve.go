package adjust

import (
	"errors"
	"math"

	"trackd/internal/model/geom"
	"trackd/internal/offline/adjust/skyline"
)

// errDiverged means that the normal equations had no solution at any damping.
var errDiverged = errors.New("the adjustment did not converge")

// approach is the width of the robust loss in the first iterations. Tracking
// may have been centimetres off for seconds, such as before a station's info
// block arrived, and that light must not be taken for outliers.
var approach = [...]float64{16, 8, 4, 2}

const (
	// The fit is done when a step gains less than this share of the cost, and was
	// not held back: with more damping a slow mode, such as the range, only creeps.
	settled, settledDamping = 1.5e-3, 0.05
	mostIterations          = 40
	// The light's noise must also be within this share of what the step was weighed by.
	settledNoise = 0.05

	// Damping is added to the diagonal in SI units. Scaling it by the diagonal
	// would freeze the slow modes, since a stiff path has a huge one.
	firstDamping, leastDamping, mostDamping = 1.0, 1e-3, 1e12
	// roundOff times the diagonal is added too, to keep the pivots positive.
	roundOff = 1e-14
)

// solver fits a model by least squares.
//
// The unknowns are numbered in order of time, with the constants last. Each
// measurement touches four neighbouring controls, two neighbouring biases and
// some constants, so the normal equations have a narrow skyline.
type solver struct {
	*model
	terms   *terms
	weigher weigher
	free    []*parameter // the constants being estimated
	hessian *skyline.Matrix
	step    []float64
}

func newSolver(m *model) *solver {
	t := &terms{model: m}
	return &solver{model: m, terms: t, weigher: weigher{t, m.noise.HitRad, m.noise.SweepRad}}
}

// solve runs Levenberg-Marquardt on the robust cost, weighing anew before each
// iteration. The first iterations use the given widths, and the rest 1.
func (s *solver) solve(widths []float64) error {
	s.number()
	damping := firstDamping
	for i := range mostIterations {
		width := 1.0
		if i < len(widths) {
			width = widths[i]
		}
		weighedByRad := s.weigher.hitRad
		s.weigher.weigh(width)
		wellWeighed := math.Abs(s.weigher.hitRad-weighedByRad) < settledNoise*weighedByRad
		cost := s.linearize(damping)
		for !s.hessian.Factor() {
			damping *= 100
			if damping > mostDamping {
				return errDiverged
			}
			s.linearize(damping)
		}
		s.hessian.Solve(s.step)
		gain, share := s.descend(cost)
		switch {
		case share < 1:
			damping = min(damping*10/max(share, 0.1), mostDamping)
		case i > len(widths) && wellWeighed && gain < settled*cost && damping < settledDamping:
			return nil
		default:
			damping = max(damping/10, leastDamping)
		}
	}
	return nil
}

// linearize fills the damped normal equations, and returns the cost.
func (s *solver) linearize(damping float64) (cost float64) {
	s.hessian.Reset()
	clear(s.step)
	sums := normalEquations{hessian: s.hessian, descent: s.step}
	s.visit(true, func(f *factor) {
		cost += f.cost()
		sums.add(f)
	})
	sums.flush()
	for i := range s.step {
		diagonal := s.hessian.At(i, i)
		*diagonal += damping + roundOff**diagonal
	}
	return cost
}

// descend takes as much of the step as lowers the cost, which is far cheaper
// than solving again. It returns the gain, and the share of the step taken.
func (s *solver) descend(before float64) (gain, share float64) {
	for share = 1; share > 0.01; share /= 3 {
		s.move(share)
		after := 0.0
		s.visit(false, func(f *factor) { after += f.cost() })
		if after <= before {
			return before - after, share
		}
		s.move(-share)
	}
	return 0, 0
}

// number gives each unknown its column, and shapes the normal equations to suit.
func (s *solver) number() {
	var first []int // for each column, the lowest that shares a measurement with it
	take := func(lowest int) int {
		column := len(first)
		for range poseColumns {
			first = append(first, min(lowest, column))
		}
		return column
	}
	for _, g := range s.segments {
		g.number(len(first), take)
	}
	s.free = nil
	for _, x := range s.parameters() {
		x.column = held
		if x.sigma > 0 {
			x.column, first, s.free = len(first), append(first, 0), append(s.free, x)
		}
	}
	s.hessian, s.step = skyline.New(first), make([]float64, len(first))
	s.refresh()
}

// move changes every unknown by k times the step.
func (s *solver) move(k float64) {
	change := func(column int) geom.Vec { return geom.VecOf(s.step[column:]).Scale(k) }
	for _, g := range s.segments {
		for i, column := range g.columns {
			g.path.Controls[i] = g.path.Controls[i].Nudge(change(column), change(column+turnColumn))
		}
		for i := range g.biases {
			b := &g.biases[i]
			b.gyro, b.accel = b.gyro.Add(change(b.column)), b.accel.Add(change(b.column+accelBiasColumn))
		}
	}
	for _, x := range s.free {
		x.value += k * s.step[x.column]
	}
	s.refresh()
}

// visit calls use with every term of the cost, with Jacobians if linearize is set.
func (s *solver) visit(linearize bool, use func(*factor)) {
	s.terms.visit(linearize, use)
	f := &s.terms.factor
	for _, x := range s.free {
		f.begin(1)
		f.residuals[0] = (x.value - x.mean) / x.sigma
		f.add(x.column, 1/x.sigma)
		use(f)
	}
}
