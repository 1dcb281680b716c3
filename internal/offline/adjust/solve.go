package adjust

import (
	"errors"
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

	// Damping is added to the diagonal in SI units. Scaling it by the diagonal
	// would freeze the slow modes, since a stiff path has a huge one.
	firstDamping, leastDamping, mostDamping = 1.0, 1e-3, 1e12
	// roundOff times the diagonal is added too, to keep the pivots positive.
	roundOff = 1e-14
)

// solve runs Levenberg-Marquardt on the robust cost, weighing anew before each
// iteration. The first iterations use the given widths, and the rest 1.
func (p *problem) solve(widths []float64) error {
	p.number()
	damping := firstDamping
	for i := range mostIterations {
		width := 1.0
		if i < len(widths) {
			width = widths[i]
		}
		p.weigh(width)
		cost := p.linearize(damping)
		for !p.hessian.Factor() {
			damping *= 100
			if damping > mostDamping {
				return errDiverged
			}
			p.linearize(damping)
		}
		p.hessian.Solve(p.step)
		gain, share := p.descend(cost)
		switch {
		case share < 1:
			damping = min(damping*10/max(share, 0.1), mostDamping)
		case i > len(widths) && gain < settled*cost && damping < settledDamping:
			return nil
		default:
			damping = max(damping/10, leastDamping)
		}
	}
	return nil
}

// linearize fills the damped normal equations, and returns the cost.
func (p *problem) linearize(damping float64) (cost float64) {
	p.hessian.Reset()
	clear(p.step)
	sums := normalEquations{hessian: p.hessian, descent: p.step}
	p.visit(true, func(f *factor) {
		cost += f.cost()
		sums.add(f)
	})
	sums.flush()
	for i := range p.step {
		diagonal := p.hessian.At(i, i)
		*diagonal += damping + roundOff**diagonal
	}
	return cost
}

// descend takes as much of the step as lowers the cost, which is far cheaper
// than solving again. It returns the gain, and the share of the step taken.
func (p *problem) descend(before float64) (gain, share float64) {
	for share = 1; share > 0.01; share /= 3 {
		p.move(share)
		after := 0.0
		p.visit(false, func(f *factor) { after += f.cost() })
		if after <= before {
			return before - after, share
		}
		p.move(-share)
	}
	return 0, 0
}
